"""Holding rows out, in ways that near copies of them cannot leak through."""

from typing import Literal

import numpy as np
import pandas as pd

from annpc.schema import TEN_MINUTES, BoolArray, IntArray

Method = Literal["blocked", "future", "random"]
_BLOCK = 3 * 24 * 3600
_ROW = int(TEN_MINUTES / np.timedelta64(1, "s"))


def seconds(data: pd.DataFrame) -> IntArray:
    """Return each row's time [s]. Without times, rows count as consecutive and 10 minutes apart."""
    time = data.get("time")
    if time is None or time.dtype.kind != "M" or time.isna().any():
        return np.arange(len(data)) * _ROW
    return time.to_numpy("datetime64[s]").astype(np.int64)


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
    overlapping = len(distinct) > 1 and np.median(np.diff(distinct)) <= _ROW / 2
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
    clear = np.searchsorted(starts, time - _ROW, side="right") == np.searchsorted(starts, time + _ROW)
    return (clear if clear.any() else ~held), held
