"""Daily sums of expected and measured power on held-out rows. Their scatter sets the alarm limits of monitoring."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from annpc.models.splits import SECONDS_PER_DAY, number_distinct
from annpc.schema import FloatArray, IntArray


@dataclass(frozen=True)
class HeldOutDays:
    """One entry for each day that has rows."""

    #: Days since 1970.
    day: FloatArray
    #: The number of rows.
    rows: FloatArray
    #: Sums over those rows of the power, as a share of rated.
    expected: FloatArray
    measured: FloatArray

    @classmethod
    def of(cls, time: IntArray, expected: FloatArray, measured: FloatArray) -> Self:
        """Sum rows by day. `time` is in seconds since 1970."""
        days, day_of_row = number_distinct(time // SECONDS_PER_DAY)
        return cls(
            day=days.astype(float),
            rows=np.bincount(day_of_row).astype(float),
            expected=np.bincount(day_of_row, expected).astype(float),
            measured=np.bincount(day_of_row, measured).astype(float),
        )
