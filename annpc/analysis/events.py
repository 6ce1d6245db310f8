"""Turn a turbine's derates, and the alarms of its control chart, into lasting losses.

The chart says when. The cost is measured from the level before, and is that of the report's days. A clear fault of
the anemometer was corrected before. What is left is `confirmed` by the neighbours' power, or else undecided. No verdict
here changes the daily losses.
"""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from annpc.analysis.charts import Chart
from annpc.analysis.control_chart import ALLOWANCE
from annpc.analysis.losses.daily import DailyLosses

_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class EventLimits:
    """What an alarm must amount to. The shares were chosen with La Haute Borne and Kelmarsh in view."""

    #: Share of the expected energy. Healthy turbines stray from their neighbours by this for weeks.
    min_event_loss: float = 0.025
    #: The same for a short event. For a day or two, they stray by anything up to this.
    min_short_event_loss: float = 0.2
    #: From the first day to the last. An event of under three days is short.
    short_event: pd.Timedelta = 2 * _DAY
    #: From the first day to the last. An alarm of under a week that the neighbours contradict is put down to weather.
    min_contradicted_event: pd.Timedelta = 6 * _DAY
    #: A drifting anemometer raises an alarm up to so long before its error is large enough to be corrected.
    max_gap_to_fault: pd.Timedelta = 7 * _DAY
    #: Share of the expected energy. If the own anemometer gave less of it, the loss was measured by the neighbours.
    max_own_share_to_confirm: float = 0.5
    #: Share of the expected energy. A derate that costs less is not worth a report.
    min_derate_loss: float = 0.0075
    #: Share of the merged event's loss that a derate must make up. With less, it is a longer loss seen in high wind.
    min_derate_share: float = 0.5


LIMITS = EventLimits()


class Event(NamedTuple):
    """A lasting loss: a row of events.csv, but for `is_derate`. It may have begun before the report."""

    start: pd.Timestamp
    end: pd.Timestamp  # its last day
    detected: pd.Timestamp
    ongoing: bool
    size_percent: float
    lost_mwh: float
    confirmed: bool
    is_derate: bool = False


def judge_alarms(losses: DailyLosses, chart: Chart) -> list[Event]:
    """Return the alarms that are large enough to report, and the derates."""
    comparison = losses.comparison
    days = losses.days_with_history
    first_reported_day = losses.daily.index[0]
    events = []
    for alarm in chart.episodes:
        start, end, detected = days.index[[alarm.start, alarm.end, alarm.detected]]
        expected_by_day = days["running_expected_mwh"][start:end]
        usual_shortfall = alarm.level + chart.foreign_shortfall[start:end]
        lost_by_day = days["unexplained_mwh"][start:end] - usual_shortfall * expected_by_day
        expected = expected_by_day[first_reported_day:]
        lost = lost_by_day[first_reported_day:].sum()
        if lost <= min_event_loss(end - start, has_neighbours=comparison is not None) * expected.sum():
            continue

        verdict = comparison.verdict(start, end + _DAY, expected_by_day.sum()) if comparison else None
        is_beside_fault = _is_beside_anemometer_fault(losses, start, end)
        is_short = end - start < LIMITS.min_contradicted_event
        if verdict and verdict.is_anemometer_fault and (is_short or is_beside_fault):
            continue

        own_share = days["own_expected_mwh"][start:end].sum() / expected_by_day.sum()
        measured_by_neighbours = bool(own_share < LIMITS.max_own_share_to_confirm)
        confirmed = verdict.confirmed if verdict else measured_by_neighbours
        confirmed = confirmed and not is_beside_fault
        events.append(Event(start, end, detected, alarm.ongoing, 100 * lost / expected.sum(), lost, confirmed))
    return _with_derates(losses, events)


def min_event_loss(duration: pd.Timedelta, has_neighbours: bool) -> float:
    """Return the share of the expected energy that an alarm must cost to be reported."""
    if not has_neighbours:
        return ALLOWANCE
    if duration < LIMITS.short_event:
        return LIMITS.min_short_event_loss
    return LIMITS.min_event_loss


def _is_beside_anemometer_fault(losses: DailyLosses, start: pd.Timestamp, end: pd.Timestamp) -> bool:
    """A shortfall there may be the error of the fault's correction, or the small beginning of a drift."""
    faults = losses.sensor_events.query("sensor == 'anemometer'")
    return bool(((faults["start"] <= end + LIMITS.max_gap_to_fault) & (faults["end"] >= start)).any())


def _with_derates(losses: DailyLosses, events: list[Event]) -> list[Event]:
    """Add each derate as an event. It takes in the events that overlap it, and costs its curtailment too."""
    for derate in losses.derates.itertuples(index=False):
        overlapping = [event for event in events if event.start <= derate.end and event.end >= derate.start]
        parts = [derate, *overlapping]
        start = min(part.start for part in parts)
        end = max(part.end for part in parts)
        sums = losses.daily[start:end].sum()
        lost = _cost_with_curtailment(sums)
        lost_in_derate = _cost_with_curtailment(losses.daily[derate.start : derate.end].sum())
        if lost_in_derate <= max(LIMITS.min_derate_share * lost, LIMITS.min_derate_loss * sums["expected_mwh"]):
            continue
        merged = Event(
            start=start,
            end=end,
            detected=min(part.detected for part in parts),
            ongoing=any(part.ongoing for part in parts),
            size_percent=100 * lost / (sums["expected_mwh"] - sums["stops_mwh"]),
            lost_mwh=lost,
            confirmed=any(part.confirmed for part in parts),
            is_derate=True,
        )
        events = [event for event in events if event not in overlapping] + [merged]
    return sorted(events)


def _cost_with_curtailment(sums: pd.Series) -> float:
    """Return the curtailed energy of some days, plus any shortfall while running [MWh]."""
    return float(sums["curtailment_mwh"] + max(sums["unexplained_mwh"], 0))
