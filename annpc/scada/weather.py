"""The `weather_` columns: how the wind changes in the hour before and after each row.

They show how steady the air is, which affects the power at a given mean speed, and the default model takes them as
inputs. None uses power, pitch or rotor speed. Changes of speed are shares of the row's own speed, and angles enter only
by their changes. So a constant error of the anemometer or the vane does not alter them, and a model cannot use them to
hide one.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from annpc.physics.angles import signed_angle
from annpc.scada.derivation import possible_values
from annpc.scada.time.sampling import sampling_step
from annpc.schema import CONDITIONS, ROW_SECONDS, WEATHER, BoolArray, FloatArray, IntArray

ROWS_PER_HOUR = 6
ROWS_PER_HALF_HOUR = 3
#: Rows that are worked on at a time. It bounds the memory of the temporary arrays, and has no effect on the values.
BLOCK_ROWS = 2**16


@dataclass(frozen=True)
class WeatherLimits:
    """Thresholds for deriving the weather columns."""

    #: Seconds. The usual time step must be over the first and at most the second, or changes from row to row are not
    #: comparable with 10-minute ones. A single step over the second is a gap.
    min_step: float = ROW_SECONDS / 2
    max_step: float = 1.5 * ROW_SECONDS
    #: m/s. Changes of speed are divided by at least this, because in a calm their share would be huge.
    min_divisor_speed: float = 3.0
    #: Differences of means are rounded to so many decimals. Beyond them, the means of a constant signal differ by
    #: rounding errors, which a model would scale up and take for weather.
    decimals: int = 12

    #: Rows with no time need a peak of wind speed in this share of them. A time series has one in about a quarter of
    #: its rows, and a sorted list in none.
    min_peak_share: float = 0.05
    #: They also need this correlation of wind speed from row to row. It is about 0.97 in time, and 0 when shuffled.
    min_autocorrelation: float = 0.5
    #: Rows. In less than a day, that correlation is too noisy to be tested.
    min_autocorrelation_rows: int = 24 * ROWS_PER_HOUR


LIMITS = WeatherLimits()


def with_weather(data: pd.DataFrame, overlapping: bool = False) -> pd.DataFrame:
    """Return the rows in their given order, with the weather columns that their signals allow.

    If the table has those columns already, a row keeps its values where rows within an hour of it are absent: they may
    have been dropped since. `overlapping` means that the rows are 10-minute means, though they lie closer together.
    """
    if "wind_speed" not in data:
        return data
    signal_names = [name for name in ("wind_speed", *CONDITIONS) if name in data]
    columns: dict[str, FloatArray] = {}
    for series in _series_by_turbine(data, overlapping):
        for block, own_rows in series.blocks():
            signals = {name: _signal_at(data, name, block.positions) for name in signal_names}
            positions = block.positions[own_rows]
            has_full_window = block.has_full_window()[own_rows]
            for name, values in _weather_columns(signals, block).items():
                if name not in columns:
                    columns[name] = _existing_or_empty_column(data, name)
                existing = columns[name][positions]
                columns[name][positions] = np.where(has_full_window | np.isnan(existing), values[own_rows], existing)
    # pandas would copy each bare array, but takes over the memory of a Series.
    new_columns = {name: pd.Series(columns[name], index=data.index, copy=False) for name in WEATHER if name in columns}
    return data.assign(**new_columns)


def _existing_or_empty_column(data: pd.DataFrame, name: str) -> FloatArray:
    return data[name].to_numpy(float, copy=True) if name in data else np.full(len(data), np.nan)


def _signal_at(data: pd.DataFrame, name: str, positions: IntArray) -> FloatArray:
    """Return one signal in these rows, with NaN for impossible values."""
    return possible_values(data[name].iloc[positions].to_frame(), name)


@dataclass(frozen=True)
class _TimeSeries:
    """One turbine's rows that have a wind speed, in time order. Its methods take one value for each of these rows."""

    #: Where each row is in the table.
    positions: IntArray
    #: The same number for all rows of a run, which is a stretch with no gap.
    run_numbers: IntArray
    has_times: bool

    @classmethod
    def of(cls, data: pd.DataFrame, positions: IntArray, overlapping: bool) -> Self | None:
        """Order the rows at these positions. Return None if they are no series with a step of about 10 minutes."""
        speed = _signal_at(data, "wind_speed", positions)
        has_speed = np.isfinite(speed)
        time = data["time"].iloc[positions] if "time" in data else None
        if time is None or time.isna().all():
            if not _looks_consecutive(speed[has_speed]):
                return None
            return cls(positions=positions[has_speed], run_numbers=np.cumsum(~has_speed)[has_speed], has_times=False)

        step = sampling_step(time)
        if step is None or not (overlapping or LIMITS.min_step < step.total_seconds() <= LIMITS.max_step):
            return None
        usable = has_speed & time.notna().to_numpy()
        seconds = time.to_numpy("datetime64[s]").view(np.int64)[usable]
        seconds, first_of_each_time = np.unique(seconds, return_index=True)
        positions = positions[usable][first_of_each_time]
        if overlapping:
            # The windows that start at the same minute in ten form a series of their own.
            order = np.argsort(seconds % ROW_SECONDS, kind="stable")
            positions = positions[order]
            follows_previous = np.diff(seconds[order], prepend=0) == ROW_SECONDS
        else:
            follows_previous = np.diff(seconds, prepend=0) <= LIMITS.max_step
        return cls(positions=positions, run_numbers=np.cumsum(~follows_previous), has_times=True)

    def blocks(self) -> Iterator[tuple["_TimeSeries", slice]]:
        """Yield the series in blocks, each with the slice of it that holds its own rows.

        A block also has the hour before and after its own rows, which is as far as any weather column looks.
        """
        for start in range(0, max(len(self.positions), 1), BLOCK_ROWS):  # an empty series still gives its columns
            rows_before = min(start, ROWS_PER_HOUR)
            padded = slice(start - rows_before, start + BLOCK_ROWS + ROWS_PER_HOUR)
            block = _TimeSeries(self.positions[padded], self.run_numbers[padded], self.has_times)
            yield block, slice(rows_before, rows_before + BLOCK_ROWS)

    def has_full_window(self) -> BoolArray:
        """Mark the rows whose times show that no row within an hour of them is absent."""
        ones = np.ones(len(self.positions))
        has_hour_before = np.isfinite(self.shifted(ones, -ROWS_PER_HOUR))
        has_hour_after = np.isfinite(self.shifted(ones, ROWS_PER_HOUR))
        return has_hour_before & has_hour_after & self.has_times

    def shifted(self, values: FloatArray, offset: int) -> FloatArray:
        """Return the value `offset` rows later, or NaN where that lies across a gap."""
        count = max(len(values) - abs(offset), 0)
        target_start = max(-offset, 0)
        source_start = max(offset, 0)
        target = slice(target_start, target_start + count)
        source = slice(source_start, source_start + count)
        result = np.full(len(values), np.nan)
        np.copyto(result[target], values[source], where=self.run_numbers[target] == self.run_numbers[source])
        return result

    def change(self, values: FloatArray) -> FloatArray:
        """Return each value less the one before it."""
        return values - self.shifted(values, -1)

    def window_mean(self, values: FloatArray, first_offset: int, last_offset: int) -> FloatArray:
        """Return the mean of the known values from one offset to the other, both included."""
        total = np.zeros(len(values))
        count = np.zeros(len(values))
        for offset in range(first_offset, last_offset + 1):
            shifted = self.shifted(values, offset)
            known = np.isfinite(shifted)
            np.add(total, shifted, out=total, where=known)
            count += known
        return total / np.where(count, count, np.nan)

    def mean_absolute_change(self, changes: FloatArray, rows: int) -> FloatArray:
        """Return the mean size of the changes between so many rows before each row and so many after."""
        return self.window_mean(np.abs(changes), 1 - rows, rows)

    def mean_less_own(self, values: FloatArray) -> FloatArray:
        """Return the mean of the two hours centred on each row, less the row's own value."""
        mean = self.window_mean(values, -ROWS_PER_HOUR, ROWS_PER_HOUR)
        return (mean - values).round(LIMITS.decimals)

    def trend(self, values: FloatArray) -> FloatArray:
        """Return the mean of the next hour, less that of the last."""
        next_hour = self.window_mean(values, 0, ROWS_PER_HOUR)
        last_hour = self.window_mean(values, -ROWS_PER_HOUR, 0)
        return (next_hour - last_hour).round(LIMITS.decimals)


def _series_by_turbine(data: pd.DataFrame, overlapping: bool) -> list[_TimeSeries]:
    """Return the time series of each turbine that has one."""
    if "turbine_id" in data:
        positions_by_turbine = list(data.groupby("turbine_id", dropna=False).indices.values())
    else:
        positions_by_turbine = [np.arange(len(data))]
    all_series = [_TimeSeries.of(data, positions, overlapping) for positions in positions_by_turbine]
    return [series for series in all_series if series is not None]


def _looks_consecutive(speed: FloatArray) -> bool:
    """Return whether rows with no time can be taken as consecutive. A sorted or shuffled list of speeds cannot."""
    changes = np.diff(speed)
    rising = changes[changes != 0] > 0
    if len(rising) < 2:
        return False
    is_peak = rising[:-1] & ~rising[1:]
    if is_peak.mean() < LIMITS.min_peak_share:
        return False
    if len(speed) < LIMITS.min_autocorrelation_rows:
        return True
    return bool(np.corrcoef(speed[:-1], speed[1:])[0, 1] >= LIMITS.min_autocorrelation)


def _weather_columns(signals: dict[str, FloatArray], series: _TimeSeries) -> dict[str, FloatArray]:
    """Return the weather columns that these signals allow."""
    speed = signals["wind_speed"]
    speed_change = series.change(speed)
    divisor = np.maximum(speed, LIMITS.min_divisor_speed)
    columns = {
        "weather_change_before": speed_change / divisor,
        "weather_change_after": series.shifted(speed_change, 1) / divisor,
        "weather_lull": series.mean_less_own(speed) / divisor,
        "weather_trend": series.trend(speed) / divisor,
        "weather_unrest": series.mean_absolute_change(speed_change, ROWS_PER_HOUR) / divisor,
    }
    if "turbulence_intensity" in signals:
        turbulence = signals["turbulence_intensity"]
        turbulence_change = series.change(turbulence)
        columns["weather_turbulence_before"] = turbulence_change
        columns["weather_turbulence_after"] = series.shifted(turbulence_change, 1)
        columns["weather_turbulence"] = series.window_mean(turbulence, -ROWS_PER_HALF_HOUR, ROWS_PER_HALF_HOUR)
    if "wind_direction" in signals:
        direction_change = signed_angle(series.change(signals["wind_direction"]))
        columns["weather_turn_before"] = direction_change
        columns["weather_turn_after"] = series.shifted(direction_change, 1)
        columns["weather_meander"] = series.mean_absolute_change(direction_change, ROWS_PER_HALF_HOUR)
    if "yaw_error" in signals:
        yaw_change = signed_angle(series.change(signals["yaw_error"]))
        columns["weather_yaw_before"] = yaw_change
        columns["weather_yaw_after"] = series.shifted(yaw_change, 1)
        columns["weather_yaw_unrest"] = series.mean_absolute_change(yaw_change, ROWS_PER_HOUR)
    if "wind_shear" in signals:
        columns["weather_shear"] = series.mean_less_own(signals["wind_shear"])
    if "air_density" in signals:
        columns["weather_density_trend"] = series.trend(signals["air_density"])
    return columns
