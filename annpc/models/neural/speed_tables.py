"""Builds and reads the tables against wind speed that `multistage-plus` stores, such as its reference curve.

A table has one single-precision value for each speed of `SPEEDS`, and is read by linear interpolation.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

from annpc.models.neural.arrays import Array, library_of
from annpc.models.sample import Sample
from annpc.models.speed_curve import group_means
from annpc.schema import FloatArray, IntArray

# Saved models rely on these speeds.
POINTS_PER_METRE_PER_SECOND = 20
SPEEDS = np.arange(60 * POINTS_PER_METRE_PER_SECOND + 1) / POINTS_PER_METRE_PER_SECOND
_MAX_LOOKUP_SPEED = float(SPEEDS[-2])  # interpolation needs the next point too


@dataclass(frozen=True)
class TableLimits:
    """Thresholds for building the tables."""

    #: Groups of wind speed over which a mean is tabulated.
    max_groups: int = 20
    #: Rows. With fewer in a group, its mean is too noisy.
    min_rows_per_group: int = 200
    #: The windiest group spans the knee and the plateau, so these top shares of its rows are split off.
    top_shares: tuple[float, ...] = (0.4, 0.1)
    #: Share of a group's least number of rows that such a top share must exceed.
    min_top_group_size: float = 0.25

    #: Points of a table (0.5 m/s) over which the training rows are counted, to weigh a point of the curve.
    row_count_window: int = 10
    #: Rows added to each count, since isotonic regression needs weights above zero.
    min_row_count: float = 0.01
    #: Share of rated power. A smaller change by isotonic regression is rounding.
    rounding: float = 1e-9


LIMITS = TableLimits()


def look_up(table: Array, speed: Array) -> Array:
    """Interpolate a table at these speeds [m/s]. Unlike `np.interp`, this also runs in torch."""
    xp = library_of(speed)
    position = speed.clip(0.0, _MAX_LOOKUP_SPEED) * POINTS_PER_METRE_PER_SECOND
    position_below = xp.floor(position)
    index = xp.asarray(position_below, dtype=xp.int64)
    below = table[index]
    above = table[index + 1]
    return below + (above - below) * (position - position_below)


def tabulate(speed: FloatArray, values: FloatArray) -> np.ndarray:
    """Return the table that joins these points by straight lines."""
    return np.interp(SPEEDS, speed, values).astype(np.float32)


def tabulate_mean(sample: Sample, values: FloatArray) -> np.ndarray:
    """Return the table of the weighted mean of `values`, one for each row of the sample."""
    groups = speed_groups(sample.speed, LIMITS.max_groups, LIMITS.min_rows_per_group)
    _, mean_speed, mean_value = group_means(groups, sample.weight, sample.speed, values)
    return tabulate(mean_speed, mean_value)


def speed_groups(speed: FloatArray, max_groups: int, min_rows: int) -> IntArray:
    """Return each row's group by wind speed. The groups have equal numbers of rows, but the windiest is split again."""
    count = int(np.clip(len(speed) // min_rows, 1, max_groups))
    quantiles = list(np.arange(1, count) / count)
    for share in LIMITS.top_shares:
        if share * len(speed) / count > LIMITS.min_top_group_size * min_rows:
            quantiles.append(1 - share / count)
    return np.searchsorted(np.quantile(speed, quantiles), speed)


def made_monotone(curve: np.ndarray, training_speed: FloatArray, rated_speed: float, ceiling: float) -> np.ndarray:
    """Return a table of power, changed as little as possible so that it never falls below rated speed.

    Each point weighs as much as there are training rows near it. Only power from zero to `ceiling` counts, as
    prediction clips the rest.
    """
    ramp = rated_speed + SPEEDS[1] >= SPEEDS
    clipped = curve[ramp].clip(0, ceiling)
    row_counts, _ = np.histogram(training_speed, SPEEDS)
    rows_nearby = np.convolve(row_counts, np.ones(LIMITS.row_count_window), "same")[: len(clipped)]
    monotone = isotonic_regression(clipped, weights=rows_nearby + LIMITS.min_row_count).x
    unchanged = np.isclose(monotone, clipped, rtol=0, atol=LIMITS.rounding)
    result = curve.copy()
    result[ramp] = np.where(unchanged, curve[ramp], monotone)
    return result
