"""Find the spells in which a turbine's pitch or rotor speed, at a given power, is not what it was.

A changed setting is a step. So each change is measured over the weeks on either side of it, in which the season moves
the rotor speed little.
"""

from collections.abc import Mapping, Sequence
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
    #: A step of the rotor speed that the neighbours share is one of the air, unless it is so many times the smallest.
    min_shared_step_factor: float = 1.4


LIMITS = ControlLimits()
_DAY = pd.Timedelta(days=1)


class _Step(NamedTuple):
    day: pd.Timestamp
    size: float
    size_by_wind: float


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
    #: Whether the signal moved at a given wind speed too. If not, it is the power that moved.
    shows_against_wind: bool
    #: The signal's daily difference from its usual curve, by date.
    course: pd.Series


def control_changes(
    own: Mapping[str, ControlDays], neighbours: Sequence[Mapping[str, ControlDays]]
) -> list[ControlChange]:
    """Return the changes of one turbine's signals, those of its history too."""
    changes = []
    for signal, control in own.items():
        others = [other[signal].days for other in neighbours if signal in other and signal == "rotor_speed"]
        changes += _changes_of(signal, control, others)
    return changes


def _changes_of(signal: str, control: ControlDays, neighbours: Sequence[pd.DataFrame]) -> list[ControlChange]:
    limits: StepLimits = getattr(LIMITS, signal)
    days = control.days[control.days["hours"] >= LIMITS.min_day_hours].set_index("date")
    if len(days) < limits.min_days:
        return []
    shared = _median_course(neighbours).reindex(days.index)
    steps = _steps(days, shared, limits, control.follows_training)

    changes = []
    level = 0.0
    for step, next_step in pairwise([*steps, None]):
        assert step is not None
        level += step.size
        if abs(level) < limits.min_step:
            level = 0.0
            continue
        change = ControlChange(
            signal=signal,
            start=step.day,
            end=next_step.day - _DAY if next_step else days.index[-1],
            ongoing=next_step is None,
            size=level,
            is_since_training=step.day == days.index[0],
            shows_against_wind=not step.size_by_wind / step.size < 1 / 2,  # true where the wind is unknown
            course=days["difference"],
        )
        changes.append(change)
    return changes


def _median_course(turbines: Sequence[pd.DataFrame]) -> pd.Series:
    """Return the median of these turbines' daily differences. It takes two, as one may have its own change."""
    if len(turbines) < 2:
        return pd.Series([], pd.DatetimeIndex([], tz="UTC"), float)
    return pd.concat([days.set_index("date")["difference"] for days in turbines], axis=1, sort=True).median(axis=1)


def _steps(days: pd.DataFrame, shared: pd.Series, limits: StepLimits, follows_training: bool) -> list[_Step]:
    values = days["difference"].to_numpy()
    weight = np.minimum(days["hours"].to_numpy() / LIMITS.full_day_hours, 1)
    edges = _edges(values, weight, limits)

    steps = []
    for previous, edge, following in zip([0, *edges], edges, edges[1:], strict=False):
        if edge == 0 and not follows_training:
            continue
        before = slice(max(previous, edge - LIMITS.measuring_days), edge)
        after = slice(edge, min(following, edge + LIMITS.measuring_days))
        size = _rise(days["difference"], before, after)
        is_shared = _rise(shared, before, after) * np.sign(size) > abs(size) / 2
        if abs(size) >= limits.min_step * (LIMITS.min_shared_step_factor if is_shared else 1):
            size_by_wind = _rise(days["difference_by_wind"], before, after) if edge else np.nan
            steps.append(_Step(days.index[edge], size, size_by_wind))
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
