"""The result of a training run: the model, its errors on the test rows, and those of the baselines."""

from dataclasses import dataclass

import pandas as pd

from annpc.analysis.comparison import ModelBenchmark
from annpc.analysis.evaluation import Evaluation
from annpc.analysis.selection import Selection
from annpc.models.base import PowerCurveModel
from annpc.models.splits import Method


@dataclass(frozen=True)
class InputChoice:
    """The result of selecting inputs automatically, with the candidates' correlations by wind speed bin."""

    selection: Selection
    correlations: pd.DataFrame


@dataclass(frozen=True)
class Training:
    """A trained model, and the baselines that were trained and tested on the same rows."""

    #: The model's name, under which `benchmark` holds it.
    name: str
    #: All the rows, with their flags.
    data: pd.DataFrame
    benchmark: ModelBenchmark
    split: Method
    #: None unless the inputs were selected automatically.
    choice: InputChoice | None

    @property
    def model(self) -> PowerCurveModel:
        return self.benchmark.models[self.name]

    @property
    def test(self) -> Evaluation:
        """The model's errors on the test rows."""
        return self.benchmark.scores[self.name]

    @property
    def baselines(self) -> dict[str, Evaluation]:
        """The other models' errors on the test rows, by name."""
        return {name: errors for name, errors in self.benchmark.scores.items() if name != self.name}
