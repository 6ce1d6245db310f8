"""Checks a status log's events against the signals. The signals show when a turbine stood, and the log says why.

| the event's status              | it is a stop from its start to its end                                        |
| says so, or is a bare list      | unless the turbine ran as usual through most of it                            |
| is unknown, or there is none    | only if the turbine did not run in it, and something shows that it was down   |

Any other stop only gives its reason to a standstill that begins with it. An event that is still open lasts until the
turbine next produces, or if it is a curtailment, to the end of the data.

Training is more careful, as a few rows cost it nothing: it also leaves out every stated stop, and every short event.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.cleaning.options import CleanOptions
from annpc.cleaning.rows import Rows
from annpc.errors import warn
from annpc.scada.logs.categories import CURTAILING
from annpc.scada.logs.meaning import CURTAILMENT, STOP, has_stop_word
from annpc.scada.logs.reading import logged_events
from annpc.scada.time.epoch import as_time, epoch_seconds
from annpc.scada.time.sampling import require_time, sampling_step
from annpc.schema import ROW_SECONDS, BoolArray, FloatArray


@dataclass(frozen=True)
class LoggedStopLimits:
    """Thresholds of the check."""

    #: Share of an event's time. If the turbine produced in more, it ran through the event.
    max_producing_share: float = 0.5
    #: Share of their usual power. Producing rows that give less may have stood for a part of each period.
    min_usual_share: float = 0.75
    #: Rows of production that a stated stop may hold in any case, as the log's clock may be an hour off.
    max_rows_in_stated_stop: int = 6
    #: The same for any other event. One allows for stamps that mark the end of their period.
    max_rows_in_other_stop: int = 1
    #: Share of rated power. A turbine that stands where it usually gives more is down, and not waiting for wind.
    min_usual_power: float = 0.03
    #: An event within producing rows must explain this share of their usual power, which is more than they scatter.
    min_shortfall: float = 0.2
    #: Share of the energy that a stop of its length would cost, that those rows must lack.
    min_share_of_cost: float = 0.5
    #: Rows. An event up to this long is kept out of training, whatever the signals show.
    max_rows_of_short_event: int = 6
    #: Rows after an event's start within which a standstill must begin to take its reason.
    max_rows_to_standstill: int = 3


LIMITS = LoggedStopLimits()
#: Seconds since 1970: the end of an event that lasts beyond the data.
_FAR_FUTURE = pd.Timestamp("2200-01-01").timestamp()


class _Timeline:
    """One turbine's rows that have a time and a power. Times are in seconds since 1970."""

    def __init__(self, rows: Rows, standstill_power: float) -> None:
        known = rows.data["time"].notna().to_numpy() & np.isfinite(rows.power)
        step = sampling_step(rows.data["time"])
        self.row_seconds = max(step.total_seconds() if step else 0, ROW_SECONDS)
        self.starts = epoch_seconds(rows.data["time"])[known]
        self.power = rows.power[known]
        self.usual_power = np.nan_to_num(rows.usual_power().power, nan=LIMITS.min_usual_power)[known]
        self.producing = self.power > standstill_power

    def sum_within(self, values: np.ndarray, start: FloatArray, end: FloatArray) -> FloatArray:
        """Sum over the rows that lie wholly within each span."""
        first = np.searchsorted(self.starts, start)
        stop = np.maximum(np.searchsorted(self.starts, end - self.row_seconds, side="right"), first)
        cumulative = np.concatenate([[0], np.cumsum(values)])
        return cumulative[stop] - cumulative[first]

    def sum_touching(self, values: np.ndarray, start: FloatArray, end: FloatArray) -> FloatArray:
        """Sum over the rows that overlap each span."""
        return self.sum_within(values, start - self.row_seconds + 1, np.maximum(end, start + 1) + self.row_seconds - 1)

    def next_production(self, time: FloatArray) -> FloatArray:
        """Return the start of the first producing row at or after each time."""
        starts = np.append(self.starts[self.producing], _FAR_FUTURE)
        return starts[np.searchsorted(starts, time).clip(max=len(starts) - 1)]

    def end_of_production(self, time: FloatArray) -> FloatArray:
        """Return the first moment, from each time on, that lies in no producing row."""
        starts = np.concatenate([[-np.inf], self.starts[self.producing]])
        ends = starts + self.row_seconds
        last_of_run = np.flatnonzero(np.append(starts[1:] > ends[:-1], True))
        row = np.searchsorted(starts, time, side="right") - 1
        return np.where(time < ends[row], ends[last_of_run[np.searchsorted(last_of_run, row)]], time)


def spans_unfit_for_training(rows: Rows, options: CleanOptions) -> pd.DataFrame:
    """Return the `start` and `end` of the checked events, and of the stated stops and short events as logged."""
    events = logged_events(options.status_log, rows.data, options.time_zone)
    if events.empty:
        return events
    is_short = events["end"] - events["start"] <= pd.Timedelta(seconds=LIMITS.max_rows_of_short_event * ROW_SECONDS)
    checked, _ = _check(events, rows, options)
    spans = pd.concat([checked, events[events["is_stated"] | is_short]])
    return spans[spans["end"] > spans["start"]]


def checked_events(rows: Rows, options: CleanOptions) -> pd.DataFrame:
    """Return the turbine's logged events, as far as its signals allow. A stop by order becomes a curtailment."""
    events = logged_events(options.status_log, rows.data, options.time_zone)
    if events.empty:
        return events
    checked, ran_through_a_stop = _check(events, rows, options)
    if ran_through_a_stop:
        warn(
            "The turbine ran through some logged stops, which count only while it stood. "
            "Check the log's turbine and time zone."
        )
    is_order_to_stand = (checked["kind"] == STOP) & checked["category"].isin(CURTAILING)
    return checked.assign(kind=checked["kind"].mask(is_order_to_stand, CURTAILMENT))


def _check(events: pd.DataFrame, rows: Rows, options: CleanOptions) -> tuple[pd.DataFrame, bool]:
    """Return the events that the signals allow, and whether the turbine ran through a stated stop."""
    require_time(rows.data, "clean.status_log")
    timeline = _Timeline(rows, options.stopped.power)
    start = epoch_seconds(events["start"])
    end = epoch_seconds(events["end"])
    open_end = np.where(events["kind"] == CURTAILMENT, _FAR_FUTURE, timeline.next_production(start))
    end = np.where(np.isnan(end), open_end, end)

    is_stop = (events["kind"] == STOP).to_numpy()
    is_stated = events["is_stated"].to_numpy(bool)
    producing_rows = timeline.sum_within(timeline.producing, start, end)
    mostly_produced = producing_rows * timeline.row_seconds > LIMITS.max_producing_share * (end - start)
    produced = timeline.sum_within(timeline.producing * timeline.power, start, end)
    usual = timeline.sum_within(timeline.producing * timeline.usual_power, start, end)
    ran_as_usual = mostly_produced & (produced > LIMITS.min_usual_share * usual)
    ran_through_stated = is_stop & is_stated & ran_as_usual & (producing_rows > LIMITS.max_rows_in_stated_stop)
    ran_in_other = mostly_produced | (producing_rows > LIMITS.max_rows_in_other_stop)
    is_contradicted = ran_through_stated | (is_stop & ~is_stated & ran_in_other)

    start, end = np.where(is_contradicted, _standstill_at_start(timeline, start, end), (start, end))
    is_shown = _was_down(timeline, start, end, has_stop_word(events["reason"]).to_numpy(bool))
    counts = ~is_stop | (is_stated & ~is_contradicted) | (is_shown & (end > start))
    return events.assign(start=as_time(start), end=as_time(end))[counts], bool(ran_through_stated.any())


def _standstill_at_start(timeline: _Timeline, start: FloatArray, end: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Cut each event to the standstill that begins with it. It has no length if none does."""
    stands_from = timeline.end_of_production(start)
    stands_until = timeline.next_production(stands_from)
    is_soon = stands_from <= start + LIMITS.max_rows_to_standstill * timeline.row_seconds
    first = np.clip(stands_from, start, end)
    return first, np.where(is_soon, np.clip(stands_until, first, end), first)


def _was_down(timeline: _Timeline, start: FloatArray, end: FloatArray, names_a_stop: BoolArray) -> BoolArray:
    """Mark the events in which the turbine stood in wind, or reported no power, or lacks the energy of such a stop.

    Standing in a calm is enough only if the event's words are those of a stop.
    """
    standing = ~timeline.producing
    stood = timeline.sum_touching(standing, start, end) > 0
    stood_in_wind = timeline.sum_touching(standing & (timeline.usual_power >= LIMITS.min_usual_power), start, end) > 0
    row_count = timeline.sum_touching(np.ones(len(standing)), start, end)
    rows_of_event = (end - start) / timeline.row_seconds
    was_silent = row_count < rows_of_event / 2

    usual = timeline.sum_touching(timeline.usual_power, start, end)
    shortfall = usual - timeline.sum_touching(timeline.power, start, end)
    cost = usual * rows_of_event / np.maximum(row_count, 1)
    is_costly = np.minimum(cost, shortfall) > LIMITS.min_shortfall * usual
    lacks_energy = (
        is_costly & (shortfall > LIMITS.min_share_of_cost * cost) & (usual > LIMITS.min_usual_power * row_count)
    )
    return stood_in_wind | (stood & names_a_stop) | was_silent | lacks_energy
