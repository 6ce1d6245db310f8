"""Change-point detection: splitting a daily series into segments that each have a constant level.

The checks of the anemometer, the vane and northing all use it. The method is optimal partitioning: among all ways to
split the series, dynamic programming finds the one with the lowest total of fitting error and a penalty per segment.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from annpc.schema import FloatArray

#: The position of a segment's first value, and the position after its last.
Segment = tuple[int, int]


def level_segments(values: FloatArray, weight: FloatArray, penalty: float) -> list[Segment]:
    """Split a series wherever that lowers its weighted squared error about the segments' means by over `penalty`.

    `values` has a row for each weight. If it has several columns, they are split at the same places.
    """
    columns = values.reshape(len(weight), -1)
    terms = np.column_stack([weight, weight[:, None] * columns])
    return _optimal_partition(terms, _level_score, penalty)


def angle_segments(vectors: np.ndarray, penalty: float) -> list[Segment]:
    """Split a series of angles wherever that lowers the sum of 1 − cos(angle − segment's mean) by over `penalty`.

    Each of `vectors` is a complex number: the sum of exp(i × angle) over the readings of one day.
    """
    return _optimal_partition(vectors[:, None], _angle_score, penalty)


def _level_score(sums: np.ndarray) -> FloatArray:
    """Return (Σwx)² / Σw for each segment, from rows of (Σw, Σwx, ...).

    A segment's squared error is Σwx² minus this score. The total of Σwx² does not depend on the split.
    """
    total_weight = np.maximum(sums[:, 0], 1e-9)
    return (sums[:, 1:] ** 2).sum(axis=1) / total_weight


def _angle_score(sums: np.ndarray) -> FloatArray:
    """Return the length of each segment's vector sum. A segment's error is its number of readings minus this."""
    return np.abs(sums[:, 0])


def _optimal_partition(terms: np.ndarray, score: Callable[[np.ndarray], FloatArray], penalty: float) -> list[Segment]:
    """Return the segments that maximise the total of score − penalty.

    `terms` has a row for each position. `score` takes their sums over candidate segments, a row for each candidate.
    """
    length = len(terms)
    cumulative = np.cumsum(np.vstack([np.zeros_like(terms[:1]), terms]), axis=0)

    # For the best split of terms[:stop]: its total, and where its last segment starts.
    best_total = np.zeros(len(cumulative))
    last_start = np.zeros(len(cumulative), int)
    for stop in range(1, len(cumulative)):
        total_by_start = best_total[:stop] + score(cumulative[stop] - cumulative[:stop]) - penalty
        last_start[stop] = np.argmax(total_by_start)
        best_total[stop] = total_by_start[last_start[stop]]

    # Trace the best split back from the end.
    edges = [length]
    while edges[-1] > 0:
        edges.append(int(last_start[edges[-1]]))
    return list(pairwise(reversed(edges)))
