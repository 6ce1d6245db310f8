"""Finding where a daily series changes its level, by optimal partitioning."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from annpc.schema import FloatArray

Segment = tuple[int, int]  # the first position, and the one after the last


def level_segments(values: FloatArray, weight: FloatArray, penalty: float) -> list[Segment]:
    """Cut one or more columns where their weighted squared error falls by more than `penalty`."""
    sums = np.column_stack([weight, weight[:, None] * values.reshape(len(weight), -1)])
    return _partition(sums, lambda part: (part[:, 1:] ** 2).sum(axis=1) / np.maximum(part[:, 0], 1e-9), penalty)


def angle_segments(vectors: np.ndarray, penalty: float) -> list[Segment]:
    """Cut a series of complex sums of angles. A segment costs its weight less the length of its sum."""
    return _partition(vectors[:, None], lambda part: np.abs(part[:, 0]), penalty)


def _partition(sums: np.ndarray, merit: Callable[[np.ndarray], FloatArray], penalty: float) -> list[Segment]:
    totals = np.cumsum(np.vstack([np.zeros_like(sums[:1]), sums]), axis=0)
    best, cut = np.zeros(len(totals)), np.zeros(len(totals), int)
    for end in range(1, len(totals)):
        options = best[:end] + merit(totals[end] - totals[:end]) - penalty
        cut[end] = np.argmax(options)
        best[end] = options[cut[end]]
    edges = [len(sums)]
    while edges[-1] > 0:
        edges.append(int(cut[edges[-1]]))
    return list(pairwise(edges[::-1]))
