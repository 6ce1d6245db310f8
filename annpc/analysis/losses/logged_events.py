"""The stops, curtailments and waits for wind in a turbine's status log, laid over the periods of its calendar.

Logged events are timed to the second and often overlap, as one fault raises several alarms. Overlapping events of one
kind are merged into a spell, and each period gets the share of its time that the spells of each kind cover.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from annpc.analysis.losses.calendar import Calendar, overlapping_groups, repeat_with_offsets, seconds_covered_before
from annpc.analysis.losses.validated import ValidatedScada
from annpc.scada.logs.categories import UNKNOWN
from annpc.scada.logs.meaning import CURTAILMENT, STOP, WIND
from annpc.scada.time.epoch import epoch_seconds
from annpc.schema import FloatArray, IntArray

#: Shares are rounded to this many decimals, so that a period is exactly 0 or 1 despite floating-point error.
_SHARE_DECIMALS = 9


@dataclass(frozen=True)
class LoggedEvents:
    """The log's spells, and the share of each period that they cover."""

    #: A row for each spell: `start` and `end` [s since 1970], `kind`, `reason` and `category`.
    spells: pd.DataFrame
    #: The share of each period that is in a logged stop.
    stop: FloatArray
    #: The share that is in a logged curtailment, and in no stop.
    curtailment: FloatArray
    #: The share for which the log gives too little or too much wind as the reason.
    wind: FloatArray

    @classmethod
    def of(cls, scada: ValidatedScada) -> Self:
        calendar = scada.calendar
        events = _events_within_calendar(scada)
        spells_by_kind = [_merge_overlapping(events, kind) for kind in (STOP, CURTAILMENT, WIND)]
        spells = pd.concat(spells_by_kind, ignore_index=True)
        stop = _share_of_periods(calendar, spells, [STOP])
        stop_or_curtailment = _share_of_periods(calendar, spells, [STOP, CURTAILMENT])
        return cls(
            spells=spells,
            stop=stop,
            curtailment=stop_or_curtailment - stop,
            wind=_share_of_periods(calendar, spells, [WIND]),
        )

    def split_by_period(self, calendar: Calendar) -> pd.DataFrame:
        """Cut the stops and curtailments at the periods' edges, and return a row for each piece.

        The columns are the `spell`'s index, the `period`'s position, and the `seconds` that they have in common. Time
        that is in both a stop and a curtailment counts for the stop only.
        """
        spells = self.spells[self.spells["kind"] != WIND]
        starts = spells["start"].to_numpy()
        ends = spells["end"].to_numpy()

        first_period = np.searchsorted(calendar.edges, starts, side="right") - 1
        n_periods = np.searchsorted(calendar.edges, ends, side="left") - first_period
        spell, offset = repeat_with_offsets(np.maximum(n_periods, 1))  # a spell of no length is kept too
        period = first_period[spell] + offset
        piece_starts = np.maximum(starts[spell], calendar.edges[period])
        piece_ends = np.minimum(ends[spell], calendar.edges[period + 1])

        is_stop = spells["kind"].to_numpy() == STOP
        stopped_before_start = seconds_covered_before(piece_starts, starts[is_stop], ends[is_stop])
        stopped_before_end = seconds_covered_before(piece_ends, starts[is_stop], ends[is_stop])
        seconds_lost_to_stops = np.where(is_stop[spell], 0, stopped_before_end - stopped_before_start)
        seconds = piece_ends - piece_starts - seconds_lost_to_stops
        return pd.DataFrame({"spell": spells.index[spell], "period": period, "seconds": seconds})


def _events_within_calendar(scada: ValidatedScada) -> pd.DataFrame:
    """Return the events cut to the calendar, with `start` and `end` in seconds since 1970."""
    starts = epoch_seconds(scada.log_events["start"])
    ends = epoch_seconds(scada.log_events["end"])

    calendar_start, calendar_end = scada.calendar.edges[[0, -1]]
    # The test of the start keeps an event of no length at the calendar's very first moment.
    is_within = ((ends > calendar_start) | (starts >= calendar_start)) & (starts < calendar_end)
    events = scada.log_events.assign(start=np.maximum(starts, calendar_start), end=np.minimum(ends, calendar_end))
    return events[is_within]


def _merge_overlapping(events: pd.DataFrame, kind: str) -> pd.DataFrame:
    """Return the spells of one kind. A spell lists its events' reasons in order of start, and then longest first."""
    events = events[events["kind"] == kind]
    events = events.sort_values(["start", "end"], ascending=[True, False], kind="stable")
    groups = events.groupby(overlapping_groups(events["start"].to_numpy(), events["end"].to_numpy()))
    reasons = groups["reason"].agg(_join_reasons).astype(object)
    spells = pd.DataFrame({"start": groups["start"].min(), "end": groups["end"].max(), "kind": kind, "reason": reasons})
    return spells.assign(category=_main_categories(events, groups.ngroup().to_numpy(), len(spells)))


def _main_categories(events: pd.DataFrame, spell: IntArray, spell_count: int) -> np.ndarray:
    """Return each spell's category: the known one that holds most of its time.

    Each moment belongs to the event that began first, as later alarms are mostly its consequences.
    """
    is_known = (events["category"] != UNKNOWN).to_numpy()
    known = events[is_known]
    taken_until = known["end"].cummax().shift(fill_value=-np.inf)
    seconds = (known["end"] - np.maximum(known["start"], taken_until)).clip(lower=0)
    by_category = seconds.groupby([spell[is_known], known["category"].to_numpy()]).sum()
    longest = by_category.sort_values(ascending=False, kind="stable").groupby(level=0).head(1).index
    categories = np.full(spell_count, UNKNOWN, dtype=object)
    categories[longest.get_level_values(0).astype(int)] = longest.get_level_values(1)
    return categories


def _join_reasons(reasons: pd.Series) -> str:
    distinct = dict.fromkeys(reasons)
    return "; ".join(reason for reason in distinct if reason)


def _share_of_periods(calendar: Calendar, spells: pd.DataFrame, kinds: list[str]) -> FloatArray:
    chosen = spells[spells["kind"].isin(kinds)]
    return calendar.share_within(chosen["start"].to_numpy(), chosen["end"].to_numpy()).round(_SHARE_DECIMALS)
