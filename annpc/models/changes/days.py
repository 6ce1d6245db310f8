"""Rows grouped by UTC day. Rows of one day share their weather, so days are the units in which changes are tested."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from annpc.models.splits import number_distinct
from annpc.schema import FloatArray, IntArray

#: Days with data that a change must have on each side. Ice or a storm can last a week.
MIN_DAYS = 10
#: Days with data over which the slow level of a signal is taken. Seasons stay in that level, and weather does not.
LEVEL_WINDOW = 15


@dataclass(frozen=True)
class Days:
    """The days that some rows lie in."""

    #: Days since 1970, rising.
    numbers: IntArray
    #: For each row, the position of its day among those.
    of_row: IntArray

    @classmethod
    def of(cls, day: IntArray) -> Self:
        """Group rows, given the day of each."""
        return cls(*number_distinct(day))

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def row_counts(self) -> IntArray:
        return np.bincount(self.of_row)

    @property
    def weight(self) -> FloatArray:
        """A day counts in full if it has as many rows as the median day."""
        return np.minimum(self.row_counts / np.median(self.row_counts), 1)

    def sums(self, values: FloatArray) -> FloatArray:
        """Sum a vector, or each column of a matrix, by day."""
        if values.ndim == 1:
            return np.bincount(self.of_row, values).astype(float)
        return np.column_stack([self.sums(column) for column in values.T])

    def means(self, values: FloatArray) -> FloatArray:
        return (self.sums(values).T / self.row_counts).T

    def less_slow_level(self, values: FloatArray) -> FloatArray:
        return values - self.slow_level(values)

    def slow_level(self, values: FloatArray) -> FloatArray:
        """Return the mean of a vector, or of each column of a matrix, over the two weeks around each row."""
        daily = pd.DataFrame(np.column_stack([self.row_counts, self.sums(values)]))
        around = daily.rolling(LEVEL_WINDOW, center=True, min_periods=1).sum().to_numpy()
        level = around[:, 1:] / around[:, :1]
        return level[self.of_row].reshape(values.shape)


def midnight(day: int) -> pd.Timestamp:
    """Return the start of a day that is counted from 1970."""
    return pd.Timestamp(day, unit="D", tz="UTC").as_unit("us")


def t_value(daily: FloatArray) -> float:
    """Return the mean of some daily values over its standard error."""
    deviation = daily.std()
    return float(daily.mean() / deviation * np.sqrt(len(daily))) if deviation else 0.0
