"""Tests whether two columns form a power curve, to find wind speed and power where the headers do not name them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.schema import BoolArray, FloatArray


@dataclass(frozen=True)
class CurveLimits:
    """Thresholds of the power curve test. Powers are shares of the column's top power."""

    #: Rows with both values. With fewer, the shape of the curve cannot be judged.
    min_rows: int = 100
    #: Rows in which the turbine runs.
    min_running_rows: int = 50
    #: The quantile that stands for a column's top value, so that a few spikes do not set the scale.
    top_quantile: float = 0.995
    #: Share of the top power above which the turbine counts as running.
    running_power: float = 0.02
    #: The number of bins from zero to the top speed. They are relative, as the unit is not known yet.
    bins: int = 40
    #: Rows that a bin needs to give a point of the curve.
    min_rows_per_bin: int = 3
    #: The quantile of power that gives a bin's point. It is above the median, as stops and derates lie below the curve.
    curve_quantile: float = 0.75
    #: Share of the curve's maximum at which its rising part ends.
    knee_power: float = 0.8
    #: Median distance from the curve, over the mean distance from the median power. More is no curve.
    max_scatter: float = 0.5
    #: Correlation of the speed with the rank of the power. With less, power does not rise with the wind.
    min_correlation: float = 0.3
    #: Share of the top power that marks the cut-in.
    cut_in_power: float = 0.04
    #: m/s. The speeds between which a turbine reaches `cut_in_power`.
    cut_in_range: tuple[float, float] = (1.5, 6.0)
    #: Share of the top power. A column that is higher in the calmest bin does not start from zero.
    max_calm_power: float = 0.15
    #: The quantile that stands for the lowest power.
    bottom_quantile: float = 0.02
    #: Share of the top power. An idle turbine draws a little power, but not more than this.
    min_bottom_power: float = -0.1
    #: Shares of the top power between which the exponent of the curve is measured.
    partial_load: tuple[float, float] = (0.12, 0.55)
    #: Exponents of power against speed. The cube law gives 3, and losses make the foot of a curve steeper.
    exponent_range: tuple[float, float] = (1.9, 5.5)


LIMITS = CurveLimits()
_TINY = 1e-9  # prevents a division by zero, and ties in an interpolation
_MIN_LOG_POWER = 1e-3  # keeps a logarithm finite


@dataclass(frozen=True)
class CurveShape:
    """How closely one column follows from another, as power does from wind speed."""

    scatter: float  # 0 for an exact function, and about 1 for unrelated columns
    rises: bool
    is_power_curve: bool


def curve_shape(speed: FloatArray, power: FloatArray) -> CurveShape | None:
    """Measure the curve of `power`, in any unit, against `speed` [m/s]. Return None if too few rows vary."""
    usable = np.isfinite(speed + power) & (speed >= 0)
    if usable.sum() < LIMITS.min_rows:
        return None
    top_power = np.quantile(power[usable], LIMITS.top_quantile)
    if not top_power > 0:
        return None
    speed = speed[usable]
    power = power[usable] / top_power
    running = power > LIMITS.running_power
    if running.sum() < LIMITS.min_running_rows or not np.ptp(speed[running]) or not np.ptp(power[running]):
        return None

    bin_speeds, upper_powers, running_medians = _binned(speed, power, running)
    curve = _rising_to_knee(upper_powers)
    residuals = power - np.interp(speed, bin_speeds, running_medians)
    spread = np.mean(np.abs(power[running] - np.median(power[running])))
    scatter = float(np.median(np.abs(residuals[running])) / spread)
    correlation = np.corrcoef(speed[running], pd.Series(power[running]).rank())[0, 1]
    rises = bool(correlation > LIMITS.min_correlation)
    min_exponent, max_exponent = LIMITS.exponent_range
    is_power_curve = (
        rises
        and scatter < LIMITS.max_scatter
        and _starts_at_cut_in(bin_speeds, curve, power)
        and min_exponent < _partial_load_exponent(bin_speeds, curve) < max_exponent
    )
    return CurveShape(scatter=scatter, rises=rises, is_power_curve=is_power_curve)


def _binned(speed: FloatArray, power: FloatArray, running: BoolArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return each filled bin's median speed, upper quantile of power, and median power while running."""
    rows = pd.DataFrame({"speed": speed, "power": power, "running_power": np.where(running, power, np.nan)})
    top_speed = np.quantile(speed, LIMITS.top_quantile) + _TINY
    bins = rows.groupby((LIMITS.bins * speed / top_speed).round())
    filled = bins.size() >= min(LIMITS.min_rows_per_bin, bins.size().max())
    speeds = bins["speed"].median()[filled].to_numpy()
    upper_powers = bins["power"].quantile(LIMITS.curve_quantile)[filled].to_numpy()
    running_medians = bins["running_power"].median()[filled].fillna(0).to_numpy()
    return speeds, upper_powers, running_medians


def _rising_to_knee(powers: FloatArray) -> FloatArray:
    """Lower each point before the knee to the least that follows it: an iced anemometer puts power into the calms."""
    knee = int(np.argmax(powers >= LIMITS.knee_power * powers.max()))
    curve = powers.copy()
    from_knee_down = np.minimum.accumulate(powers[knee::-1])
    curve[: knee + 1] = from_knee_down[::-1]
    return curve


def _speed_at(power: float, speeds: FloatArray, curve: FloatArray) -> float:
    """Return the speed at which the curve first reaches a power."""
    strictly_rising = np.maximum.accumulate(curve) + _TINY * speeds
    return float(np.interp(power, strictly_rising, speeds))


def _starts_at_cut_in(speeds: FloatArray, curve: FloatArray, power: FloatArray) -> bool:
    """Tell whether the curve starts from about zero, at a speed at which turbines do."""
    lowest, highest = LIMITS.cut_in_range
    return bool(
        lowest <= _speed_at(LIMITS.cut_in_power, speeds, curve) <= highest
        and curve[0] < LIMITS.max_calm_power
        and np.quantile(power, LIMITS.bottom_quantile) > LIMITS.min_bottom_power
    )


def _partial_load_exponent(speeds: FloatArray, curve: FloatArray) -> float:
    """Return n in power ∝ speed^n, from two points at partial load: log(P2 / P1) / log(v2 / v1)."""
    low_power, high_power = LIMITS.partial_load
    high_power = min(high_power, LIMITS.knee_power * curve.max())
    low_speed = _speed_at(low_power, speeds, curve)
    high_speed = _speed_at(high_power, speeds, curve)
    if not high_speed > low_speed > 0:
        return 0.0
    powers = np.interp([low_speed, high_speed], speeds, curve).clip(_MIN_LOG_POWER)
    return float(np.log(powers[1] / powers[0]) / np.log(high_speed / low_speed))
