"""How a run of data covers the year, and weights with which each season counts once."""

from calendar import month_name
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from annpc.schema import FloatArray

_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_A_YEAR = pd.Timedelta(days=360)  # a few days short changes nothing
_ENOUGH = 0.5  # of its days, for a month to stand for itself in a year of data
_WHOLE = 0.9


@dataclass(frozen=True)
class Seasons:
    weight: FloatArray  # of each row; they add up to one
    lacking: tuple[int, ...]  # months, from 1

    @classmethod
    def of(cls, time: pd.Series) -> Self:
        """With a year or more, each month counts by its length, however often it is there. A thin one counts less."""
        month, day = time.dt.month.to_numpy() - 1, time.dt.day.to_numpy()
        covered = np.bincount(np.unique(32 * month + day) // 32, minlength=12) / _DAYS
        if time.max() - time.min() < _A_YEAR:
            weight, lacking = np.ones(len(time)), covered < _WHOLE
        else:
            due = _DAYS * np.where(covered >= _WHOLE, covered, np.minimum(covered / _ENOUGH, 1))
            weight, lacking = due[month] / np.bincount(month)[month], covered < _ENOUGH
        return cls(weight / weight.sum(), tuple((np.flatnonzero(lacking) + 1).tolist()))


def month_names(months: tuple[int, ...]) -> str:
    return ", ".join(month_name[month] for month in months)
