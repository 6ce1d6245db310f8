"""How complete each signal of a table is."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from annpc.scada.derivation import possible

_GAP = 1.5  # steps between two values, beyond which one is missing


@dataclass(frozen=True)
class Series:
    """One turbine's usable values of one signal, in order of time."""

    values: pd.Series  # by time
    gaps: pd.DataFrame  # the `start` and `end` of each stretch with no value
    coverage: float  # the share of the time with one

    @classmethod
    def of(cls, rows: pd.DataFrame, name: str) -> Self:
        """The rows must have at least two different times."""
        whole = pd.Series(possible(rows, name), pd.DatetimeIndex(rows["time"])).sort_index()
        times = whole.index.dropna().unique()
        step, values = (times[1:] - times[:-1]).median(), whole[whole.index.notna() & np.isfinite(whole)]
        edges = values.index.unique().union([times[0] - step, times[-1] + step])
        spans = pd.DataFrame({"start": edges[:-1] + step, "end": edges[1:]})
        gaps = spans[edges[1:] - edges[:-1] > _GAP * step]
        return cls(values, gaps, 1 - (gaps["end"] - gaps["start"]).sum() / (times[-1] + step - times[0]))
