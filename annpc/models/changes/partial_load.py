"""The rows at partial load, with how far each lies from the binned power curve. Changes are sought in these.

That distance is measured along the wind speed, in percent. An anemometer's error is then the same at every speed.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from annpc.models.changes.days import Days, midnight
from annpc.models.inputs import Input
from annpc.physics.air import normalise_wind_speed
from annpc.schema import BoolArray, FloatArray, IntArray, bin_index


@dataclass(frozen=True)
class PartialLoadLimits:
    """Which rows are used."""

    #: Shares of full power. Between them the curve is steep, so power tells the wind speed well.
    low_power: float = 0.06
    high_power: float = 0.85
    #: Rows. The median of a bin with fewer is too noisy for the curve.
    min_rows_per_bin: int = 10
    #: Percent of wind speed. A row that is further from the curve counts as this far, so that outliers weigh little.
    max_surplus: float = 20
    #: Share of the median day's rows. A day with fewer says too little, and is left out.
    min_share_of_day: float = 0.2


LIMITS = PartialLoadLimits()


@dataclass(frozen=True)
class PartialLoad:
    """Each array has a value for each row."""

    #: The inputs by name, wind speed first, with NaN in gaps.
    columns: Mapping[str, FloatArray]
    #: Days since 1970.
    day: IntArray
    #: Percent by which the wind speed that the power implies exceeds the measured one, as a logarithm.
    surplus: FloatArray
    #: Percent of power for each percent of wind speed, over these rows.
    sensitivity: float

    @classmethod
    def of(cls, columns: Mapping[str, FloatArray], power: FloatArray, day: IntArray) -> Self | None:
        """Choose the rows by their wind speed. Return None if they show no rising curve."""
        speed = _normalised_speed(columns)
        curve_speed, curve_power = rising_curve(speed, power)
        if len(curve_speed) < 2:
            return None
        low_power, high_power = curve_power[-1] * np.array([LIMITS.low_power, LIMITS.high_power])
        low_speed, high_speed = np.interp([low_power, high_power], curve_power, curve_speed)
        chosen = (speed > low_speed) & (speed < high_speed)
        if not chosen.any():
            return None

        speed = speed[chosen]
        surplus = 100 * np.log(np.interp(power[chosen], curve_power, curve_speed) / speed)
        power_as_read = np.interp(speed, curve_speed, curve_power).sum()
        power_a_percent_up = np.interp(1.01 * speed, curve_speed, curve_power).sum()
        rows = cls(
            columns={name: values[chosen] for name, values in columns.items()},
            day=day[chosen],
            surplus=surplus.clip(-LIMITS.max_surplus, LIMITS.max_surplus),
            sensitivity=100 * float(power_a_percent_up / power_as_read - 1),
        )
        rows_per_day = rows.days.row_counts
        return rows[rows_per_day[rows.days.of_row] >= LIMITS.min_share_of_day * np.median(rows_per_day)]

    def __getitem__(self, rows: BoolArray) -> Self:
        """Choose some rows. An input that has no value in them is left out."""
        columns = {name: values[rows] for name, values in self.columns.items()}
        columns = {name: values for name, values in columns.items() if np.isfinite(values).any()}
        return replace(self, columns=columns, day=self.day[rows], surplus=self.surplus[rows])

    @cached_property
    def days(self) -> Days:
        return Days.of(self.day)

    @cached_property
    def inputs(self) -> list[Input]:
        return [Input.learn(name, values) for name, values in self.columns.items()]

    def before(self, time: pd.Timestamp) -> BoolArray:
        """Mark the rows before this midnight."""
        return self.day < (time - midnight(0)).days


def _normalised_speed(columns: Mapping[str, FloatArray]) -> FloatArray:
    """Return the wind speed at the mean air density. The fit takes out what that leaves of the density's effect."""
    density = columns.get("air_density")
    if density is None or np.isnan(density).all():
        return columns["wind_speed"]
    mean_density = float(np.nanmean(density))
    return normalise_wind_speed(columns["wind_speed"], np.nan_to_num(density, nan=mean_density), mean_density)


def rising_curve(speed: FloatArray, power: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the median wind speed and power of the bins in which the power is above zero and above all lower bins'."""
    by_bin = pd.DataFrame({"speed": speed, "power": power}).groupby(bin_index(speed))
    medians = by_bin.median()[by_bin.size() >= LIMITS.min_rows_per_bin]
    highest_so_far = medians["power"].cummax().shift(fill_value=0).clip(lower=0)
    medians = medians[(medians["power"] > highest_so_far) & (medians["speed"] > 0)]
    return medians["speed"].to_numpy(), medians["power"].to_numpy()
