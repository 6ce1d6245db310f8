"""What a training run found."""

from dataclasses import dataclass

import pandas as pd

from annpc.analysis.comparison import ModelBenchmark
from annpc.analysis.evaluation import Evaluation
from annpc.analysis.selection import Selection
from annpc.models.base import PowerCurveModel
from annpc.models.splits import Method


@dataclass(frozen=True)
class InputChoice:
    selection: Selection
    correlations: pd.DataFrame


@dataclass(frozen=True)
class Training:
    """The model of this name, among the baselines that it was tested beside."""

    name: str
    data: pd.DataFrame  # with its flags
    benchmark: ModelBenchmark
    split: Method
    choice: InputChoice | None

    @property
    def model(self) -> PowerCurveModel:
        return self.benchmark.models[self.name]

    @property
    def test(self) -> Evaluation:
        return self.benchmark.scores[self.name]

    @property
    def baselines(self) -> dict[str, Evaluation]:
        return {name: score for name, score in self.benchmark.scores.items() if name != self.name}
