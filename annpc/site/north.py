"""Steps in a turbine's north, found in its direction against each neighbour's.

A step that a turbine shows against most of its neighbours is its own. One that shows in a lone pair is nobody's.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from annpc.physics.angles import signed_angle
from annpc.site.events import SensorEvent
from annpc.site.steps import angle_segments

LEAST_STEP = 6.0  # degrees; terrain and wakes move a healthy pair by a few with the weather
_PENALTY = 0.35  # what 10° for two days of wind is worth: 48 hours × (1 − cos 10°) is 0.73, and a spell has two ends
_SAME_TIME = pd.Timedelta(days=2)
_LEAST_HOURS = 48
_NEAR_HOURS = 300  # of production: about three weeks
_SETTLED = pd.Timedelta(days=30)
_HOUR = pd.Timedelta(hours=1)
Offsets = Mapping[tuple[str, str], float]
Span = tuple[pd.Timestamp, pd.Timestamp]


@dataclass(frozen=True)
class North:
    events: dict[str, list[SensorEvent]]
    doubts: list[str]  # in words: steps whose turbine cannot be told


@dataclass(frozen=True)
class _Step:
    time: pd.Timestamp
    size: float


@dataclass(frozen=True)
class _Pair:
    """One turbine's direction less another's."""

    hours: pd.DatetimeIndex
    steps: list[_Step]
    first_level: float

    def saw(self, time: pd.Timestamp) -> bool:
        return bool(len(self.hours) and self.hours[0] < time - _HOUR and time < self.hours[-1])

    def step_near(self, step: _Step) -> _Step | None:
        """Return the step that may be the same: close in time, or in the same gap between this pair's hours."""

        def apart(other: _Step) -> pd.Timedelta:
            return abs(other.time - step.time)

        def between(other: _Step) -> int:
            return int(abs(self.hours.searchsorted(other.time) - self.hours.searchsorted(step.time)))

        near = [other for other in self.steps if apart(other) <= _SAME_TIME or between(other) < _LEAST_HOURS]
        alike = [other for other in near if abs(signed_angle(other.size - step.size)) < max(abs(step.size) / 2, 4)]
        return min(alike, key=apart, default=None)


def find_north(
    directions: Mapping[str, pd.Series],
    partners: Mapping[str, Collection[str]],
    usual: Offsets | None = None,
    trained: Mapping[str, Span] | None = None,
) -> North:
    """Find each turbine's spells of a wrong north, from hourly directions.

    `usual` has the pairs' offsets in training, against which the data is then judged. Without it, the true north
    is the last settled one of the span to be `trained` on, which later data is most likely to share; or else the first.
    """
    events, lone = {}, []
    for name, own in directions.items():
        others = [other for other in partners.get(name, ()) if other in directions]
        pairs = {other: pair for other in others if (pair := _compare(own, directions[other]))}
        blamed, unproven = _own_steps(pairs)
        lone += [(name, other, step) for other, step in unproven]
        if pairs:
            known = {other: usual[name, other] for other in pairs if usual and (name, other) in usual}
            moved = {other: float(signed_angle(pairs[other].first_level - offset)) for other, offset in known.items()}
            span = own.index[0], own.index[-1] + _HOUR
            first = _agreed(list(moved.values())) if moved else None
            events[name] = _spells(blamed, span, first, (trained or {}).get(name))
            if len(moved) == 1:
                lone += [(name, other, _Step(span[0], by)) for other, by in moved.items() if abs(by) >= LEAST_STEP]
    doubts = {
        frozenset((name, other)): _doubt(name, other, step)
        for name, other, step in lone
        if not any(
            abs(step.time - spell.start) <= _SAME_TIME or abs(step.time - spell.end) <= _SAME_TIME
            for spell in events.get(other, ())
        )
    }
    return North(events, sorted(doubts.values()))


def _doubt(name: str, other: str, step: _Step) -> str:
    return (
        f"North has moved by {abs(step.size):.0f}° between {' and '.join(sorted([name, other]))}, "
        f"by {step.time:%Y-%m-%d}. It takes a third turbine to tell which is at fault, so nothing is corrected."
    )


def usual_offset(own: pd.Series, other: pd.Series) -> float:
    """Return the mean of one direction less another [°], or NaN if they share no time."""
    gaps = np.radians((own - other).dropna().to_numpy(float))
    return float(np.degrees(np.angle(np.exp(1j * gaps).sum()))) if len(gaps) else np.nan


def _compare(own: pd.Series, other: pd.Series) -> _Pair | None:
    gaps = (own - other).dropna()
    if len(gaps) < _LEAST_HOURS:
        return None
    hours, vectors = pd.DatetimeIndex(gaps.index), np.exp(1j * np.radians(gaps.to_numpy(float)))
    firsts = np.flatnonzero(~hours.floor("D").duplicated())
    edges = [int(firsts[first]) for first, _ in angle_segments(np.add.reduceat(vectors, firsts), _PENALTY)]
    edges = _to_the_hour(vectors, _clear_edges(vectors, [*edges, len(vectors)]))
    edges = _clear_edges(vectors, edges)
    # Norths creep by a few degrees a year, so a step is measured over the weeks beside it.
    starts, ends = (
        np.degrees(np.angle([vectors[first:stop][part].sum() for first, stop in pairwise(edges)]))
        for part in (slice(_NEAR_HOURS), slice(-_NEAR_HOURS, None))
    )
    sizes = signed_angle(starts[1:] - ends[:-1])
    steps = [_Step(hours[edge], float(size)) for edge, size in zip(edges[1:-1], sizes, strict=True)]
    return _Pair(hours, steps, float(starts[0]))


def _levels(vectors: np.ndarray, edges: Sequence[int]) -> np.ndarray:
    return np.degrees(np.angle(np.add.reduceat(vectors, edges[:-1])))


def _clear_edges(vectors: np.ndarray, edges: list[int]) -> list[int]:
    """Take out the weakest edge until all are clear steps. A spell of under half a day is a glitch."""
    edges = list(edges)
    while len(edges) > 2:
        sizes, lengths = np.abs(signed_angle(np.diff(_levels(vectors, edges)))), np.diff(edges)
        brief = np.minimum(lengths[1:], lengths[:-1]) < _LEAST_HOURS * np.where(sizes > 30, 0.25, 1)
        weak = np.flatnonzero(brief | (sizes < LEAST_STEP))
        if not len(weak):
            break
        del edges[1 + weak[sizes[weak].argmin()]]
    return edges


def _to_the_hour(vectors: np.ndarray, edges: list[int]) -> list[int]:
    edges, levels = list(edges), np.exp(-1j * np.radians(_levels(vectors, edges)))
    for i in range(1, len(edges) - 1):
        low, high = max(edges[i] - _LEAST_HOURS, edges[i - 1] + 1), min(edges[i] + _LEAST_HOURS, edges[i + 1] - 1)
        earlier_fits_better = (vectors[low:high] * (levels[i - 1] - levels[i])).real
        edges[i] = low + int(np.argmax(np.cumsum(np.r_[0, earlier_fits_better])))
    return edges


def _own_steps(pairs: Mapping[str, _Pair]) -> tuple[list[_Step], list[tuple[str, _Step]]]:
    """Return the steps that most pairs show, and those which only one pair was there to see."""
    own, lone = [], []
    used: set[tuple[str, _Step]] = set()
    for other, pair in pairs.items():
        for step in (step for step in pair.steps if (other, step) not in used):
            there = {name: each for name, each in pairs.items() if each is pair or each.saw(step.time)}
            same = {name: found for name, each in there.items() if (found := each.step_near(step))}
            if len(there) == 1:
                lone.append((other, step))
            elif len(same) > len(there) / 2 and not used & set(same.items()):
                used |= set(same.items())
                size = step.size + np.median([signed_angle(each.size - step.size) for each in same.values()])
                own.append(_Step(sorted(each.time for each in same.values())[(len(same) - 1) // 2], float(size)))
    return sorted(own, key=lambda step: step.time), lone


def _agreed(moves: Sequence[float]) -> float:
    """Return how far a turbine has moved against most of its neighbours, or zero."""
    for move in moves:
        alike = [float(gap) for other in moves if abs(gap := signed_angle(other - move)) < LEAST_STEP]
        if len(alike) > max(len(moves) / 2, 1) and abs(size := float(move + np.median(alike))) >= LEAST_STEP:
            return size
    return 0.0


def _spells(steps: Sequence[_Step], span: Span, first: float | None, trained: Span | None) -> list[SensorEvent]:
    periods = list(pairwise([span[0], *(step.time for step in steps), span[1]]))
    levels = np.cumsum([first or 0.0, *(step.size for step in steps)])
    if first is None:
        since, until = trained or span
        lengths = np.array([min(min(end, until) - max(start, since), _SETTLED) for start, end in periods])
        levels -= levels[np.flatnonzero(lengths == lengths.max())[-1 if trained else 0]]
    spells = zip(periods, signed_angle(levels), strict=True)
    return [SensorEvent("direction", *period, float(level)) for period, level in spells if abs(level) >= LEAST_STEP]
