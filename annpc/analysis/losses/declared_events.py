"""A turbine's declared stops and curtailments: those of its log, its state and set-point, and the schedules."""

import numpy as np
import pandas as pd

from annpc.analysis.losses.calendar import Calendar, seconds_covered_before
from annpc.cleaning.logged_stops import checked_events
from annpc.cleaning.options import CleanOptions
from annpc.cleaning.rows import Rows
from annpc.cleaning.schedules import curtailing_schedule
from annpc.cleaning.states import status_events
from annpc.scada.logs.categories import WITHOUT_CAUSE
from annpc.scada.logs.meaning import CURTAILMENT, STOP
from annpc.scada.time.epoch import as_time, epoch_seconds
from annpc.schema import BoolArray

#: Share of a logged stop with no known cause. If more lies within a schedule, it is that schedule's stop.
MIN_SCHEDULED_SHARE = 0.5

_LABELS = ["kind", "reason", "category"]


def declared_events(rows: Rows, options: CleanOptions, stopped: BoolArray, calendar: Calendar) -> pd.DataFrame:
    """Return each event's `start`, `end`, `kind`, `reason` and `category`. `stopped` marks no power in wind."""
    events = _joined(checked_events(rows, options), _runs_as_events(status_events(rows, options), calendar))
    if not options.schedules:
        return events
    labels = pd.DataFrame([(CURTAILMENT, each.name, each.category) for each in options.schedules], columns=_LABELS)
    by_row = labels.reindex(curtailing_schedule(rows, options, stopped), fill_value="").reset_index(drop=True)
    scheduled = _runs_as_events(by_row, calendar)
    if scheduled.empty:
        return events
    has_no_cause = (events["kind"] == STOP) & events["category"].isin(WITHOUT_CAUSE)
    return _joined(scheduled, events[~(has_no_cause & _lies_mostly_in(events, scheduled))])


def _joined(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    """An empty table is kept out, as it would change the columns' types."""
    tables = [table for table in (first, second) if len(table)]
    return pd.concat(tables or [first], ignore_index=True)


def _lies_mostly_in(events: pd.DataFrame, spells: pd.DataFrame) -> BoolArray:
    start, end = epoch_seconds(events["start"]), epoch_seconds(events["end"])
    edges = epoch_seconds(spells["start"]), epoch_seconds(spells["end"])
    covered = seconds_covered_before(end, *edges) - seconds_covered_before(start, *edges)
    return np.asarray(covered > MIN_SCHEDULED_SHARE * (end - start))


def _runs_as_events(by_row: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """Turn each run of rows with the same labels into an event with a start and an end, as a log has it."""
    if (by_row["kind"] == "").all():
        return by_row.iloc[:0]
    periods = by_row[_LABELS].reindex(calendar.row, fill_value="").reset_index(drop=True)
    run = (periods != periods.shift()).any(axis=1).cumsum()
    periods = periods.assign(start=calendar.time, end=as_time(calendar.edges[1:]))
    abnormal = periods[periods["kind"] != ""]
    return abnormal.groupby(run).agg({"start": "first", "end": "last"} | dict.fromkeys(_LABELS, "first"))
