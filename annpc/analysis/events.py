"""Turn a turbine's derates, and the alarms of its control chart, into lasting losses.

The chart says when. The cost is measured from the level before, and is that of the report's days. A clear fault of
the anemometer was corrected before. What is left is `confirmed` by the neighbours' power, or else undecided. No verdict
here changes the daily losses.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from annpc.analysis.charts import Chart
from annpc.analysis.control_chart import ALLOWANCE
from annpc.analysis.diagnosis.control_changes import ControlChange
from annpc.analysis.diagnosis.signatures import Signature, signature_of, signature_of_derate
from annpc.analysis.diagnosis.whole_losses import Alarm, whole_losses
from annpc.analysis.losses.daily import DailyLosses
from annpc.site.anemometer_verdict import Verdict

_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class EventLimits:
    """What an alarm must amount to. The shares were chosen with La Haute Borne and Kelmarsh in view."""

    #: Share of the expected energy. Healthy turbines stray from their neighbours by this for weeks.
    min_event_loss: float = 0.025
    #: The same for a short event. For a day or two, they stray by anything up to this.
    min_short_event_loss: float = 0.2
    #: The same for a loss that is put together from such alarms, with the days between them on which it cannot show.
    min_whole_loss: float = 0.01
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
    signature: Signature
    is_derate: bool = False


def judge_alarms(losses: DailyLosses, chart: Chart, changes: Sequence[ControlChange]) -> list[Event]:
    """Return the losses that are large enough to report, and the derates. `changes` are those of its control curves."""
    dates = losses.days_with_history.index
    alarms = []
    for episode in chart.episodes:
        start, end, detected = dates[[episode.start, episode.end, episode.detected]]
        alarms.append(Alarm(start, end, detected, episode.ongoing, episode.level))
    pieces = [alarm for alarm in alarms if _is_a_loss(losses, chart, alarm)]

    events = []
    for alarm in whole_losses(losses, pieces):
        expected, lost = _energies(losses, chart, alarm, since=losses.daily.index[0])
        if lost > LIMITS.min_whole_loss * expected:
            signature = signature_of(losses, alarm.start, alarm.end, changes)
            dates_of_loss = alarm.start, alarm.end, alarm.detected, alarm.ongoing
            events.append(Event(*dates_of_loss, 100 * lost / expected, lost, _is_confirmed(losses, alarm), signature))
    return _with_derates(losses, events)


def _energies(losses: DailyLosses, chart: Chart, alarm: Alarm, since: pd.Timestamp) -> tuple[float, float]:
    """Return the expected energy of an alarm's days from this one on, and what it lost beyond the usual [MWh]."""
    days = losses.days_with_history[max(alarm.start, since) : alarm.end]
    usual_shortfall = alarm.level + chart.foreign_shortfall[days.index]
    lost = days["unexplained_mwh"] - usual_shortfall * days["running_expected_mwh"]
    return days["running_expected_mwh"].sum(), lost.sum()


def _is_a_loss(losses: DailyLosses, chart: Chart, alarm: Alarm) -> bool:
    """Return whether an alarm is large enough, and no error of the anemometer. One of the history is judged whole."""
    first_reported_day = losses.daily.index[0]
    since = first_reported_day if alarm.end >= first_reported_day else alarm.start
    expected, lost = _energies(losses, chart, alarm, since)
    duration = alarm.end - alarm.start
    if lost <= min_event_loss(duration, has_neighbours=losses.comparison is not None) * expected:
        return False
    verdict = _verdict(losses, alarm)
    is_doubtful = duration < LIMITS.min_contradicted_event or _is_beside_anemometer_fault(losses, alarm)
    return not (verdict and verdict.is_anemometer_fault and is_doubtful)


def _is_confirmed(losses: DailyLosses, alarm: Alarm) -> bool:
    sums = losses.days_with_history[alarm.start : alarm.end].sum()
    measured_by_neighbours = sums["own_expected_mwh"] < LIMITS.max_own_share_to_confirm * sums["running_expected_mwh"]
    verdict = _verdict(losses, alarm)
    confirmed = verdict.confirmed if verdict else bool(measured_by_neighbours)
    return confirmed and not _is_beside_anemometer_fault(losses, alarm)


def _verdict(losses: DailyLosses, alarm: Alarm) -> Verdict | None:
    expected = losses.days_with_history["running_expected_mwh"][alarm.start : alarm.end].sum()
    return losses.comparison.verdict(alarm.start, alarm.end + _DAY, expected) if losses.comparison else None


def min_event_loss(duration: pd.Timedelta, has_neighbours: bool) -> float:
    """Return the share of the expected energy that an alarm must cost to be reported."""
    if not has_neighbours:
        return ALLOWANCE
    if duration < LIMITS.short_event:
        return LIMITS.min_short_event_loss
    return LIMITS.min_event_loss


def _is_beside_anemometer_fault(losses: DailyLosses, alarm: Alarm) -> bool:
    """A shortfall there may be the error of the fault's correction, or the small beginning of a drift."""
    faults = losses.sensor_events.query("sensor == 'anemometer'")
    return bool(((faults["start"] <= alarm.end + LIMITS.max_gap_to_fault) & (faults["end"] >= alarm.start)).any())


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
            signature=signature_of_derate(losses, start, end),
            is_derate=True,
        )
        events = [event for event in events if event not in overlapping] + [merged]
    return sorted(events, key=lambda event: event.start)


def _cost_with_curtailment(sums: pd.Series) -> float:
    """Return some days' curtailed energy and any shortfall while running [MWh]. In the cold, a limit looks like ice."""
    return float(sums["curtailment_mwh"] + sums["icing_mwh"] + max(sums["unexplained_mwh"], 0))
