"""A turbine's calendar: consecutive periods that cover all the time from its first row to its last.

An export has missing rows, but losses and availability must cover every hour. So each row becomes one period, usually
of ten minutes, and the gaps are filled with periods that have no row. This module also measures how much of each
period lies within given spans of time, such as logged stops. Times are in seconds since 1970, UTC.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from annpc.errors import warn
from annpc.scada.time.epoch import as_time, epoch_seconds
from annpc.scada.time.sampling import row_durations
from annpc.schema import FloatArray, IntArray

# In seconds.
HOUR = 3600.0
_DAY = 24 * HOUR

#: Seconds. A longer gap is filled with whole days, so that one mistyped year does not make millions of periods.
MAX_GAP_SECONDS = 366 * _DAY


@dataclass(frozen=True)
class Calendar:
    """Consecutive periods, each with at most one row of the table."""

    #: Period i lasts from edges[i] to edges[i + 1].
    edges: FloatArray
    #: The position of each period's row in the table, or -1 if it has none.
    row: IntArray

    @classmethod
    def of(cls, time: pd.Series) -> Self:
        """Make the calendar of a table's times, which must be sorted and unique. Each is the start of its period."""
        row_starts = epoch_seconds(time)
        row_seconds = row_durations(np.diff(row_starts))
        seconds_to_next_row = np.append(np.diff(row_starts), row_seconds[-1])
        if seconds_to_next_row.max() > MAX_GAP_SECONDS:
            gap_start = time.iloc[seconds_to_next_row.argmax()]
            warn(f"The data has a gap of over a year after {gap_start:%Y-%m-%d}. Check its dates.")

        # Each row gives its own period, and then as many empty ones as fill the gap to the next row.
        gap_seconds = np.maximum(seconds_to_next_row - row_seconds, 0)
        empty_period_seconds = np.where(seconds_to_next_row > MAX_GAP_SECONDS, _DAY, row_seconds)
        n_empty_periods = np.round(gap_seconds / empty_period_seconds).astype(np.int64)
        row, periods_since_row = repeat_with_offsets(1 + n_empty_periods)

        has_row = periods_since_row == 0
        seconds_since_row = row_seconds[row] + (periods_since_row - 1) * empty_period_seconds[row]
        period_starts = row_starts[row] + np.where(has_row, 0, seconds_since_row)
        end = row_starts[-1] + row_seconds[-1]
        return cls(edges=np.append(period_starts, end), row=np.where(has_row, row, -1))

    def extended_to(self, times: FloatArray) -> Self:
        """Return the calendar extended at both ends with empty periods, to cover periods that start at these times.

        It grows by at most `MAX_GAP_SECONDS` at either end, and not at all if the times lie wholly before or after it.
        """
        start = self.edges[0]
        end = self.edges[-1]
        if not len(times) or times.max() < start or times.min() >= end:
            return self

        first_step = self.edges[1] - start
        n_before = round(min(start - times.min(), MAX_GAP_SECONDS) / first_step)
        edges_before = start - first_step * np.arange(n_before, 0, -1)

        last_period_start = self.edges[-2]
        last_step = end - last_period_start
        n_after = round(min(times.max() - last_period_start, MAX_GAP_SECONDS) / last_step)
        edges_after = end + last_step * np.arange(1, n_after + 1)

        return type(self)(
            edges=np.concatenate([edges_before, self.edges, edges_after]),
            row=np.pad(self.row, (len(edges_before), len(edges_after)), constant_values=-1),
        )

    @property
    def hours(self) -> FloatArray:
        """The length of each period."""
        return np.diff(self.edges) / HOUR

    @property
    def time(self) -> pd.DatetimeIndex:
        """The start of each period."""
        return as_time(self.edges[:-1])

    def rows_to_periods(self, values: np.ndarray, blank: float | bool = np.nan) -> np.ndarray:
        """Turn a value for each row into one for each period. A period with no row gets `blank`."""
        return np.where(self.row >= 0, values[self.row], blank)

    def share_within(self, starts: FloatArray, ends: FloatArray) -> FloatArray:
        """Return the share of each period that lies in any of these spans."""
        covered_seconds = np.diff(seconds_covered_before(self.edges, starts, ends))
        return covered_seconds / np.diff(self.edges)


def runs_of(values: np.ndarray) -> IntArray:
    """Number the runs of equal values, from 1."""
    starts_a_run = np.r_[True, values[1:] != values[:-1]]
    return np.cumsum(starts_a_run)


def repeat_with_offsets(counts: IntArray) -> tuple[IntArray, IntArray]:
    """Repeat each position as often as its count, and number the repeats: [2, 1] gives [0, 0, 1] and [0, 1, 0]."""
    positions = np.repeat(np.arange(len(counts)), counts)
    first_repeat = np.cumsum(counts) - counts
    offsets = np.arange(len(positions)) - first_repeat[positions]
    return positions, offsets


def overlapping_groups(starts: FloatArray, ends: FloatArray) -> IntArray:
    """Return a group number for each span, such that overlapping spans share one. The spans are in order of start."""
    starts_new_group = starts >= _latest_previous_end(ends)
    return np.cumsum(starts_new_group) - 1


def seconds_covered_before(times: FloatArray, starts: FloatArray, ends: FloatArray) -> FloatArray:
    """Return, for each time, how many seconds before it lie in any of these spans. Overlaps count once."""
    if not len(starts):
        return np.zeros(len(times))

    # Cut off the part of each span that earlier ones cover, so that none overlap.
    order = np.argsort(starts, kind="stable")
    starts = np.maximum(starts[order], _latest_previous_end(ends[order]))
    ends = np.maximum.accumulate(ends[order])

    # The covered time rises linearly within a span, and is constant between spans.
    durations = ends - starts
    covered_at_end = np.cumsum(durations)
    covered_at_start = covered_at_end - durations
    knot_times = np.column_stack([starts, ends]).ravel()
    knot_values = np.column_stack([covered_at_start, covered_at_end]).ravel()
    return np.interp(times, knot_times, knot_values)


def _latest_previous_end(ends: FloatArray) -> FloatArray:
    """Return, for each span, the latest end of the spans before it in the list; minus infinity for the first."""
    return np.r_[-np.inf, np.maximum.accumulate(ends)][:-1]
