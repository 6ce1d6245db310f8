"""Several models fitted to the same training rows, and ranked by their errors on the same test rows.

The ranking is by wind-weighted mean absolute error (WMAE), which is compared in Tables 3 and 4 of Pelletier, Masson and
Tahan (2016), "Wind turbine power curve modelling using artificial neural network". A block bootstrap of the test rows
gives each model's gap to the best a 95% interval.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

from annpc.analysis.bootstrap import MIN_BLOCKS, block_counts, confidence_half_width, sums_by_block
from annpc.analysis.evaluation import Evaluation, bin_weights, score
from annpc.errors import AnnpcError
from annpc.models.base import PowerCurveModel
from annpc.models.origin import TrainingRun
from annpc.models.splits import Method, blocks
from annpc.physics.weibull import Weibull
from annpc.progress import Progress, silent
from annpc.scada.time.sampling import seconds
from annpc.schema import BIN_WIDTH, FloatArray, bin_index


@dataclass
class ModelBenchmark:
    """One split of the data, and the results of each model that was tried on it, by the model's name."""

    training: pd.DataFrame
    test: pd.DataFrame
    #: The wind distribution by which the bins' errors are weighted.
    climate: Weibull
    models: dict[str, PowerCurveModel] = field(default_factory=dict)
    scores: dict[str, Evaluation] = field(default_factory=dict)
    #: The power [kW] predicted for the test rows.
    predictions: dict[str, FloatArray] = field(default_factory=dict)
    fit_seconds: dict[str, float] = field(default_factory=dict)
    #: The error message of each model that could not be fitted or scored.
    failures: dict[str, str] = field(default_factory=dict)

    def fit_and_score(self, name: str, model: PowerCurveModel, run: TrainingRun | None = None) -> None:
        """Fit the model to the training rows, and keep it with its errors on the test rows.

        A run's own model is saved, unlike a baseline, and so is given the `run` to keep records of.
        """
        started = perf_counter()
        if run is None:
            model.fit(self.training, self.training["power"])
        else:
            model.fit_in_run(self.training, run)
        self.score(name, model, fit_seconds=perf_counter() - started)

    def score(self, name: str, model: PowerCurveModel, fit_seconds: float = 0) -> None:
        """Keep a trained model with its errors on the test rows."""
        predicted = model.predict(self.test)
        self.scores[name] = score(
            speed=self.test["wind_speed"].to_numpy(),
            predicted=predicted,
            measured=self.test["power"].to_numpy(),
            rated_power=model.turbine_.rated_power,
            climate=self.climate,
        )
        self.models[name] = model
        self.predictions[name] = predicted
        self.fit_seconds[name] = fit_seconds

    def fit_and_score_all(self, models: Mapping[str, PowerCurveModel], progress: Progress = silent) -> None:
        """Fit and score each model. One that fails is listed with its reason, and the others go on."""
        for number, (name, model) in enumerate(models.items(), 1):
            progress(f"Fitting {name} ({number} of {len(models)})")
            try:
                self.fit_and_score(name, model)
            except AnnpcError as error:
                self.failures[name] = str(error)
            except Exception as error:
                self.failures[name] = f"{type(error).__name__}: {error}"

    def ranking(self, seed: int = 0) -> pd.DataFrame:
        """Return a row for each model, by rising WMAE, and then those that failed.

        `wmae_gap` is the excess over the best model [kW], with its 95% interval from `gap_low` to `gap_high`.
        """
        names = sorted(self.scores, key=lambda name: self.scores[name].wmae)
        resampled_wmae, n_blocks = self._resampled_wmae(seed)

        rows: list[dict[str, Any]] = []
        for name in names:
            best = names[0]
            errors = self.scores[name]
            gap = errors.wmae - self.scores[best].wmae
            half_width = confidence_half_width(resampled_wmae[name] - resampled_wmae[best], n_blocks)
            rows.append(
                {
                    "model": name,
                    "wme": errors.wme,
                    "wmae": errors.wmae,
                    "mae": errors.mae,
                    "rmse": errors.rmse,
                    "wmae_gap": gap,
                    "gap_low": gap - half_width,
                    "gap_high": gap + half_width,
                    "fit_seconds": self.fit_seconds[name],
                    "failure": "",
                }
            )
        for name, reason in self.failures.items():
            rows.append({"model": name, "failure": reason})
        return pd.DataFrame(rows)

    def _resampled_wmae(self, seed: int) -> tuple[dict[str, FloatArray], int]:
        """Return each model's WMAE in each resample of the test rows, and the number of blocks that are drawn from.

        All models get the same resamples, so an error that they share cancels in their difference.
        """
        block = blocks(seconds(self.test), at_least=MIN_BLOCKS)
        n_blocks = int(block.max()) + 1
        bins, bin_of_row = np.unique(bin_index(self.test["wind_speed"].to_numpy()), return_inverse=True)
        shape = (n_blocks, len(bins))
        draws = block_counts(n_blocks, seed)

        # As (resample, bin). A bin's weight is renormalised over the bins that have rows, and shared among its rows.
        row_counts = draws @ sums_by_block(block, bin_of_row, np.ones(len(block)), shape)
        weights = bin_weights(BIN_WIDTH * bins.astype(float), self.climate) * (row_counts > 0)
        row_weights = weights / (weights.sum(axis=1, keepdims=True) * np.maximum(row_counts, 1))

        resampled = {}
        for name, predicted in self.predictions.items():
            absolute_errors = np.abs(predicted - self.test["power"].to_numpy())
            error_sums = draws @ sums_by_block(block, bin_of_row, absolute_errors, shape)
            resampled[name] = (row_weights * error_sums).sum(axis=1)
        return resampled, n_blocks


@dataclass(frozen=True)
class Comparison:
    """The result of `annpc compare`."""

    #: All the rows, with their cleaning flags.
    data: pd.DataFrame
    benchmark: ModelBenchmark
    ranking: pd.DataFrame
    split: Method
