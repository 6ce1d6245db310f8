"""A status log's events, merged where they overlap and shared out over the periods."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from annpc.analysis.losses.calendar import Calendar, covered_until, epoch_seconds, overlapping_groups
from annpc.analysis.losses.validated import ValidatedScada
from annpc.scada.logs.meaning import CURTAILMENT, STOP, WIND
from annpc.schema import FloatArray


@dataclass(frozen=True)
class LoggedEvents:
    """`spells` has a row for each merged event: `start` and `end` [s], `kind` and `reason`. The rest is by period."""

    spells: pd.DataFrame
    stop: FloatArray  # the share of each period
    curtailment: FloatArray  # that of it which lies in no stop
    wind: FloatArray

    @classmethod
    def of(cls, scada: ValidatedScada) -> Self:
        calendar, events = scada.calendar, scada.events
        start, end = epoch_seconds(events["start"]), epoch_seconds(events["end"])
        events = events.assign(start=start, end=np.where(np.isnan(end), _next_start(scada, start), end))
        first, last = calendar.edges[[0, -1]]
        events = events[((events["end"] > first) | (events["start"] >= first)) & (events["start"] < last)]
        events = events.assign(start=events["start"].clip(lower=first), end=events["end"].clip(upper=last))
        spells = pd.concat([_merged(events, kind) for kind in (STOP, CURTAILMENT, WIND)], ignore_index=True)
        stop = _share(calendar, spells, STOP)
        return cls(spells, stop, _share(calendar, spells, STOP, CURTAILMENT) - stop, _share(calendar, spells, WIND))

    def pieces(self, calendar: Calendar) -> pd.DataFrame:
        """Return a row for each `period` in each `spell` of a stop or curtailment, with the `seconds` they share."""
        spells = self.spells[self.spells["kind"] != WIND]
        start, end = spells["start"].to_numpy(), spells["end"].to_numpy()
        first = np.searchsorted(calendar.edges, start, side="right") - 1
        counts = np.maximum(np.searchsorted(calendar.edges, end, side="left") - first, 1)
        spell = np.repeat(np.arange(len(spells)), counts)
        period = first[spell] + np.arange(len(spell)) - np.repeat(np.cumsum(counts) - counts, counts)
        low, high = np.maximum(start[spell], calendar.edges[period]), np.minimum(end[spell], calendar.edges[period + 1])
        stops = spells["kind"].to_numpy() == STOP
        stopped = covered_until(high, start[stops], end[stops]) - covered_until(low, start[stops], end[stops])
        seconds = high - low - np.where(stops[spell], 0, stopped)
        return pd.DataFrame({"spell": spells.index[spell], "period": period, "seconds": seconds})


def _next_start(scada: ValidatedScada, after: FloatArray) -> FloatArray:
    """A stop with no end in the log lasts until the turbine next produces."""
    edges = scada.calendar.edges
    starts = np.append(edges[:-1][np.isfinite(scada.power) & ~scada.standing], edges[-1])
    return starts[np.searchsorted(starts, after).clip(max=len(starts) - 1)]


def _merged(events: pd.DataFrame, kind: str) -> pd.DataFrame:
    events = events[events["kind"] == kind].sort_values(["start", "end"], ascending=[True, False], kind="stable")
    groups = events.groupby(overlapping_groups(events["start"].to_numpy(), events["end"].to_numpy()))
    reasons = groups["reason"].agg(lambda words: "; ".join(filter(None, dict.fromkeys(words)))).astype(object)
    return pd.DataFrame({"start": groups["start"].min(), "end": groups["end"].max(), "kind": kind, "reason": reasons})


def _share(calendar: Calendar, spells: pd.DataFrame, *kinds: str) -> FloatArray:
    chosen = spells[spells["kind"].isin(kinds)]
    return calendar.share_within(chosen["start"].to_numpy(), chosen["end"].to_numpy()).round(9)
