"""The search for ranges, one of each signal, within which a turbine is nearly always held back.

Each range is chosen in turn, with the others fixed, to take in as many held periods and as few free ones as it can.
A free period costs little at first, so that the search finds its way from the whole data, and more at each round.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from annpc.schema import BoolArray, FloatArray, IntArray


@dataclass(frozen=True)
class RuleSearchLimits:
    """Settings of the search."""

    #: What a free period costs in the end, in held ones. So a bin is taken in if two thirds of it are held.
    final_cost: float = 2
    #: Rounds over which the cost rises to that, and further rounds in which the ranges settle.
    rising_rounds: int = 4
    settling_rounds: int = 2
    #: Share of the score. A range that adds less is chance, and is dropped.
    min_gain_of_range: float = 0.05


LIMITS = RuleSearchLimits()


@dataclass(frozen=True)
class BinnedSignal:
    """Each period's bin, from 0 up to `count`. A missing value has the number `count`."""

    bins: IntArray
    count: int
    is_circular: bool = False

    def within(self, bins: range) -> BoolArray:
        """A circular range may run past `count`."""
        is_in_range = np.zeros(self.count + 1, bool)
        is_in_range[np.array(bins) % self.count] = True
        return is_in_range[self.bins]


def best_ranges(signals: Mapping[str, BinnedSignal], held: FloatArray, free: FloatArray) -> dict[str, range]:
    """Return the bins of those signals that matter. `held` and `free` are the periods' weights."""
    first_cost = min(held.sum() / free.sum(), LIMITS.final_cost)
    rising = np.geomspace(first_cost, LIMITS.final_cost, LIMITS.rising_rounds)
    ranges: dict[str, range] = {}
    inside: dict[str, BoolArray] = {}
    for cost in [*rising, *[LIMITS.final_cost] * LIMITS.settling_rounds]:
        score = held - cost * free
        for name, signal in signals.items():
            inside.pop(name, None)
            ranges.pop(name, None)
            by_bin = np.bincount(signal.bins, score * _in_all(inside, len(held)), minlength=signal.count + 1)
            bins, best_score = best_range(by_bin[:-1].astype(float), signal.is_circular)
            if best_score - by_bin.sum() > LIMITS.min_gain_of_range * abs(best_score):
                ranges[name], inside[name] = bins, signal.within(bins)
    return ranges


def within_ranges(signals: Mapping[str, BinnedSignal], ranges: Mapping[str, range]) -> BoolArray:
    periods = len(next(iter(signals.values())).bins)
    return _in_all({name: signals[name].within(bins) for name, bins in ranges.items()}, periods)


def best_range(scores: FloatArray, is_circular: bool) -> tuple[range, float]:
    """Return the consecutive bins with the highest sum, and that sum.

    Bins with no data leave a tie. A circular range is then the narrowest, and any other is open as far as it can be.
    """
    count = len(scores)
    cumulative = np.cumsum(np.r_[0, scores, scores if is_circular else np.full(count, -np.inf)])
    first = np.arange(count)[:, None]
    length = np.arange(1, count + 1)
    sums = cumulative[first + length] - cumulative[first]
    firsts, length_positions = np.nonzero(np.isclose(sums, sums.max(), rtol=1e-9))
    chosen = length_positions.argmin() if is_circular else length_positions.argmax()
    start = int(firsts[chosen])
    return range(start, start + int(length[length_positions[chosen]])), float(sums.max())


def _in_all(masks: Mapping[str, BoolArray], periods: int) -> BoolArray:
    inside = np.ones(periods, bool)
    for mask in masks.values():
        inside &= mask
    return inside
