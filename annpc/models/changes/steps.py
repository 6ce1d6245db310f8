"""Finds abrupt steps in daily means, by comparing the weeks before each day with the weeks after it.

A season moves the means too little within those weeks, and a spell of weather scatters too much, to pass for a step.
"""

from dataclasses import dataclass

import numpy as np

from annpc.models.changes.days import MIN_DAYS, Days
from annpc.schema import FloatArray, IntArray


@dataclass(frozen=True)
class StepLimits:
    """What counts as a step in one kind of series."""

    #: The distance between the two sides' means, in the unit of the series.
    min_size: float
    #: Standard errors of that distance.
    min_significance: float
    #: Days with data that are compared on each side.
    window: int
    #: What a season can add to the distance in a day. Across a gap in the data, a step must be larger by as much.
    drift_per_day: float = 0


def find_steps(days: Days, values: FloatArray, limits: StepLimits) -> list[int]:
    """Return the first day after each step. `values` has an entry, or a row of several quantities, for each row."""
    return _steps(days.numbers, days.means(values).reshape(len(days), -1), days.weight, limits)


def _steps(day: IntArray, means: FloatArray, weight: FloatArray, limits: StepLimits) -> list[int]:
    """Take the clearest step, and then search each side of it again."""
    splits = np.arange(MIN_DAYS, len(day) - MIN_DAYS + 1)
    if not len(splits):
        return []
    size, significance = _step_sizes(means, weight, splits, limits.window)
    gap_days = day[splits] - day[splits - 1] - 1
    is_step = (size >= limits.min_size + limits.drift_per_day * gap_days) & (significance >= limits.min_significance)
    if not is_step.any():
        return []
    split = splits[is_step][significance[is_step].argmax()]
    earlier = _steps(day[:split], means[:split], weight[:split], limits)
    later = _steps(day[split:], means[split:], weight[split:], limits)
    return [*earlier, int(day[split]), *later]


def _step_sizes(means: FloatArray, weight: FloatArray, splits: IntArray, window: int) -> tuple[FloatArray, FloatArray]:
    """Return the step before each of these positions: its size, and that over its standard error (Welch's t)."""
    mean_before, error_before = _window_means(means, weight, np.maximum(splits - window, 0), splits)
    mean_after, error_after = _window_means(means, weight, splits, np.minimum(splits + window, len(means)))
    step = mean_after - mean_before
    size = np.linalg.norm(step, axis=1)
    # With several quantities, only their scatter along the step counts.
    along = step / np.maximum(size, np.finfo(float).tiny)[:, None]
    variance = np.einsum("si,sij,sj->s", along, error_before + error_after, along)
    return size, size / np.sqrt(np.maximum(variance, np.finfo(float).eps))


def _window_means(
    values: FloatArray, weight: FloatArray, starts: IntArray, stops: IntArray
) -> tuple[FloatArray, FloatArray]:
    """Return the weighted mean of each window of days, and the covariance matrix of that mean."""

    def window_sums(daily: FloatArray) -> FloatArray:
        cumulative = np.concatenate([np.zeros_like(daily[:1]), daily.cumsum(axis=0)])
        return cumulative[stops] - cumulative[starts]

    total_weight = window_sums(weight)
    mean = window_sums(weight[:, None] * values) / total_weight[:, None]
    products = window_sums(np.einsum("d,di,dj->dij", weight, values, values)) / total_weight[:, None, None]
    covariance = products - np.einsum("si,sj->sij", mean, mean)
    effective_days = total_weight**2 / window_sums(weight**2)
    return mean, covariance / (effective_days - 1)[:, None, None]
