"""Tests whether a column's values look like a given signal, to confirm a header or to do without one."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.physics.angles import signed_angle
from annpc.scada import units
from annpc.schema import SIGNALS, FloatArray

#: Rows. With fewer, the distribution of a column's values is too uncertain to test.
MIN_ROWS = 100
#: Degrees. An angle may count the cable's twist, up to three and a half turns.
MAX_UNWRAPPED_ANGLE = 1260
#: Rows. Columns that share fewer cannot be called copies of each other.
MIN_ROWS_OF_COPY = 10
#: Share of the rows on which a copy agrees with its original, and the relative difference that rounding may cause.
MIN_SHARE_OF_COPY, COPY_TOLERANCE = 0.8, 1e-4


@dataclass(frozen=True)
class WindLimits:
    """What tells a wind speed from other columns, above all from a rotor speed."""

    #: The quantiles that stand for the lowest, low, median, high and top speeds.
    quantiles: tuple[float, ...] = (0.01, 0.25, 0.5, 0.9, 0.995)
    #: m/s. The medians that a site can have.
    median_range: tuple[float, float] = (2, 16)
    #: m/s. A column whose top values are higher is something else.
    max_top_speed: float = 45
    #: m/s. Lower values are left out of the search for a pile-up, as calms may pile up too.
    calm_speed: float = 1
    #: Share of the median. The width of the bins in which a pile-up is sought.
    bin_width: float = 0.02
    #: Share of the rows in one bin. More is a controlled speed, held at its limit.
    max_share_in_bin: float = 0.12
    #: Filled bins. With fewer, the values are coarsely rounded, which piles them up too.
    min_bins: int = 30
    #: The step from the high to the top speed, over that from the median to the high. Wind has such a tail.
    min_tail: float = 0.15


@dataclass(frozen=True)
class AngleLimits:
    """What tells a vane's angle from the nacelle, and a compass direction, from each other and from other columns."""

    #: Degrees. The nacelle follows the wind, so a vane's median lies near zero.
    max_vane_offset: float = 12
    #: The quantile of a vane's absolute angle that measures its spread.
    vane_spread_quantile: float = 0.75
    #: Degrees. Less spread is a constant, and more is a compass direction.
    vane_spread_range: tuple[float, float] = (1, 30)
    #: Share of the rows at which the angle changes sign. A steady north wind does so seldom.
    min_sign_changes: float = 0.08
    #: Days. An angle from 0 to 360° must stay near zero this long to be a vane's, and not a spell of north wind.
    min_vane_days: float = 7
    #: Degrees. The standard deviation of a vane that has no name; this keeps other signed columns out.
    unnamed_vane_std_range: tuple[float, float] = (3, 60)
    #: Degrees. A direction reaches above this, and a step of more than this is a wrap at north.
    near_full_circle: float = 300
    #: Degrees. The median step of a direction from row to row; random numbers have larger ones.
    max_direction_step: float = 20
    #: Wraps at north. A single one could be a counter's reset.
    min_wraps: int = 2


@dataclass(frozen=True)
class TemperatureLimits:
    """What tells the air's temperature from that of a machine part."""

    #: A median above this is in kelvin, to which the limits in °C do not apply.
    min_kelvin: float = 200
    #: Correlation with power. A part that warms with the load has more.
    max_load_correlation: float = 0.5
    #: °C. A median above this is warm for air, so less correlation with power is enough to rule it out.
    warm_median: float = 38
    #: Correlation with power, for such a warm column.
    max_load_correlation_if_warm: float = 0.2
    #: °C. A median above this is a machine part's, or else air in °F.
    hot_median: float = 45
    #: Share of the variance within days that one wave a day explains. Air has 0.2 to 0.7, and a machine part about 0.
    min_daily_cycle: float = 0.15
    #: Rows, about two days. With fewer, a daily cycle cannot be measured.
    min_rows_for_daily_cycle: int = 300
    #: °C. The values within which a column with no name must stay to be taken for the air.
    air_range: tuple[float, float] = (-50, 48)
    #: The median step from row to row, over the standard deviation. The air's temperature changes slowly.
    max_relative_step: float = 0.1


WIND = WindLimits()
ANGLE = AngleLimits()
TEMPERATURE = TemperatureLimits()


def finite(values: FloatArray) -> FloatArray:
    return values[np.isfinite(values)]


def looks_like_wind_speed(values: FloatArray) -> bool:
    """Test for a wind speed in m/s. It has a long upper tail, whereas a rotor speed piles up at its limits."""
    known = finite(values)
    if len(known) < MIN_ROWS:
        return False
    lowest, low, median, high, top = np.quantile(known, WIND.quantiles)
    bin_width = WIND.bin_width * median + 1e-9
    _, counts = np.unique((known[known > WIND.calm_speed] / bin_width).round(), return_counts=True)
    piles_up = counts.max(initial=0) >= WIND.max_share_in_bin * len(known) and len(counts) >= WIND.min_bins
    in_range = lowest >= 0 and _within(median, WIND.median_range) and top < WIND.max_top_speed
    has_tail = top - high > WIND.min_tail * (high - median)
    return bool(in_range and low < median and not piles_up and has_tail)


def looks_like_vane(values: FloatArray, days: float = 0) -> bool:
    """Test for an angle [°] that centres on zero and scatters to both sides. The values span so many `days`."""
    known = finite(values)
    if len(known) < MIN_ROWS or np.abs(known).max() > 360:
        return False
    angles = signed_angle(known)
    spread = np.quantile(np.abs(angles), ANGLE.vane_spread_quantile)
    centred = abs(np.median(angles)) < ANGLE.max_vane_offset and _within(spread, ANGLE.vane_spread_range)
    sign_changes = np.mean(angles[1:] * angles[:-1] < 0)
    is_no_north_wind = (known < 0).any() or days >= ANGLE.min_vane_days
    return bool(centred and sign_changes > ANGLE.min_sign_changes and is_no_north_wind)


def looks_like_yaw_error(values: FloatArray) -> bool:
    """Test for a vane more strictly, for a column whose name does not even say that it is an angle."""
    return bool(
        looks_like_vane(values)
        and _within(np.nanstd(values), ANGLE.unnamed_vane_std_range)
        and np.nanmax(np.abs(values)) <= 180
    )


def looks_like_direction(values: FloatArray) -> bool:
    """Test for an angle [°] that goes round the compass in small steps, and wraps at north."""
    known = finite(values)
    if len(known) < MIN_ROWS or known.min() < 0 or not ANGLE.near_full_circle < known.max() <= 360:
        return False
    steps = np.abs(np.diff(known))
    wraps = (steps > ANGLE.near_full_circle).sum()
    moves_slowly = 0 < np.median(steps) < ANGLE.max_direction_step
    return bool(moves_slowly and wraps >= ANGLE.min_wraps and not looks_like_vane(known))


def looks_like_air_temperature(values: FloatArray, power: FloatArray | None) -> bool:
    """Test for a slow signal in the range of air [°C] that does not follow the load. The daily cycle is not tested."""
    known = finite(values)
    coldest, hottest = TEMPERATURE.air_range
    if not len(known) or known.min() <= coldest or known.max() >= hottest:
        return False
    is_smooth = np.median(np.abs(np.diff(known))) < TEMPERATURE.max_relative_step * np.std(known)
    return bool(is_smooth and not looks_like_machine_temperature(values, power))


def looks_like_machine_temperature(values: FloatArray, power: FloatArray | None) -> bool:
    """Test for a temperature [°C] that rises with the load."""
    known = finite(values)
    if len(known) < MIN_ROWS or np.median(known) > TEMPERATURE.min_kelvin:
        return False
    if power is None or not np.ptp(known):
        return False
    correlation = np.nan_to_num(pd.Series(values).corr(pd.Series(power)))
    if np.median(known) > TEMPERATURE.warm_median:
        return bool(correlation > TEMPERATURE.max_load_correlation_if_warm)
    return bool(correlation > TEMPERATURE.max_load_correlation)


def is_too_hot_for_air(values: FloatArray) -> bool:
    """Test for a median that air cannot have in °C or in kelvin."""
    known = finite(values)
    return bool(len(known) >= MIN_ROWS and TEMPERATURE.hot_median < np.median(known) < TEMPERATURE.min_kelvin)


def daily_cycle_share(values: FloatArray, time: pd.Series | None) -> float:
    """Return the share of the variance within days that one sine wave a day explains.

    With x the departure from each day's mean and h the hour, it is 2 |mean(x exp(2πi h / 24))|² / var(x).
    """
    if time is None:
        return 0.0
    rows = pd.DataFrame({"value": values, "time": time}).dropna()
    if len(rows) < TEMPERATURE.min_rows_for_daily_cycle:
        return 0.0
    daily_mean = rows["value"].groupby(rows["time"].dt.floor("D")).transform("mean")
    departure = (rows["value"] - daily_mean).to_numpy()
    hour = (rows["time"].dt.hour + rows["time"].dt.minute / 60).to_numpy()
    wave = np.exp(2j * np.pi * hour / 24)
    return float(2 * np.abs(np.mean(departure * wave)) ** 2 / (np.var(departure) + 1e-12))


def share_in_range(column: str, values: FloatArray, unit: str | None) -> float:
    """Return the share of the values that the signal can have, in this unit or else the one that their range shows."""
    known = finite(values)
    if not len(known):
        return 0.0
    if column not in SIGNALS:
        return 1.0
    if column in ("wind_direction", "nacelle_position", "yaw_error"):
        return float(np.mean(np.abs(known) <= MAX_UNWRAPPED_ANGLE))
    converted = units.convert(column, known, unit or units.unit_from_range(column, known))
    return float(np.mean(~SIGNALS[column].impossible(converted)))


def are_copies(one: FloatArray, other: FloatArray) -> bool:
    """Tell whether two columns hold the same signal, apart from rounding and a few rows."""
    both = np.isfinite(one + other)
    if both.sum() < MIN_ROWS_OF_COPY:
        return False
    return bool(np.isclose(one[both], other[both], rtol=COPY_TOLERANCE).mean() > MIN_SHARE_OF_COPY)


def _within(value: float | np.floating, limits: tuple[float, float]) -> bool:
    return bool(limits[0] < value < limits[1])
