"""What both methods of uplift share: the periods before and after, their resampling, and the change that results."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.analysis.bootstrap import MIN_BLOCKS, block_counts
from annpc.cleaning.options import Period
from annpc.errors import AnnpcError
from annpc.models.splits import blocks
from annpc.physics.constants import Z_95
from annpc.scada.time.sampling import seconds
from annpc.schema import BoolArray, FloatArray, IntArray
from annpc.settings import Settings

#: Seconds. The bootstrap draws whole weeks, since a model's errors persist for days.
BLOCK_SECONDS = 7 * 24 * 3600
#: Rows: one day of 10-minute data. A period with fewer is too short to compare.
MIN_ROWS_PER_PERIOD = 144

_YEAR = pd.Timedelta(days=365)


class BeforeAndAfter(Settings):
    """The two periods to compare. Each is a list of (start, end) spans, whose ends are not included."""

    before: list[Period]
    after: list[Period]

    def masks(self, time: pd.Series) -> tuple[BoolArray, BoolArray]:
        """Return a mask of the times that are in the period before, and one of those in the period after."""
        is_before = _within_spans(time, self.before)
        is_after = _within_spans(time, self.after)
        if (is_before & is_after).any():
            raise AnnpcError("The periods before and after overlap. Give each time to one of them.")
        return is_before, is_after

    def spans_with_data(self, time: pd.Series) -> dict[str, list[tuple[pd.Timestamp, pd.Timestamp]]]:
        """Return the spans of `before` and of `after`, cut to the first and last of these times in each."""
        return {"before": _spans_with_data(time, self.before), "after": _spans_with_data(time, self.after)}


@dataclass(frozen=True)
class Change:
    """A change in energy with its 95% interval, in percent of the energy before."""

    percent: float
    #: The half-width of the 95% interval by the bootstrap alone, which sees only the scatter within each period.
    bootstrap_half_width: float
    rows_before: int
    rows_after: int
    #: Between the periods' mean times. It is close to zero if they alternate.
    years_apart: float
    #: The standard deviation of an unchanged turbine's slow drift over that time, which the bootstrap cannot see.
    drift: float = 0.0

    @property
    def half_width(self) -> float:
        """The half-width of the 95% interval: the bootstrap's and the drift's, added in quadrature."""
        return float(np.hypot(self.bootstrap_half_width, Z_95 * self.drift))

    @property
    def low(self) -> float:
        return self.percent - self.half_width

    @property
    def high(self) -> float:
        return self.percent + self.half_width


@dataclass(frozen=True)
class Resamples:
    """The block bootstrap of one period's rows."""

    #: The block that each row is in.
    block: IntArray
    #: How often each block is drawn, as (resample, block). Resample 0 is the data itself, with each block once.
    counts: FloatArray

    @property
    def n_blocks(self) -> int:
        return self.counts.shape[1]


def resample_periods(time: pd.Series, is_after: BoolArray, seed: int) -> tuple[Resamples, Resamples]:
    """Return independent resamples of the rows before and of the rows after. Each row is in one of the periods."""
    return _resample(time[~is_after], seed), _resample(time[is_after], seed + 1)


def years_apart(time: pd.Series, is_after: BoolArray) -> float:
    """Return the years between the mean time of the rows before and that of the rows after."""
    return float(abs(time[is_after].mean() - time[~is_after].mean()) / _YEAR)


def _resample(time: pd.Series, seed: int) -> Resamples:
    block = blocks(seconds(time.to_frame("time")), BLOCK_SECONDS, at_least=MIN_BLOCKS)
    n_blocks = int(block.max()) + 1
    counts = np.vstack([np.ones(n_blocks), block_counts(n_blocks, seed)])
    return Resamples(block=block, counts=counts)


def _within_spans(time: pd.Series, spans: list[tuple[str, str]]) -> BoolArray:
    inside = np.zeros(len(time), bool)
    for start, end in spans:
        inside |= time.between(start, end, inclusive="left").to_numpy()
    return inside


def _spans_with_data(time: pd.Series, spans: list[tuple[str, str]]) -> list[tuple[pd.Timestamp, pd.Timestamp]]:
    """Return the first and last time in each span that holds any, in order of time."""
    found = []
    for span in spans:
        times = time[_within_spans(time, [span])]
        if len(times):
            found.append((times.min(), times.max()))
    return sorted(found)
