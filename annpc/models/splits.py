"""Holding rows out, in ways that near copies of them cannot leak through."""

from typing import Literal

import numpy as np

from annpc.schema import ROW_SECONDS, BoolArray, IntArray

Method = Literal["blocked", "future", "random"]
_BLOCK = 3 * 24 * 3600


def blocks(time: IntArray, length: int = _BLOCK, at_least: int = 15) -> IntArray:
    """Number the blocks of time, `length` seconds each, that hold rows. Short data gets shorter blocks."""
    while True:
        numbers = np.unique((time - time.min()) // length, return_inverse=True)[1]
        if numbers.max() + 1 >= at_least or length == 1:
            return numbers
        length = max(length // 2, 1)


def split(time: IntArray, method: Method, seed: int = 0, share: float = 0.15) -> tuple[BoolArray, BoolArray]:
    """Return the rows to learn from and the rows held out. `share` applies to the random method.

    A row whose 10-minute window overlaps a held-out one is in neither.
    """
    distinct = np.unique(time)
    overlapping = len(distinct) > 1 and np.median(np.diff(distinct)) <= ROW_SECONDS / 2
    if method == "blocked":
        held = blocks(time) % 5 == 2
    elif method == "future":
        held = time >= np.quantile(time, 0.8, method="higher")
    else:  # overlapping windows are drawn by the hour, or hardly any would be clear of the held-out ones
        units = blocks(time, 3600) if overlapping else np.arange(len(time))
        count = units.max() + 1
        held = (np.random.default_rng(seed).permutation(count) < max(round(share * count), 1))[units]
    if not overlapping:
        return ~held, held
    starts = np.sort(time[held])
    clear = np.searchsorted(starts, time - ROW_SECONDS, side="right") == np.searchsorted(starts, time + ROW_SECONDS)
    return (clear if clear.any() else ~held), held
