"""Several models on one split, ranked as in Pelletier's Tables 3 and 4."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from time import perf_counter

import numpy as np
import pandas as pd

from annpc.analysis.bootstrap import block_counts, interval, sums_by
from annpc.analysis.evaluation import Evaluation, bin_weights, score
from annpc.errors import AnnpcError
from annpc.models.base import PowerCurveModel
from annpc.models.splits import Method, blocks
from annpc.physics.weibull import Weibull
from annpc.progress import Progress, silent
from annpc.scada.time.sampling import seconds
from annpc.schema import BIN_WIDTH, FloatArray, bin_index


@dataclass
class ModelBenchmark:
    """Models that learn from the same rows and are scored on the same others."""

    training: pd.DataFrame
    test: pd.DataFrame
    climate: Weibull
    models: dict[str, PowerCurveModel] = field(default_factory=dict)
    scores: dict[str, Evaluation] = field(default_factory=dict)
    predictions: dict[str, FloatArray] = field(default_factory=dict)
    fit_seconds: dict[str, float] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)

    def fit_and_score(self, name: str, model: PowerCurveModel) -> None:
        start = perf_counter()
        model.fit(self.training, self.training["power"])
        fitted = perf_counter()
        predicted = model.predict(self.test)
        speed, power = (self.test[column].to_numpy() for column in ("wind_speed", "power"))
        self.scores[name] = score(speed, predicted, power, model.turbine_.rated_power, self.climate)
        self.models[name], self.predictions[name], self.fit_seconds[name] = model, predicted, fitted - start

    def fit_and_score_all(self, models: Mapping[str, PowerCurveModel], progress: Progress = silent) -> None:
        """Enter each model. One that fails is listed with its reason, and the others go on."""
        for number, (name, model) in enumerate(models.items(), 1):
            progress(f"Fitting {name} ({number} of {len(models)})")
            try:
                self.fit_and_score(name, model)
            except AnnpcError as error:
                self.failures[name] = str(error)
            except Exception as error:
                self.failures[name] = f"{type(error).__name__}: {error}"

    def ranking(self, seed: int = 0) -> pd.DataFrame:
        """Rank by WMAE. `wmae_gap` is the excess over the best model, with its 95% interval."""
        names = sorted(self.scores, key=lambda name: self.scores[name].wmae)
        block = blocks(seconds(self.test), at_least=8)
        bins, group = np.unique(bin_index(self.test["wind_speed"].to_numpy()), return_inverse=True)
        shape = (int(block.max()) + 1, len(bins))
        draws = block_counts(shape[0], seed)
        counts = draws @ sums_by(block, group, np.ones(len(block)), shape)
        weights = bin_weights(BIN_WIDTH * bins.astype(float), self.climate) * (counts > 0)
        weights /= weights.sum(axis=1, keepdims=True) * np.maximum(counts, 1)

        def resampled(name: str) -> FloatArray:
            errors = np.abs(self.predictions[name] - self.test["power"].to_numpy())
            return (weights * (draws @ sums_by(block, group, errors, shape))).sum(axis=1)

        rows = []
        for name in names:
            gap = self.scores[name].wmae - self.scores[names[0]].wmae
            low, high = interval(gap, resampled(name) - resampled(names[0]), shape[0])
            errors = {key: getattr(self.scores[name], key) for key in ("wme", "wmae", "mae", "rmse")}
            gaps = {"wmae_gap": gap, "gap_low": low, "gap_high": high}
            rows.append({"model": name, **errors, **gaps, "fit_seconds": self.fit_seconds[name]})
        failed = [{"model": name, "failure": reason} for name, reason in self.failures.items()]
        return pd.DataFrame([row | {"failure": ""} for row in rows] + failed)


@dataclass(frozen=True)
class Comparison:
    data: pd.DataFrame  # with its flags
    benchmark: ModelBenchmark
    ranking: pd.DataFrame
    split: Method
