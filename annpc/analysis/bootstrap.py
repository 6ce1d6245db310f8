"""The block bootstrap, which gives the confidence intervals of uplift and of model comparisons.

Consecutive SCADA rows have correlated errors, so resampling single rows would give intervals that are far too narrow.
Whole blocks of time are drawn instead, with replacement. The statistics here are all functions of sums, so no rows are
copied: `block_counts(...) @ sums_by_block(...)` gives every resample's sums at once.
"""

import numpy as np
from scipy import stats

from annpc.schema import FloatArray, IntArray

#: Resamples. With this many, the random error of an interval's width is about 2%.
RESAMPLES = 1000
#: Blocks. Short data is cut into shorter blocks until it has this many, as fewer show too little of the scatter.
MIN_BLOCKS = 8


def block_counts(n_blocks: int, seed: int) -> FloatArray:
    """Return how often each resample draws each block, as (resample, block)."""
    random = np.random.default_rng(seed)
    probabilities = np.full(n_blocks, 1 / n_blocks)
    return random.multinomial(n_blocks, probabilities, RESAMPLES).astype(float)


def sums_by_block(block: IntArray, group: IntArray, values: FloatArray, shape: tuple[int, int]) -> FloatArray:
    """Return the sums of the rows' values, as (block, group). A group is, for example, a bin of wind speed."""
    n_blocks, n_groups = shape
    cell = block * n_groups + group
    sums = np.bincount(cell, weights=values, minlength=n_blocks * n_groups)
    return sums.reshape(shape).astype(float)


def confidence_half_width(resampled: FloatArray, n_blocks: int) -> float:
    """Return the half-width of a statistic's 95% interval, from its value in each resample.

    It is t * s * sqrt(n / (n - 1)), for n blocks and the resamples' standard deviation s. Student's t and the square
    root widen the interval where there are few blocks.
    """
    degrees_of_freedom = max(n_blocks - 1, 1)
    t_quantile = stats.t.ppf(0.975, degrees_of_freedom)
    small_sample_factor = np.sqrt(n_blocks / degrees_of_freedom)
    return float(t_quantile * np.nanstd(resampled) * small_sample_factor)
