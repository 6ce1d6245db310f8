"""Which months of the year a series of times covers, and row weights with which each month counts once.

Annual energy uses them, so that 18 months of data do not count one season twice.
"""

from calendar import month_name
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from annpc.schema import FloatArray

#: Data that spans this long counts as a year. A few days short of one changes nothing.
MIN_YEAR_SPAN = pd.Timedelta(days=360)
#: A month is complete if this share of its days has data.
MIN_COMPLETE_COVERAGE = 0.9
#: In a year of data, a month with this share of its days represents the whole month. One with less counts for less.
MIN_REPRESENTATIVE_COVERAGE = 0.5

_DAYS_IN_MONTH = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


@dataclass(frozen=True)
class Seasons:
    """How a series of times covers the year."""

    #: The weight of each row. They add up to one.
    weight: FloatArray
    #: The months, numbered from 1, that have too little data.
    lacking: tuple[int, ...]

    @classmethod
    def of(cls, time: pd.Series) -> Self:
        """With a year or more, each month counts by its length, however often it occurs. With less, rows are equal."""
        month = time.dt.month.to_numpy() - 1
        coverage = _share_of_days_covered(month, day=time.dt.day.to_numpy() - 1)
        if time.max() - time.min() < MIN_YEAR_SPAN:
            weight = np.ones(len(time))
            is_lacking = coverage < MIN_COMPLETE_COVERAGE
        else:
            # A complete month counts by the days that it has, so that February's 29th counts too.
            incomplete_share = np.minimum(coverage / MIN_REPRESENTATIVE_COVERAGE, 1)
            counted_days = _DAYS_IN_MONTH * np.where(coverage >= MIN_COMPLETE_COVERAGE, coverage, incomplete_share)
            rows_in_month = np.bincount(month)
            weight = counted_days[month] / rows_in_month[month]
            is_lacking = coverage < MIN_REPRESENTATIVE_COVERAGE
        lacking_months = np.flatnonzero(is_lacking) + 1
        return cls(weight=weight / weight.sum(), lacking=tuple(lacking_months.tolist()))


def _share_of_days_covered(month: np.ndarray, day: np.ndarray) -> FloatArray:
    """Return, for each of the 12 months, the share of its days that occur in any year. Both are numbered from 0."""
    has_data = np.zeros((12, 31), bool)
    has_data[month, day] = True
    return has_data.sum(axis=1) / _DAYS_IN_MONTH


def month_names(months: tuple[int, ...]) -> str:
    """Return months that are numbered from 1 as text, such as "May, June"."""
    return ", ".join(month_name[month] for month in months)
