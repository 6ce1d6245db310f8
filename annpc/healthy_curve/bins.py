"""Quantiles of a signal in each 0.5 m/s wind speed bin, from which cleaning draws its curves.

The results equal those of pandas' `groupby(...).quantile(...)`. They are computed by hand because cleaning needs some
thirty quantiles for each turbine. One takes a quarter to a third of the time on 10,000 to 52,000 rows. A further
quantile of the same values costs next to nothing, because the rows are binned once and sorted once.
"""

from dataclasses import dataclass

import numpy as np

from annpc.schema import BIN_WIDTH, BoolArray, FloatArray, IntArray, bin_index

#: Rows. A bin with fewer is left out of a curve, because single bad rows would decide its quantile.
MIN_ROWS_PER_BIN = 5
#: Bins. If fewer have enough rows, as on a datasheet with one row for each speed, the curve keeps every bin.
MIN_FILLED_BINS = 3


@dataclass(frozen=True)
class BinnedCurve:
    """One value for each bin. `speed` holds the bins' centres [m/s], in rising order."""

    speed: FloatArray
    values: FloatArray


class SpeedBins:
    """Rows grouped by wind speed bin. Only bins that hold a row are listed, in rising order of speed."""

    def __init__(self, wind_speed: FloatArray) -> None:
        numbers = bin_index(wind_speed)
        # NumPy sorts 16-bit integers in linear time. Only an absurd wind speed does not fit in them.
        short_numbers = numbers.astype(np.int16)
        sort_keys = short_numbers if np.array_equal(short_numbers, numbers) else numbers
        #: The rows' positions, bin after bin.
        self.order: IntArray = np.argsort(sort_keys, kind="stable")
        ordered_numbers = numbers[self.order]
        is_first_of_bin = np.ones(len(numbers), bool)
        is_first_of_bin[1:] = ordered_numbers[1:] != ordered_numbers[:-1]
        #: Where each bin begins in `order`.
        self.starts: IntArray = np.flatnonzero(is_first_of_bin)
        #: The number of rows in each bin.
        self.sizes: IntArray = np.diff(self.starts, append=len(numbers))
        #: The centre of each bin [m/s].
        self.centres: FloatArray = ordered_numbers[self.starts].astype(float) * BIN_WIDTH

    def count(self, mask: BoolArray) -> IntArray:
        """Return how many of the marked rows lie in each bin."""
        return np.add.reduceat(mask[self.order], self.starts, dtype=np.int64)

    def rows_in(self, chosen_bins: BoolArray) -> BoolArray:
        """Mark the rows that lie in the chosen bins."""
        mask = np.empty(len(self.order), bool)
        mask[self.order] = np.repeat(chosen_bins, self.sizes)
        return mask


class BinnedValues:
    """One value for each row, sorted within each bin so that any quantile is a look-up. Quantiles ignore NaN."""

    def __init__(self, bins: SpeedBins, values: FloatArray) -> None:
        self.bins = bins
        self._sorted = np.asarray(values, float)[bins.order]
        for values_in_bin in self.by_bin():
            values_in_bin.sort()  # in place; NaN goes last
        nan_counts = np.add.reduceat(np.isnan(self._sorted), bins.starts, dtype=np.int64)
        #: The rank, from 0, of each bin's highest number. In a bin of nothing but NaN it points at a NaN.
        self._last_rank = np.maximum(bins.sizes - nan_counts - 1, 0)

    def by_bin(self) -> list[FloatArray]:
        """Return the sorted values of each bin."""
        starts = self.bins.starts.tolist()
        ends = (self.bins.starts + self.bins.sizes).tolist()
        return [self._sorted[start:end] for start, end in zip(starts, ends, strict=True)]

    def quantile_curve(self, quantile: float) -> BinnedCurve:
        """Return a quantile of each bin that has enough rows. Between two values, the lower one is taken."""
        ranks = (quantile * self._last_rank).astype(np.int64)
        values = self._sorted[self.bins.starts + ranks]
        filled = self.bins.sizes >= MIN_ROWS_PER_BIN
        if filled.sum() < MIN_FILLED_BINS:
            return BinnedCurve(self.bins.centres, values)
        return BinnedCurve(self.bins.centres[filled], values[filled])

    def interpolated_quantile(self, quantile: float) -> FloatArray:
        """Return a quantile of every bin, however few its rows. Between two values, it is interpolated linearly."""
        exact_ranks = quantile * self._last_rank
        lower = self._sorted[self.bins.starts + np.floor(exact_ranks).astype(np.int64)]
        upper = self._sorted[self.bins.starts + np.ceil(exact_ranks).astype(np.int64)]
        return lower + (upper - lower) * (exact_ranks % 1)


def binned_quantile(wind_speed: FloatArray, values: FloatArray, quantile: float) -> BinnedCurve:
    """Return one quantile of the values by wind speed bin. For several, keep the `BinnedValues` and ask it for each."""
    return BinnedValues(SpeedBins(wind_speed), values).quantile_curve(quantile)
