"""Name the way in which a lasting loss bends the curve. The first of these that fits is its signature:

rated_power     the turbine met a limit again and again
pitch           its pitch at a given power moved at the time
rotor_speed     its rotor speed did
yaw             its mean yaw error did
sector          the loss is confined to some directions
time_of_day     or to some hours
rated_power     or to strong wind
proportional    it is the same share at full power as at partial load
partial_load    it fades towards full power
unclear
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd

from annpc.analysis.diagnosis.control_changes import ControlChange
from annpc.analysis.diagnosis.patterns import Pattern
from annpc.analysis.losses.daily import DailyLosses
from annpc.analysis.losses.departures import DIRECTION, HOUR_OF_DAY, LIMITED, WIND_SPEED

UNCLEAR = "unclear"
_SIGNATURE_OF_GROUPING = {DIRECTION: "sector", HOUR_OF_DAY: "time_of_day"}


@dataclass(frozen=True)
class SignatureLimits:
    """Thresholds of the signatures. They were chosen at La Haute Borne."""

    #: Shares of rated power, as expected: partial load, and full power.
    partial_load: tuple[float, float] = (0.08, 0.6)
    min_full_load: float = 0.96
    #: Hours at partial load that it takes to show a shape, and at full power, where the scatter is small.
    min_partial_hours: float = 24
    min_full_hours: float = 0.5
    #: With no such wind, the knee of the curve stands in. It scatters more, and so needs more hours.
    min_near_full_load: float = 0.88
    min_near_full_hours: float = 2
    #: Share of the expected energy. Healthy turbines stray by this at partial load, so less is no loss there.
    min_loss: float = 0.02
    #: Of the loss at full power. With less at partial load, the loss is one of full power alone.
    max_partial_ratio: float = 1 / 3
    #: Of the loss at partial load. With more at full power, it does not fade.
    min_full_ratio: float = 0.75
    #: Share of a loss's days that a change of pitch, rotor speed or yaw error must cover.
    min_covered_share: float = 0.5
    #: Such a change must begin no longer than this before the loss. A calm week can hide a loss's start.
    max_lead: timedelta = timedelta(days=21)


LIMITS = SignatureLimits()
_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True, eq=False)
class Signature:
    """A loss's signature, and the evidence for it."""

    name: str
    #: What its figure shows.
    pattern: Pattern
    #: Shares of the expected energy that are lost at partial load and at full power; NaN without such wind.
    partial_loss: float = np.nan
    full_loss: float = np.nan
    #: The directions or hours to which the loss is confined.
    bins: range | None = None
    #: How far the pitch [°], the rotor speed [%] or the yaw error [°] moved.
    shift: float = 0.0


def signature_of_derate(losses: DailyLosses, first: pd.Timestamp, last: pd.Timestamp) -> Signature:
    return Signature("rated_power", Pattern.of(losses, first, last, WIND_SPEED, LIMITED))


def signature_of(
    losses: DailyLosses, first: pd.Timestamp, last: pd.Timestamp, changes: Sequence[ControlChange]
) -> Signature:
    """Return the signature of the loss in these days. `changes` are those of the turbine's control curves."""
    by_wind = Pattern.of(losses, first, last, WIND_SPEED)
    shifts = [(each.signal, each.start, each.end, each.size) for each in changes]
    vane_events = losses.sensor_events.query("sensor == 'vane' and unit == '°'")
    shifts += [("yaw", event.start, event.end - _DAY, event.size) for event in vane_events.itertuples()]
    for name, start, end, size in shifts:
        is_cut_to_report = name == "yaw"  # as all sensor events are
        if _goes_with_loss(start, end, max(first, losses.daily.index[0]) if is_cut_to_report else first, last):
            return Signature(name, by_wind, shift=size)

    # The wind turns with the time of day, so a loss may seem confined in both ways.
    patterns = [Pattern.of(losses, first, last, grouping) for grouping in _SIGNATURE_OF_GROUPING]
    worst = [(pattern, bins) for pattern in patterns if (bins := pattern.worst_range())]
    if worst:
        pattern, bins = max(worst, key=lambda each: each[0].contrast(each[1]))
        if pattern.confined_range():
            return Signature(_SIGNATURE_OF_GROUPING[pattern.by], pattern, bins=bins)

    partial_loss = _loss_in(by_wind, by_wind.load.between(*LIMITS.partial_load), LIMITS.min_partial_hours)
    full_loss = _loss_in(by_wind, by_wind.load >= LIMITS.min_full_load, LIMITS.min_full_hours)
    if np.isnan(full_loss):
        full_loss = _loss_in(by_wind, by_wind.load >= LIMITS.min_near_full_load, LIMITS.min_near_full_hours)
    return Signature(_shape(partial_loss, full_loss), by_wind, partial_loss, full_loss)


def _goes_with_loss(start: pd.Timestamp, end: pd.Timestamp, first: pd.Timestamp, last: pd.Timestamp) -> bool:
    """Return whether a change from `start` to `end` came with the loss from `first` to `last`. All are dates."""
    covered = min(end, last) - max(start, first) + _DAY
    return bool(covered >= LIMITS.min_covered_share * (last - first + _DAY) and start >= first - LIMITS.max_lead)


def _loss_in(pattern: Pattern, in_bins: pd.Series, min_hours: float) -> float:
    return pattern.shortfall(in_bins) if pattern.during["hours"][in_bins].sum() >= min_hours else np.nan


def _shape(partial_loss: float, full_loss: float) -> str:
    """A comparison with NaN is false, so a loss with no strong wind is one at partial load."""
    if full_loss >= LIMITS.min_loss and partial_loss < LIMITS.max_partial_ratio * full_loss:
        return "rated_power"
    if not partial_loss >= LIMITS.min_loss:
        return UNCLEAR
    return "proportional" if full_loss >= LIMITS.min_full_ratio * partial_loss else "partial_load"
