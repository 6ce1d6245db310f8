"""Find the spells in which a turbine's pitch or rotor speed, at a given power, is not what it was.

A changed setting is a step, and is measured over the weeks on either side of it. It moves the signal at a given wind
speed too. Thin air, ice and a wrong reading of the power do not: they move only the power.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from annpc.analysis.losses.control_days import ControlDays
from annpc.schema import FloatArray
from annpc.site.change_points import level_segments


@dataclass(frozen=True)
class StepLimits:
    """Thresholds for one signal, in degrees of pitch or percent of rotor speed."""

    #: The smallest step that is reported.
    min_step: float
    #: The scatter of a healthy turbine's days.
    daily_scatter: float
    #: Days with data that a level must last.
    min_days: int


@dataclass(frozen=True)
class ControlLimits:
    """Thresholds of the search for steps."""

    #: A day's median pitch stays within 0.15° on the real turbines that were tried.
    pitch: StepLimits = StepLimits(min_step=0.3, daily_scatter=0.1, min_days=3)
    #: Turbulence and thin air move the rotor speed by up to 1% for weeks, and ice by much more for some days.
    rotor_speed: StepLimits = StepLimits(min_step=1.2, daily_scatter=0.4, min_days=7)
    #: Hours of data that give a day its full weight, and the least that give it any.
    full_day_hours: float = 6
    min_day_hours: float = 1
    #: Days of the running median that takes out single odd days. It leaves a step where it is.
    median_days: int = 5
    #: The penalty per change point, in squared daily scatters.
    change_point_penalty: float = 15
    #: Days with data on either side, over which a step is measured.
    measuring_days: int = 21
    #: Of a step. So much of it must show at the same wind speed, if there is an anemometer, which itself strays.
    min_share_by_wind: float = 1 / 3


LIMITS = ControlLimits()
_DAY = pd.Timedelta(days=1)


class _Step(NamedTuple):
    day: pd.Timestamp
    size: float


@dataclass(frozen=True, eq=False)
class ControlChange:
    signal: str
    start: pd.Timestamp
    end: pd.Timestamp  # its last day
    ongoing: bool
    #: Degrees of pitch, or percent of rotor speed, above the level before.
    size: float
    #: Whether it was there on the first day of the data, and so began at some time since training.
    is_since_training: bool
    #: The signal's daily difference from its usual curve, by date.
    course: pd.Series


def control_changes(control: Mapping[str, ControlDays]) -> list[ControlChange]:
    """Return the changes of one turbine's signals, those of its history too."""
    return [change for signal, days in control.items() for change in _changes_of(signal, days)]


def _changes_of(signal: str, control: ControlDays) -> list[ControlChange]:
    limits: StepLimits = getattr(LIMITS, signal)
    days = control.days[control.days["hours"] >= LIMITS.min_day_hours].set_index("date")
    if len(days) < limits.min_days:
        return []
    steps = _steps(days, limits, control.follows_training)

    changes = []
    level = 0.0
    for number, step in enumerate(steps, start=1):
        level += step.size
        if abs(level) < limits.min_step:
            level = 0.0
            continue
        ongoing = number == len(steps)
        end = days.index[-1] if ongoing else steps[number].day - _DAY
        is_since_training = step.day == days.index[0]
        changes.append(ControlChange(signal, step.day, end, ongoing, level, is_since_training, days["difference"]))
    return changes


def _steps(days: pd.DataFrame, limits: StepLimits, follows_training: bool) -> list[_Step]:
    weight = np.minimum(days["hours"].to_numpy() / LIMITS.full_day_hours, 1)
    edges = _edges(days["difference"].to_numpy(), weight, limits)

    steps = []
    for previous, edge, following in zip([0, *edges], edges, edges[1:], strict=False):
        if edge == 0 and not follows_training:
            continue
        before = slice(max(previous, edge - LIMITS.measuring_days), edge)
        after = slice(edge, min(following, edge + LIMITS.measuring_days))
        size = _rise(days["difference"], before, after)
        size_by_wind = _rise(days["difference_by_wind"], before, after)
        if abs(size) >= limits.min_step and (np.isnan(size_by_wind) or size_by_wind / size >= LIMITS.min_share_by_wind):
            steps.append(_Step(days.index[edge], size))
    return steps


def _edges(values: FloatArray, weight: FloatArray, limits: StepLimits) -> list[int]:
    """Return 0, the first day after each change point, and the number of days. Every level lasts long enough."""
    smooth = pd.Series(values).rolling(LIMITS.median_days, center=True, min_periods=1).median().to_numpy()
    # Near the running median the days keep their own values, which date a step more closely.
    values = np.clip(values, smooth - limits.min_step, smooth + limits.min_step)
    segments = level_segments(values / limits.daily_scatter, weight, LIMITS.change_point_penalty)
    edges = [*(first for first, _ in segments), len(values)]
    while len(edges) > 2 and np.diff(edges).min() < limits.min_days:
        shortest = int(np.diff(edges).argmin())
        jumps = np.abs(np.diff([np.median(values[first:stop]) for first, stop in pairwise(edges)]))
        jump_before, jump_after = np.r_[np.inf, jumps, np.inf][shortest : shortest + 2]
        del edges[shortest if jump_before < jump_after else shortest + 1]  # it joins the level that is nearer
    return edges


def _rise(values: pd.Series, before: slice, after: slice) -> float:
    """Return the median after, less that before; NaN if either is unknown. With no days before, the level was zero."""
    earlier = values.iloc[before].dropna().median() if before.stop else 0.0
    return float(values.iloc[after].dropna().median() - earlier)
