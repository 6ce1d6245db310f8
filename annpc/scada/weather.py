"""The weather around a row: how the wind changes in the hours about it, which tells how stable the air is.

No column uses power, pitch or rotor speed. Each is blind to a sensor's lasting error, so that it cannot explain one
away: speeds count as shares of the row's own, and angles by their changes.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from annpc.physics.angles import signed_angle
from annpc.scada.derivation import possible
from annpc.scada.time.sampling import sampling_step
from annpc.schema import CONDITIONS, ROW_SECONDS, WEATHER, BoolArray, FloatArray, IntArray

_HOUR = 6  # rows
_DIGITS = 12  # beyond them, the means of a constant signal differ by rounding, which a model would take for weather
_LEAST_SPEED = 3.0  # m/s; a share of a calm means nothing
_SLOWEST = 1.5 * ROW_SECONDS  # rows further apart tell of another kind of weather, and leave a gap among quicker ones
_LEAST_MEMORY = 0.5  # the correlation of wind speed from row to row: about 0.97 in time, and none when shuffled
_LEAST_TURNS = 0.05  # the share of rows at which the wind turns from rising to falling: a quarter, unless sorted


def with_weather(data: pd.DataFrame, overlapping: bool = False) -> pd.DataFrame:
    """Return the rows as they stand, with the weather columns that their signals allow.

    Where a table has the columns already and lacks some rows about a row, that row keeps what it has: the others may
    have been dropped since. `overlapping` says that the rows are 10-minute means, though they lie closer together.
    """
    if "wind_speed" not in data:
        return data
    signals = data.filter(["time", "wind_speed", *CONDITIONS])
    turbines = data.groupby("turbine_id", dropna=False).indices.values() if "turbine_id" in data else [slice(None)]
    columns: dict[str, FloatArray] = {}
    for places in turbines:
        rows = signals.iloc[places]
        if runs := _Runs.of(rows, overlapping):
            where, whole = np.arange(len(data))[places][runs.order], runs.surrounded()
            for name, values in _weather(rows.iloc[runs.order], runs).items():
                if name not in columns:
                    columns[name] = (
                        data[name].to_numpy(float, copy=True) if name in data else np.full(len(data), np.nan)
                    )
                given = columns[name][where]
                columns[name][where] = np.where(whole | np.isnan(given), values, given)
    return data.assign(**{name: columns[name] for name in WEATHER if name in columns})


@dataclass(frozen=True)
class _Runs:
    """One turbine's rows that have a wind speed, in time order, and the number of each unbroken stretch of them."""

    order: IntArray
    number: IntArray
    timed: bool

    @classmethod
    def of(cls, rows: pd.DataFrame, overlapping: bool) -> Self | None:
        """Return None if the rows are no series of about 10 minutes."""
        speed = possible(rows, "wind_speed")
        usable = np.isfinite(speed)
        if "time" not in rows or rows["time"].isna().all():
            in_time = _looks_consecutive(speed[usable])
            return cls(np.flatnonzero(usable), np.cumsum(~usable)[usable], timed=False) if in_time else None
        step = sampling_step(rows["time"])
        if step is None or not (overlapping or ROW_SECONDS / 2 < step.total_seconds() <= _SLOWEST):
            return None
        seconds = rows["time"].to_numpy("datetime64[s]").astype(np.int64)
        order = np.flatnonzero(usable & rows["time"].notna().to_numpy())
        order = order[np.unique(seconds[order], return_index=True)[1]]  # of a repeated time, the first
        if overlapping:  # the windows that start at the same minute in ten are one series
            order = order[np.argsort(seconds[order] % ROW_SECONDS, kind="stable")]
        steps = np.diff(seconds[order], prepend=0)
        follows = steps == ROW_SECONDS if overlapping else steps <= _SLOWEST
        return cls(order, np.cumsum(~follows), timed=True)

    def surrounded(self) -> BoolArray:
        """Mark the rows whose times show that all rows within an hour are there."""
        ones = np.ones(len(self.order))
        return np.isfinite(self.shifted(ones, -_HOUR) + self.shifted(ones, _HOUR)) & self.timed

    def shifted(self, values: FloatArray, rows: int) -> FloatArray:
        """Return the value so many rows later, or NaN where that lies across a gap."""
        count = max(len(values) - abs(rows), 0)
        here, there = (slice(max(each, 0), max(each, 0) + count) for each in (-rows, rows))
        found = np.full(len(values), np.nan)
        np.copyto(found[here], values[there], where=self.number[here] == self.number[there])
        return found

    def mean(self, values: FloatArray, first: int, last: int) -> FloatArray:
        """Return the mean of the known values from so many rows before to so many after."""
        total, count = np.zeros(len(values)), np.zeros(len(values))
        for rows in range(first, last + 1):
            each = self.shifted(values, rows)
            known = np.isfinite(each)
            np.add(total, each, out=total, where=known)
            count += known
        return total / np.where(count, count, np.nan)

    def gap(self, values: FloatArray) -> FloatArray:
        """Return the mean of the two hours around each row, less its own value."""
        return (self.mean(values, -_HOUR, _HOUR) - values).round(_DIGITS)

    def trend(self, values: FloatArray) -> FloatArray:
        """Return the mean of the next hour, less that of the last."""
        return (self.mean(values, 0, _HOUR) - self.mean(values, -_HOUR, 0)).round(_DIGITS)


def _looks_consecutive(speed: FloatArray) -> bool:
    """Rows with no time count as consecutive, unless they are plainly a list of speeds, sorted or shuffled."""
    changes = np.diff(speed)
    rising = changes[changes != 0] > 0
    if len(rising) < 2 or np.mean(rising[:-1] & ~rising[1:]) < _LEAST_TURNS:
        return False
    return len(speed) < 24 * _HOUR or bool(np.corrcoef(speed[:-1], speed[1:])[0, 1] >= _LEAST_MEMORY)


def _weather(rows: pd.DataFrame, runs: _Runs) -> dict[str, FloatArray]:
    def either_side(name: str, changes: FloatArray) -> dict[str, FloatArray]:
        return {f"weather_{name}_before": changes, f"weather_{name}_after": runs.shifted(changes, 1)}

    speed, half = possible(rows, "wind_speed"), _HOUR // 2
    change = speed - runs.shifted(speed, -1)
    of_speed = {
        **either_side("change", change),
        "weather_lull": runs.gap(speed),
        "weather_trend": runs.trend(speed),
        "weather_unrest": runs.mean(np.abs(change), 1 - _HOUR, _HOUR),
    }
    columns = {name: values / np.maximum(speed, _LEAST_SPEED) for name, values in of_speed.items()}

    def turning(name: str) -> FloatArray:
        angle = possible(rows, name)
        return signed_angle(angle - runs.shifted(angle, -1))

    if "turbulence_intensity" in rows:
        turbulence = possible(rows, "turbulence_intensity")
        columns |= either_side("turbulence", turbulence - runs.shifted(turbulence, -1))
        columns["weather_turbulence"] = runs.mean(turbulence, -half, half)
    if "wind_direction" in rows:
        turn = turning("wind_direction")
        columns |= either_side("turn", turn)
        columns["weather_meander"] = runs.mean(np.abs(turn), 1 - half, half)
    if "yaw_error" in rows:
        yaw = turning("yaw_error")
        columns |= either_side("yaw", yaw)
        columns["weather_yaw_unrest"] = runs.mean(np.abs(yaw), 1 - _HOUR, _HOUR)
    if "wind_shear" in rows:
        columns["weather_shear"] = runs.gap(possible(rows, "wind_shear"))
    if "air_density" in rows:
        columns["weather_density_trend"] = runs.trend(possible(rows, "air_density"))
    return columns
