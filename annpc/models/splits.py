"""Splits rows into training and held-out ones by their times [s].

Rows that are close in time are nearly copies of each other, so by default whole blocks of days are held out.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from annpc.schema import ROW_SECONDS, BoolArray, IntArray

Method = Literal["blocked", "future", "random"]

SECONDS_PER_HOUR = 3600
SECONDS_PER_DAY = 24 * SECONDS_PER_HOUR


@dataclass(frozen=True)
class SplitLimits:
    """Sizes of the three kinds of split."""

    #: Seconds. A block is long enough that few of its rows share their weather with a neighbouring block.
    block_length: int = 3 * SECONDS_PER_DAY
    #: Blocks. Short data gets shorter blocks until it has this many, so that several are held out.
    min_blocks: int = 15
    #: The blocked split holds out the middle one of every so many blocks.
    block_cycle: int = 5
    #: Share of the rows. The future split trains on this first part.
    future_training_share: float = 0.8
    #: Share of the rows that the random split holds out by default.
    random_test_share: float = 0.15
    #: Seconds. Rows that are usually no further apart than this are overlapping 10-minute windows.
    max_overlapping_step: float = ROW_SECONDS / 2


LIMITS = SplitLimits()


def split(
    time: IntArray, method: Method, seed: int = 0, share: float = LIMITS.random_test_share
) -> tuple[BoolArray, BoolArray]:
    """Return masks of the training rows and of the held-out rows. `seed` and `share` apply to the random method.

    A row whose 10-minute window overlaps that of a held-out row is in neither, unless no training row would remain.
    """
    step = median_step(time)
    windows_overlap = step is not None and step <= LIMITS.max_overlapping_step
    if method == "blocked":
        held_out = blocks(time) % LIMITS.block_cycle == LIMITS.block_cycle // 2
    elif method == "future":
        held_out = time >= np.quantile(time, LIMITS.future_training_share, method="higher")
    else:
        # Overlapping windows are drawn by the hour. Drawn singly, hardly any would be clear of the held-out ones.
        groups = blocks(time, SECONDS_PER_HOUR) if windows_overlap else np.arange(len(time))
        held_out = _random_groups(groups, share, seed)

    if windows_overlap:
        clear = _clear_of(time, time[held_out])
        if clear.any():
            return clear, held_out
    return ~held_out, held_out


def blocks(time: IntArray, length: int = LIMITS.block_length, at_least: int = LIMITS.min_blocks) -> IntArray:
    """Return each row's block of `length` seconds, numbered from 0 with empty blocks skipped.

    The length is halved until there are `at_least` blocks, or it is one second.
    """
    start = time.min()
    while True:
        filled_blocks, block_of_row = number_distinct((time - start) // length)
        if len(filled_blocks) >= at_least or length == 1:
            return block_of_row
        length = max(length // 2, 1)


def number_distinct(values: IntArray) -> tuple[IntArray, IntArray]:
    """Return what `np.unique(values, return_inverse=True)` does, with less memory where few values are distinct."""
    distinct = np.unique(values)
    return distinct, np.searchsorted(distinct, values)


def median_step(time: IntArray) -> float | None:
    """Return the median distance [s] between consecutive distinct times, or None if there are fewer than two."""
    ordered = np.sort(time)
    steps = ordered[1:] - ordered[:-1]
    steps = steps[steps > 0]
    return float(np.median(steps, overwrite_input=True)) if len(steps) else None


def _random_groups(groups: IntArray, share: float, seed: int) -> BoolArray:
    """Mark the rows of a random share of the groups, and of at least one. Groups are numbered from 0."""
    group_count = groups.max() + 1
    drawn_count = max(round(share * group_count), 1)
    is_drawn = np.random.default_rng(seed).permutation(group_count) < drawn_count
    return is_drawn[groups]


def _clear_of(time: IntArray, held_out_time: IntArray) -> BoolArray:
    """Mark the times that are at least 10 minutes from every held-out time."""
    held_out_time = np.sort(held_out_time)
    first_overlapping = np.searchsorted(held_out_time, time - ROW_SECONDS, side="right")
    after_last_overlapping = np.searchsorted(held_out_time, time + ROW_SECONDS)
    return first_overlapping == after_last_overlapping
