"""Steps in a turbine's north, found in its direction against each neighbour's.

A step that a turbine shows against most of its neighbours is its own. Where that does not account for what
every pair shows, as with a lone pair or with two turbines that step at once, nobody is blamed.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from annpc.physics.angles import signed_angle
from annpc.site.change_points import angle_segments
from annpc.site.sensor_events import SensorEvent

LEAST_STEP = 6.0  # degrees; terrain and wakes move a healthy pair by a few with the weather
_PENALTY = 0.35  # what 10° for two days of wind is worth: 48 hours × (1 − cos 10°) is 0.73, and a spell has two ends
_SAME_TIME = pd.Timedelta(days=2)
_LEAST_HOURS = 48
_NEAR_HOURS = 300  # of production: about three weeks
_SETTLED = pd.Timedelta(days=30)
_HOUR = pd.Timedelta(hours=1)
_BEFORE = pd.Timestamp(0, tz="UTC")
_ALIKE = 5.0  # degrees, between two pairs' measures of one step
_PLAINLY_OFF = 30.0  # degrees from the neighbours, which no terrain explains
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
    known: bool  # whether training gave its usual level. A move from that is a step at `_BEFORE`

    def saw(self, time: pd.Timestamp) -> bool:
        return self.known if time == _BEFORE else bool(self.hours[0] < time - _HOUR and time < self.hours[-1])

    def is_near(self, one: _Step, other: _Step) -> bool:
        """Tell whether two steps are close in time, or in the same gap between this pair's hours."""
        if _BEFORE in (one.time, other.time):
            return bool(one.time == other.time)
        between = abs(self.hours.searchsorted(one.time) - self.hours.searchsorted(other.time))
        return bool(abs(one.time - other.time) <= _SAME_TIME or between < _LEAST_HOURS)

    def step_near(self, step: _Step) -> _Step | None:
        """Return this pair's step that may be the same."""
        alike = (each for each in self.steps if abs(signed_angle(each.size - step.size)) < _ALIKE + abs(step.size) / 10)
        return min(
            (each for each in alike if self.is_near(each, step)),
            key=lambda each: abs(each.time - step.time),
            default=None,
        )

    def size_near(self, step: _Step, among: Sequence[_Step]) -> float:
        """Add up those of a turbine's steps which this pair saw as this one."""
        near = (each for each in among if self.is_near(each, step))
        return sum(each.size for each in near if step is min(self.steps, key=lambda own: abs(own.time - each.time)))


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
    pairs = {
        name: {
            other: pair
            for other in partners.get(name, ())
            if other in directions and (pair := _compare(own, directions[other], (usual or {}).get((name, other))))
        }
        for name, own in directions.items()
    }
    blamed = {name: _own_steps(each) for name, each in pairs.items()}
    unproven = [
        (name, other, step)
        for name, each in pairs.items()
        for other, pair in each.items()
        for step in pair.steps
        if abs(signed_angle(step.size - pair.size_near(step, blamed[name]) + pair.size_near(step, blamed[other])))
        >= _least_doubt(each, pairs[other])
    ]
    for name, other, step in unproven:
        for each in (name, other):
            blamed[each] = [own for own in blamed[each] if not pairs[name][other].is_near(own, step)]
    events = {}
    for name in (name for name in pairs if pairs[name]):
        span = directions[name].index[0], directions[name].index[-1] + _HOUR
        events[name] = _spells(blamed[name], span, pairs[name].values(), (trained or {}).get(name))
    return North(events, sorted({frozenset(each[:2]): _doubt(*each) for each in unproven}.values()))


def _least_doubt(own: Mapping[str, _Pair], others: Mapping[str, _Pair]) -> float:
    """Among several pairs, one may cross the least step by drift while the rest stay just under it."""
    return LEAST_STEP if len(own) == len(others) == 1 else 2.5 * LEAST_STEP


def _doubt(name: str, other: str, step: _Step) -> str:
    when = "since training" if step.time == _BEFORE else f"by {step.time:%Y-%m-%d}"
    return (
        f"North has moved by {abs(step.size):.0f}° between {' and '.join(sorted([name, other]))}, "
        f"{when}. The other turbines cannot tell which is at fault, so nothing is corrected."
    )


def usual_offset(own: pd.Series, other: pd.Series) -> float:
    """Return the mean of one direction less another [°], or NaN if they share no time."""
    gaps = np.radians((own - other).dropna().to_numpy(float))
    return float(np.degrees(np.angle(np.exp(1j * gaps).sum()))) if len(gaps) else np.nan


def _compare(own: pd.Series, other: pd.Series, usual: float | None) -> _Pair | None:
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
    if usual is not None and abs(moved := float(signed_angle(starts[0] - usual))) >= LEAST_STEP:
        steps.insert(0, _Step(_BEFORE, moved))
    return _Pair(hours, steps, float(starts[0]), usual is not None)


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


def _own_steps(pairs: Mapping[str, _Pair]) -> list[_Step]:
    """Return the steps that most of the pairs show, and at least two."""
    own = []
    used: set[tuple[str, _Step]] = set()
    for other, pair in pairs.items():
        for step in (step for step in pair.steps if (other, step) not in used):
            there = {name: each for name, each in pairs.items() if each is pair or each.saw(step.time)}
            same = {name: found for name, each in there.items() if (found := each.step_near(step))}
            if len(same) > max(len(there) / 2, 1) and not used & set(same.items()):
                used |= set(same.items())
                size = step.size + np.median([signed_angle(each.size - step.size) for each in same.values()])
                own.append(_Step(sorted(each.time for each in same.values())[(len(same) - 1) // 2], float(size)))
    return sorted(own, key=lambda step: step.time)


def _spells(steps: Sequence[_Step], span: Span, pairs: Collection[_Pair], trained: Span | None) -> list[SensorEvent]:
    periods = list(pairwise([span[0], *(max(step.time, span[0]) for step in steps), span[1]]))
    levels = np.cumsum([0.0, *(step.size for step in steps)])
    if trained:
        lengths = np.array([min(min(end, trained[1]) - max(start, trained[0]), _SETTLED) for start, end in periods])
        levels -= levels[np.flatnonzero(lengths == lengths.max())[-1]]
    elif not any(pair.known for pair in pairs):  # the data may begin in the middle of a fault
        apart = np.median([np.abs(signed_angle(pair.first_level + levels)) for pair in pairs], axis=0)
        levels -= levels[apart.argmin() if apart[0] > apart.min() + _PLAINLY_OFF else 0]
    spells = (
        (period, level) for period, level in zip(periods, signed_angle(levels), strict=True) if period[0] < period[1]
    )
    return [SensorEvent("direction", *period, float(level)) for period, level in spells if abs(level) >= LEAST_STEP]
