"""Time without holes: the periods from a table's first time to its last, and their overlap with other spans."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from annpc.errors import warn
from annpc.schema import ROW_SECONDS, FloatArray, IntArray

HOUR = 3600.0
_DAY = 24 * HOUR
_STEADY_ROWS = 24  # so many equal steps are the export's own, and no run of gaps
_LONG_GAP = 366 * _DAY  # filled by the day: one mistyped year must not make millions of periods


def epoch_seconds(time: pd.Series) -> FloatArray:
    return (time - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy(float)


def as_time(seconds: FloatArray) -> pd.DatetimeIndex:
    return pd.to_datetime(np.round(np.asarray(seconds, float) * 1e3).astype(np.int64), unit="ms", utc=True).as_unit(
        "us"
    )


@dataclass(frozen=True)
class Calendar:
    edges: FloatArray  # seconds since 1970; one more than there are periods
    row: IntArray  # the table's row for each period, or -1

    @classmethod
    def of(cls, time: pd.Series) -> Self:
        """`time` rises, and each stands once."""
        starts = epoch_seconds(time)
        step = _own_steps(np.diff(starts))
        reach = np.append(np.diff(starts), step[-1])
        if reach.max() > _LONG_GAP:
            warn(f"The data has a gap of over a year after {time.iloc[reach.argmax()]:%Y-%m-%d}. Check its dates.")
        filler = np.where(reach > _LONG_GAP, _DAY, step)
        counts = 1 + np.round(np.maximum(reach - step, 0) / filler).astype(np.int64)
        row = np.repeat(np.arange(len(starts)), counts)
        nth = np.arange(len(row)) - np.repeat(np.cumsum(counts) - counts, counts)
        edges = starts[row] + np.where(nth > 0, step[row] + (nth - 1) * filler[row], 0)
        return cls(np.append(edges, starts[-1] + step[-1]), np.where(nth == 0, row, -1))

    def reaching(self, times: FloatArray) -> Self:
        """Add periods with no row at either end, until those that start at these times are covered."""
        if not len(times) or times.max() < self.edges[0] or times.min() >= self.edges[-1]:
            return self
        first, last = np.diff(self.edges)[[0, -1]]
        before = self.edges[0] - first * np.arange(round(min(self.edges[0] - times.min(), _LONG_GAP) / first), 0, -1)
        after = self.edges[-1] + last * np.arange(1, round(min(times.max() - self.edges[-2], _LONG_GAP) / last) + 1)
        row = np.pad(self.row, (len(before), len(after)), constant_values=-1)
        return type(self)(np.r_[before, self.edges, after], row)

    @property
    def hours(self) -> FloatArray:
        return np.diff(self.edges) / HOUR

    @property
    def time(self) -> pd.DatetimeIndex:
        return as_time(self.edges[:-1])

    def spread(self, values: np.ndarray, blank: float | bool = np.nan) -> np.ndarray:
        """Turn a value for each row into one for each period."""
        return np.where(self.row >= 0, values[self.row], blank)

    def share_within(self, starts: FloatArray, ends: FloatArray) -> FloatArray:
        """Return the share of each period that lies in any of these spans."""
        return np.diff(covered_until(self.edges, starts, ends)) / np.diff(self.edges)


def overlapping_groups(starts: FloatArray, ends: FloatArray) -> IntArray:
    """Number spans, in order of their starts, so that those which overlap share a number."""
    return np.cumsum(starts >= np.r_[-np.inf, np.maximum.accumulate(ends)[:-1]][: len(starts)]) - 1


def covered_until(times: FloatArray, starts: FloatArray, ends: FloatArray) -> FloatArray:
    """Return the seconds before each time that lie in any of these spans."""
    if not len(starts):
        return np.zeros(len(times))
    order = np.argsort(starts, kind="stable")
    ends = np.maximum.accumulate(ends[order])
    starts = np.maximum(starts[order], np.r_[-np.inf, ends[:-1]])  # what is new of each
    total = np.cumsum(ends - starts)
    return np.interp(times, np.c_[starts, ends].ravel(), np.c_[total - (ends - starts), total].ravel())


def _own_steps(steps: FloatArray) -> FloatArray:
    """Return how long each row lasts: the commonest step, or another where the export keeps to that for a while."""
    if not len(steps):
        return np.array([float(ROW_SECONDS)])
    rounded = np.where(steps >= 120, np.round(steps / 60) * 60, steps)  # a logger's clock may jitter
    values, counts = np.unique(rounded, return_counts=True)
    runs = np.cumsum(np.r_[True, rounded[1:] != rounded[:-1]])
    steady = pd.Series(np.where(np.bincount(runs)[runs] >= _STEADY_ROWS, rounded, np.nan))
    own = np.fmin(steady.ffill(), steady.bfill()).fillna(values[counts.argmax()]).to_numpy()
    return np.append(own, own[-1])
