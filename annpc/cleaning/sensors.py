"""The rules for faulty signals: missing, out of range, repeated in time, or stuck.

Each rule returns, for each signal that it tests, the rows in which that signal is faulty.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.cleaning.filled_gaps import on_straight_lines
from annpc.cleaning.options import CleanOptions
from annpc.cleaning.rows import ESSENTIAL_SIGNALS, Rows
from annpc.errors import AnnpcError, quoted, suggest
from annpc.schema import CONDITIONS, SIGNALS, BoolArray, FloatArray, IntArray

Faults = dict[str, BoolArray]

#: Shares of rated. A turbine draws a little power when idle and may run a little over its rating, but not more.
MIN_POWER = -0.1
MAX_POWER = 1.25
#: A signal's range is tested only if more than this share of its values is possible. Otherwise a sensor that is broken
#: throughout would flag every row.
MIN_POSSIBLE_SHARE = 0.5


@dataclass(frozen=True)
class StuckSensorLimits:
    """Thresholds of the stuck-sensor rule."""

    #: Share of rated. With more power the turbine is producing, so there is wind and its signals must vary.
    min_producing_power: float = 0.02
    #: Share of rated. From here up, the controller holds the power constant.
    max_varying_power: float = 0.95
    #: Constant power is stuck if it lies above the usual by so many interquartile ranges plus this share of rated.
    #: Constant power under the curve is a limit on the turbine, and is left to the curtailment rule.
    min_excess_spreads: float = 2
    min_excess_power: float = 0.02
    #: 10-minute periods. A constant wind speed for two days is an outage that was logged as zeros, not a calm.
    max_calm_periods: int = 2 * 144
    #: A direction must be constant for so many times as long, since it may come from a nacelle that seldom yaws.
    direction_length_factor: int = 12

    #: A sensor is coarse if more than this share of its values repeats the one before, outside the long runs.
    coarse_repeat_share: float = 0.1
    #: A coarse sensor needs a run so long that its probability by coincidence is about this.
    coincidence_probability: float = 1e-6
    #: A cap on the share of repeats, which keeps that length finite.
    max_repeat_share: float = 0.9


LIMITS = StuckSensorLimits()


def missing(rows: Rows, options: CleanOptions) -> Faults:
    """Find the rows that have no time, wind speed or power."""
    return {name: rows.data[name].isna().to_numpy() for name in ESSENTIAL_SIGNALS if name in rows.data}


def out_of_range(rows: Rows, options: CleanOptions) -> Faults:
    """Find the values that cannot be real, or that lie outside the user's limits."""
    rated_power = rows.turbine.rated_power
    ranges = {"power": (MIN_POWER * rated_power, MAX_POWER * rated_power)}
    for name in ("wind_speed", "temperature", "pressure", *CONDITIONS):
        if name == "wind_speed" or np.isfinite(rows.column(name)).mean() > MIN_POSSIBLE_SHARE:
            ranges[name] = (SIGNALS[name].low, SIGNALS[name].high)
    ranges |= options.out_of_range.limits

    faults = {}
    for name, (low, high) in ranges.items():
        if name not in rows.data:
            raise AnnpcError(f"clean.out_of_range.limits: no column {quoted([name])}. {suggest(name, rows.data)}")
        values = rows.data[name].to_numpy(float)
        faults[name] = (values < low) | (values > high)
    return faults


def repeated(rows: Rows, options: CleanOptions) -> Faults:
    """Find the unflagged rows whose time an earlier unflagged row has too."""
    if "time" not in rows.data:
        return {}
    times = pd.Index(rows.data["time"])
    candidates = rows.unflagged & times.notna()
    is_repeat = rows.empty_mask()
    is_repeat[candidates] = times[candidates].duplicated()
    return {"time": is_repeat}


def stuck_sensor(rows: Rows, options: CleanOptions) -> Faults:
    """Find values that stay exactly the same, other than in a calm or at rated power, where they may.

    A gap that was filled with a straight line counts too.
    """
    min_periods = options.stuck_sensor.rows
    producing = rows.power > LIMITS.min_producing_power
    above_cut_in = rows.speed > rows.turbine.speeds[0]

    speed_runs = _ConstantRuns(rows, rows.speed)
    stuck_in_wind = speed_runs.at_least(min_periods) & (above_cut_in | producing)
    too_long_for_a_calm = speed_runs.at_least(LIMITS.max_calm_periods)
    direction_runs = _ConstantRuns(rows, rows.column("wind_direction"))
    filled_in = on_straight_lines(rows)
    return {
        "wind_speed": stuck_in_wind | too_long_for_a_calm | filled_in,
        "power": _stuck_power(rows, producing, min_periods) | filled_in,
        "wind_direction": direction_runs.at_least(LIMITS.direction_length_factor * min_periods) & producing,
    }


def _stuck_power(rows: Rows, producing: BoolArray, min_periods: int) -> BoolArray:
    """Mark the runs of constant power in which some row has more power than its wind can give."""
    constant = _ConstantRuns(rows, rows.power).at_least(min_periods)
    constant &= producing & (rows.power < LIMITS.max_varying_power)
    if not constant.any():
        return constant
    usual = rows.usual_power(among=~constant)
    highest_plausible = usual.power + LIMITS.min_excess_spreads * usual.spread + LIMITS.min_excess_power
    too_high = constant & (rows.power > highest_plausible)
    run_numbers = np.cumsum(rows.power != np.roll(rows.power, 1))  # these runs go on across gaps in time
    return constant & np.isin(run_numbers, run_numbers[too_high])


class _ConstantRuns:
    """The runs of rows in which one signal keeps exactly the same value."""

    def __init__(self, rows: Rows, values: FloatArray) -> None:
        self._known = np.isfinite(values)
        self._repeats = values == np.roll(values, 1)
        self._lengths: IntArray = rows.run_lengths(rows.run_numbers(self._repeats))

    def at_least(self, periods: int) -> BoolArray:
        """Mark the runs of at least so many 10-minute periods, or longer if the sensor is coarse.

        If a share p of the values repeats anyway, n repeats have the probability pⁿ, which is solved for n.
        """
        in_short_run = (self._lengths < periods) & self._known
        repeat_share = float(self._repeats[in_short_run].mean()) if in_short_run.any() else 0.0
        if repeat_share > LIMITS.coarse_repeat_share:
            repeat_share = min(repeat_share, LIMITS.max_repeat_share)
            unlikely_length = int(np.log(LIMITS.coincidence_probability) / np.log(repeat_share))
            periods = max(periods, unlikely_length)
        return self._lengths >= periods
