"""A change in energy with its interval, and the periods between which it lies."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from annpc.cleaning.options import Period
from annpc.errors import AnnpcError
from annpc.schema import BoolArray
from annpc.settings import Settings

WEEK = 7 * 24 * 3600
LEAST_ROWS = 144
_YEAR = pd.Timedelta(days=365)


class BeforeAndAfter(Settings):
    before: list[Period]
    after: list[Period]

    def sides(self, time: pd.Series) -> tuple[BoolArray, BoolArray]:
        early, late = (_within(time, spans) for spans in (self.before, self.after))
        if (early & late).any():
            raise AnnpcError("The periods before and after overlap. Give each time to one of them.")
        return early, late

    def as_met(self, time: pd.Series) -> dict[str, list[tuple[pd.Timestamp, pd.Timestamp]]]:
        """Return the first and last of these times in each period that holds any."""
        met = {}
        for side, spans in (("before", self.before), ("after", self.after)):
            inside = (time[_within(time, [span])] for span in spans)
            met[side] = sorted((times.min(), times.max()) for times in inside if len(times))
        return met


@dataclass(frozen=True)
class Change:
    """In percent. `bootstrap_half_width` is that of a 95% interval, and `drift` the deviation that it misses."""

    percent: float
    bootstrap_half_width: float
    rows_before: int
    rows_after: int
    years_apart: float  # the periods' middles; next to nothing if they alternate
    drift: float = 0.0

    @property
    def half_width(self) -> float:
        return float(np.hypot(self.bootstrap_half_width, 1.96 * self.drift))

    @property
    def low(self) -> float:
        return self.percent - self.half_width

    @property
    def high(self) -> float:
        return self.percent + self.half_width

    def drifting(self, drift: float) -> Self:
        return replace(self, drift=drift)


def years_apart(time: pd.Series, late: BoolArray) -> float:
    return float(abs(time[late].mean() - time[~late].mean()) / _YEAR)


def _within(time: pd.Series, periods: list[tuple[str, str]]) -> BoolArray:
    inside = np.zeros(len(time), bool)
    for start, end in periods:
        inside |= time.between(start, end, inclusive="left").to_numpy()
    return inside
