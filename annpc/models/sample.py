"""The rows that a model learns from."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from annpc.errors import AnnpcError
from annpc.models.inputs import numbers, training_values
from annpc.scada.provenance import Provenance
from annpc.schema import FloatArray, IntArray
from annpc.turbine import Turbine, estimate_turbine, given_ratings


@dataclass(frozen=True)
class Sample:
    """Training rows without gaps. Wind speed is the first input; power is a share of rated."""

    inputs: FloatArray
    power: FloatArray
    weight: FloatArray
    time: IntArray  # seconds
    helpers: dict[str, FloatArray] = field(default_factory=dict)

    @property
    def speed(self) -> FloatArray:
        return self.inputs[:, 0]

    def __len__(self) -> int:
        return len(self.power)

    def __getitem__(self, rows: np.ndarray) -> "Sample":
        helpers = {name: values[rows] for name, values in self.helpers.items()}
        return Sample(self.inputs[rows], self.power[rows], self.weight[rows], self.time[rows], helpers)

    def at_most(self, count: int, seed: int) -> "Sample":
        """Return a random choice of rows, in their order."""
        if len(self) <= count:
            return self
        return self[np.sort(np.random.default_rng(seed).choice(len(self), count, replace=False))]


def usable_rows(
    frame: pd.DataFrame, y: Any, sample_weight: Any, turbine: Turbine | None, at_least: int
) -> tuple[FloatArray, FloatArray, Turbine]:
    """Return the power, the weights and the completed turbine. A row that is of no use gets no weight."""
    if y is None:
        raise AnnpcError("Fitting requires y to be passed, but the target y is None. Give each row's power.")
    speed, power = training_values(frame, "wind_speed"), numbers(y, "power")
    weight = np.ones(len(frame)) if sample_weight is None else numbers(sample_weight, "sample_weight")
    if not len(speed) == len(power) == len(weight):
        raise AnnpcError(f"X has {len(speed)} rows, y {len(power)} and the weights {len(weight)}. Make them equal.")
    if not np.all(weight >= 0):
        raise AnnpcError("sample_weight must be zero or more in every row.")
    if len(weight) and not weight.any():
        raise AnnpcError("Every sample weight is zero, which leaves nothing to learn from.")
    rows = (weight > 0) & np.isfinite(speed) & np.isfinite(power)
    _check_enough(speed[rows], power[rows], at_least)
    ratings = given_ratings(turbine)
    turbine = estimate_turbine(speed[rows], power[rows], **ratings)
    seen = Provenance.of(frame).cut_out  # cleaning saw the storm stops, which these rows may be rid of
    if "cut_out" not in ratings and seen and turbine.speeds[1] < seen < turbine.speeds[2]:
        turbine = replace(turbine, cut_out=seen)
    rows &= (speed <= turbine.speeds[2]) & (np.abs(power) < 1.5 * turbine.rated_power)
    _check_enough(speed[rows], power[rows], at_least)
    return power, weight * rows, turbine


def _check_enough(speed: FloatArray, power: FloatArray, at_least: int) -> None:
    if len(speed) < at_least:
        raise AnnpcError(
            f"Too few rows: {len(speed)} have a wind speed and a power, and this model needs {at_least}. "
            "Give more data."
        )
    for name, values in (("power", power), ("wind speed", speed)):
        if np.ptp(values) == 0:
            raise AnnpcError(f"The {name} is constant at {values[0]:g}. Check the choice of columns.")
