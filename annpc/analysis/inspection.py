"""The gaps in one signal of a SCADA table, and the share of the time that it covers, for `annpc inspect`."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from annpc.scada.derivation import possible_values

#: Sampling steps. Values that are further apart have a gap between them. The half step allows for a clock's jitter.
MAX_STEPS_BETWEEN_VALUES = 1.5


@dataclass(frozen=True)
class SignalCoverage:
    """One turbine's usable values of one signal. A missing row, a blank and an impossible value are all gaps."""

    #: The usable values, indexed by rising time.
    values: pd.Series
    #: The `start` and `end` of each stretch with no usable value.
    gaps: pd.DataFrame
    #: The share of the table's time span that is in no gap.
    coverage: float

    @classmethod
    def of(cls, rows: pd.DataFrame, name: str) -> Self:
        """Take the column `name` from the rows, which must have at least two different times."""
        column = pd.Series(possible_values(rows, name), index=pd.DatetimeIndex(rows["time"])).sort_index()
        values = column[column.index.notna() & np.isfinite(column)]
        times = column.index.dropna().unique()
        step = (times[1:] - times[:-1]).median()

        # A time is added just outside each end of the table, so that gaps at the ends are found too.
        value_times = values.index.unique().union([times[0] - step, times[-1] + step])
        is_gap = value_times[1:] - value_times[:-1] > MAX_STEPS_BETWEEN_VALUES * step
        gaps = pd.DataFrame({"start": value_times[:-1] + step, "end": value_times[1:]})[is_gap]

        time_in_gaps = (gaps["end"] - gaps["start"]).sum()
        time_span = times[-1] + step - times[0]
        return cls(values=values, gaps=gaps, coverage=1 - time_in_gaps / time_span)
