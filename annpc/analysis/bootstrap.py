"""The block bootstrap: resampling stretches of time, because neighbouring rows share their errors."""

import numpy as np
from scipy.stats import t

from annpc.schema import FloatArray, IntArray

DRAWS = 1000


def block_counts(blocks: int, seed: int) -> FloatArray:
    """Return how often each resample, one a row, draws each block."""
    return np.random.default_rng(seed).multinomial(blocks, np.full(blocks, 1 / blocks), DRAWS).astype(float)


def sums_by(block: IntArray, group: IntArray, values: FloatArray, shape: tuple[int, int]) -> FloatArray:
    """Add up values into a table of blocks by groups."""
    return np.bincount(block * shape[1] + group, values, shape[0] * shape[1]).reshape(shape).astype(float)


def interval(estimate: float, resampled: FloatArray, blocks: int) -> tuple[float, float]:
    """Return a 95% interval. Student's t widens it for the few blocks that there often are."""
    freedom = max(blocks - 1, 1)
    half = float(t.ppf(0.975, freedom) * np.nanstd(resampled) * np.sqrt(blocks / freedom))
    return estimate - half, estimate + half
