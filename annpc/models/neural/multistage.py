"""The multi-stage network as published by Pelletier, Masson and Tahan (2016)."""

from collections.abc import Sequence
from copy import copy
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
import torch
from pydantic import PositiveInt
from torch import Tensor

from annpc.errors import AnnpcError, quoted
from annpc.models.base import PowerCurveModel, Weights, in_chunks
from annpc.models.inputs import Input, as_frame, training_values
from annpc.models.neural import stage
from annpc.models.sample import Sample, usable_rows
from annpc.models.splits import split
from annpc.schema import BoolArray, FloatArray
from annpc.turbine import Turbine

if TYPE_CHECKING:
    from annpc.models.neural.trainer import Runner


def as_tensor(array: np.ndarray, device: str = "cpu") -> Tensor:
    return torch.from_numpy(np.array(array, np.float32, order="C")).to(device)


class MultistageNetwork(PowerCurveModel):
    """One small network for each input, fitted to the power with the earlier inputs' effects taken out.

    `log_dir` gets each stage's losses as CSV, and `verbose` shows a progress bar.
    """

    def __init__(
        self,
        turbine: Turbine | None = None,
        inputs: Sequence[str] | None = None,
        random_state: int | None = 0,
        nodes: PositiveInt = 4,
        max_iterations: PositiveInt = 1000,
        patience: PositiveInt = 20,
        device: str = "cpu",
        verbose: bool = False,
        log_dir: str | None = None,
    ) -> None:
        super().__init__(turbine, inputs, random_state)
        self.nodes = nodes
        self.max_iterations = max_iterations
        self.patience = patience
        self.device = device
        self.verbose = verbose
        self.log_dir = log_dir

    def effects(self, X: Any) -> pd.DataFrame:
        """Return the reference curve and what each stage adds to it. Each row sums to the prediction."""
        speed, inputs = self._prepare(X)
        parts = in_chunks(lambda rows: self.parts(as_tensor(rows.T)).T.double().numpy(), inputs)
        totals = self.turbine_.rated_power * self.envelope_.apply(speed[:, None], parts.cumsum(axis=1))
        return pd.DataFrame(np.diff(totals, prepend=0), as_frame(X).index, self._part_names())

    def add_stage(self, X: Any, y: Any, name: str, sample_weight: Any = None) -> Self:
        """Add a stage for the column `name`, leaving the earlier stages as they are."""
        self.check_fitted()
        frame, names = as_frame(X), list(self.feature_names_in_)
        if name in names:
            raise AnnpcError(f"{quoted([name])} is an input already. Name another column.")
        power, weight, _ = usable_rows(frame, y, sample_weight, self.turbine_, self.min_rows)
        rows = weight > 0
        grown = copy(self)  # so that a failure leaves this model whole
        grown.inputs = [name]
        grown._names(frame, rows)
        grown.inputs = [*names, name]
        grown.inputs_ = [*self.inputs_, Input.learn(name, training_values(frame, name)[rows])]
        sample = grown._sample(frame, power, weight, rows)
        grown._grow(sample, self.parts(as_tensor(sample.inputs[:, :-1].T)))
        grown._finish(sample, frame)
        self.__dict__.update(grown.__dict__)
        return self

    def parts(self, inputs: Tensor) -> Tensor:
        """Return the reference curve and each effect, one row each, for inputs with one row each."""
        last = len(self.inputs_) - 1
        curve = stage.output(self._stage(last), stage.features(inputs, self.inputs_, last, at_reference=True))
        effects = [stage.effect(self._stage(i), inputs, self.inputs_, i) for i in range(1, last + 1)]
        return torch.stack([curve, *effects])

    def _part_names(self) -> list[str]:
        return ["reference", *self.feature_names_in_[1:]]

    def _predict(self, inputs: FloatArray) -> FloatArray:
        return self.parts(as_tensor(inputs.T)).double().sum(dim=0).numpy()

    def _stage(self, column: int) -> Tensor:
        return torch.from_numpy(self.weights_[f"stage{column}"])

    def _fit(self, sample: Sample) -> Weights:
        inputs, target = (
            as_tensor(sample.inputs.T, self._runner().device),
            as_tensor(sample.power, self.device),
        )
        rows, weights = self._split(sample), {}
        for column in range(1, len(self.inputs_)) or [0]:
            trained = self._train_stage(sample, inputs, target, column, rows)
            target = target - stage.effect(trained, inputs, self.inputs_, column)  # the renormalisation
            weights[f"stage{column}"] = trained.cpu().numpy()
        return weights

    def _grow(self, sample: Sample, earlier: Tensor) -> None:
        column = len(self.inputs_) - 1
        target = (as_tensor(sample.power) - earlier[1:].sum(dim=0)).to(self.device)
        trained = self._train_stage(
            sample, as_tensor(sample.inputs.T, self.device), target, column, self._split(sample)
        )
        self.weights_ = self.weights_ | {f"stage{column}": trained.cpu().numpy()}

    def _split(self, sample: Sample) -> tuple[BoolArray, BoolArray]:
        """Of the 85% that the paper does not test on, 15 points go to validation."""
        return split(sample.time, "random", self._seed(), share=15 / 85)

    def _train_stage(
        self, sample: Sample, inputs: Tensor, target: Tensor, column: int, rows: tuple[BoolArray, BoolArray]
    ) -> Tensor:
        from annpc.models.neural.stage_training import train_stage

        x, weight = stage.features(inputs, self.inputs_, column), as_tensor(sample.weight, self.device)
        parts = (torch.from_numpy(np.flatnonzero(part)).to(self.device) for part in rows)
        training, validation = (stage.Rows(*(t.index_select(-1, i) for t in (x, target, weight))) for i in parts)
        generator = torch.Generator().manual_seed(self._seed() + column)
        start = stage.initial_weights(len(x), self.nodes, generator).to(self.device)
        name = f"stage{column}" if self.log_dir else self.inputs_[column].name
        return train_stage(start, training, validation, self._runner(), name, self.max_iterations, self.patience)

    def _runner(self) -> "Runner":
        from annpc.models.neural.trainer import Runner

        return Runner(self.device, self.verbose, self.log_dir)
