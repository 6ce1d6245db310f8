"""Put together the pieces of one loss.

A loss in some directions, or in some wind speeds, shows only while such wind blows. The control chart then raises an
alarm for each spell of it, and misses the days on which that wind blew for just a few hours.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from annpc.analysis.control_chart import most_likely_loss_span
from annpc.analysis.diagnosis.patterns import Pattern
from annpc.analysis.losses.daily import DailyLosses
from annpc.analysis.losses.departures import BINS_IN_CIRCLE, DIRECTION, WIND_SPEED, on_days, sums_by_bin

_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class WholeLossLimits:
    """When two alarms are one loss."""

    #: The time after an alarm in which the wind has usually turned, and so shows whether a loss is one of a sector.
    time_for_wind_to_turn: pd.Timedelta = 30 * _DAY
    #: Of what the loss would have cost between two alarms. If the days between lost as much, it never ended.
    min_share_between: float = 0.5
    #: Hours of wind from the sector. With fewer after its last day, a loss is not known to be over.
    min_hours_of_recovery: float = 12


LIMITS = WholeLossLimits()


@dataclass(frozen=True)
class Alarm:
    """An episode of the control chart, by its dates."""

    start: pd.Timestamp
    end: pd.Timestamp  # its last day
    detected: pd.Timestamp
    ongoing: bool
    #: The shortfall at which the turbine ran before.
    level: float


def whole_losses(losses: DailyLosses, alarms: list[Alarm]) -> list[Alarm]:
    """Return one alarm for each loss, in order of time."""
    whole: list[Alarm] = []
    for alarm in alarms:
        if whole and (alarm.start <= whole[-1].end or _goes_on_between(losses, whole[-1], alarm)):
            earlier = whole.pop()
            alarm = replace(earlier, end=max(earlier.end, alarm.end), ongoing=earlier.ongoing or alarm.ongoing)
        alarm = _over_all_days_of_its_sector(losses, alarm)
        if whole and alarm.start <= whole[-1].end:
            alarm = replace(alarm, start=whole[-1].end + _DAY)
        whole.append(alarm)
    return whole


def _goes_on_between(losses: DailyLosses, earlier: Alarm, later: Alarm) -> bool:
    """Return whether the days between lost what the earlier loss would have cost in their wind, within the noise."""
    between = on_days(losses.departures, earlier.end + _DAY, later.start - _DAY)
    pattern = Pattern.of(losses, earlier.start, earlier.end, DIRECTION)
    if not pattern.confined_range():
        pattern = Pattern.of(losses, earlier.start, earlier.end, WIND_SPEED)
    if pattern.during.empty:
        return False
    sums = sums_by_bin(between, pattern.by)
    shortfall = (pattern.lost / pattern.during["expected"]).reindex(sums.index)
    is_known = shortfall.notna()
    would_have_cost = (shortfall * sums["expected"]).sum()
    lost = pattern.beyond_usual(sums)[is_known].sum()
    return bool(lost >= LIMITS.min_share_between * would_have_cost - losses.daily_noise_mwh)


def _over_all_days_of_its_sector(losses: DailyLosses, alarm: Alarm) -> Alarm:
    """If the loss is one of a sector, date it by that sector's hours alone."""
    pattern = Pattern.of(losses, alarm.start, alarm.end + LIMITS.time_for_wind_to_turn, DIRECTION)
    bins = pattern.worst_range()
    if bins is None:
        return alarm
    departures = losses.departures
    sector = departures[
        (departures["by"] == DIRECTION) & departures["bin"].isin(np.array(bins) % BINS_IN_CIRCLE[DIRECTION])
    ].set_index("bin")
    sector = sector.assign(lost=pattern.beyond_usual(sector))
    dates = losses.days_with_history.index
    days = sector.groupby("date")[["hours", "expected", "lost"]].sum().reindex(dates, fill_value=0)

    weight = days["expected"].to_numpy()
    shortfall = days["lost"].to_numpy() / np.where(weight > 0, weight, 1)
    first, last = most_likely_loss_span(shortfall, weight, 0, dates.get_loc(alarm.detected), len(dates) - 1)
    with_wind = days.index[first : last + 1][weight[first : last + 1] > 0]
    start, end = min([alarm.detected, *with_wind[:1]]), max([alarm.detected, *with_wind[-1:]])
    if not Pattern.of(losses, start, end, DIRECTION).confined_range():
        return alarm
    ongoing = days["hours"][end + _DAY :].sum() < LIMITS.min_hours_of_recovery
    return replace(alarm, start=start, end=dates[-1] if ongoing else end, ongoing=bool(ongoing))
