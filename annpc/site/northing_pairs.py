"""Northing, stage 1: the steps in the difference between two turbines' hourly directions.

Both turbines see much the same wind, so the difference is steady unless the north of one of them moves. Hours in which
it is not steady are left out, and what the terrain adds in each sector is taken off. Change points are then found by
day, weak ones are dropped, and the rest are located to the hour and measured.

Each hour's difference is held as a unit vector, the complex number exp(i × difference), so that the angle of a sum is
a circular mean. `edges` are positions in that series: 0, the first hour after each change point, and the length.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from annpc.physics.angles import signed_angle
from annpc.schema import BoolArray, FloatArray, IntArray
from annpc.site.change_points import angle_segments

HOUR = pd.Timedelta(hours=1)
#: Stands for the time of a step that happened between training and the start of the data. It precedes any real time.
SINCE_TRAINING = pd.Timestamp(0, tz="UTC")


@dataclass(frozen=True)
class DirectionStepLimits:
    """Thresholds of the search for steps. Hours are those in which both turbines produce."""

    #: Degrees. Terrain and wakes move a healthy pair's difference by a few degrees with the weather.
    min_step: float = 6.0
    #: Hours. A pair with fewer is not compared.
    min_shared_hours: int = 48
    #: The penalty per change point. An offset of 10° for 48 hours costs 48 × (1 − cos 10°) = 0.73, which just pays for
    #: the change points at its two ends.
    change_point_penalty: float = 0.35
    #: Hours that the levels on both sides of a step must last. Anything shorter is taken for a glitch.
    min_level_hours: int = 48
    #: Degrees, and hours. A step that is larger than this stands out sooner, and needs only this many hours.
    large_step: float = 30
    min_level_hours_of_large_step: int = 12
    #: Hours on either side of the day of a change point, within which its hour is sought.
    search_hours: int = 48
    #: Hours, or about three weeks. Norths creep by a few degrees a year, so a step is measured only over this many
    #: hours on either side.
    measuring_hours: int = 300
    #: Degrees, as a standard deviation. A short level that scatters more comes from a frozen vane, or from a storm that
    #: turns a nacelle against its brakes. In hills a healthy pair scatters by 5°.
    max_scatter: float = 7
    #: Degrees. In hills, two turbines' directions differ by 20° and more from one sector of this width to another.
    sector_width: int = 30
    #: Hours with no offset that are added to each sector and each segment. So a rare sector gets little, and what
    #: either could explain goes to a sector, which has more hours than a spell of its wind.
    prior_hours: int = 12
    #: Times that the sectors' offsets and the segments' levels are fitted in turn. They have settled by then.
    fitting_rounds: int = 20


LIMITS = DirectionStepLimits()


@dataclass(frozen=True)
class DirectionStep:
    """A sudden change in a direction, or in the difference between two."""

    time: pd.Timestamp
    #: Degrees: the level after minus the level before.
    size: float


@dataclass(frozen=True)
class DirectionPair:
    """The course of one turbine's direction minus a neighbour's."""

    #: The hours in which both have a direction.
    hours: pd.DatetimeIndex
    steps: list[DirectionStep]
    #: Degrees. The difference at the start of the data.
    first_level: float
    #: Whether the difference in training is known. If so, a departure from it is a step at `SINCE_TRAINING`.
    has_training_offset: bool

    def covers(self, time: pd.Timestamp) -> bool:
        """Return whether the pair has data on both sides of a time, and so could show a step at it."""
        if time == SINCE_TRAINING:
            return self.has_training_offset
        return bool(self.hours[0] < time - HOUR and time < self.hours[-1])


def compare_directions(own: pd.Series, other: pd.Series, training_offset: float | None) -> DirectionPair | None:
    """Find the steps in `own` minus `other`, two hourly directions in degrees. Return None if they share few hours."""
    differences = (own - other).dropna()
    if len(differences) < LIMITS.min_shared_hours:
        return None
    hours = pd.DatetimeIndex(differences.index)
    measured = np.exp(1j * np.radians(differences.to_numpy(float)))
    is_kept = ~_is_in_glitch(measured, hours)
    hours, measured = hours[is_kept], measured[is_kept]
    if len(hours) < LIMITS.min_shared_hours:
        return None

    sector = (other[hours].to_numpy() // LIMITS.sector_width).astype(int)
    edges = _edges(measured, hours)
    by_terrain = _sector_offsets(measured, edges, sector)
    vectors = measured * np.exp(-1j * np.radians(by_terrain))
    edges = _edges(vectors, hours)

    segments = [vectors[start:stop] for start, stop in pairwise(edges)]
    start_levels = _angles([segment[: LIMITS.measuring_hours].sum() for segment in segments])
    end_levels = _angles([segment[-LIMITS.measuring_hours :].sum() for segment in segments])
    sizes = signed_angle(start_levels[1:] - end_levels[:-1])
    steps = [DirectionStep(hours[edge], float(size)) for edge, size in zip(edges[1:-1], sizes, strict=True)]

    first_level = float(start_levels[0])
    if training_offset is not None:
        change_since_training = float(signed_angle(first_level - training_offset))
        # The offset of training is a mean over other winds, so it may differ by what the sectors do.
        if abs(change_since_training) >= LIMITS.min_step + np.std(by_terrain):
            steps.insert(0, DirectionStep(SINCE_TRAINING, change_since_training))
    return DirectionPair(
        hours=hours, steps=steps, first_level=first_level, has_training_offset=training_offset is not None
    )


def _is_in_glitch(vectors: np.ndarray, hours: pd.DatetimeIndex) -> BoolArray:
    """Mark the hours of the short segments that have no steady level."""
    edges = _refined_to_the_hour(vectors, _edges_by_day(vectors, hours))
    lengths = np.diff(edges)
    mean_cosine = np.abs(np.add.reduceat(vectors, edges[:-1])) / lengths
    is_glitch = (lengths < LIMITS.min_level_hours) & (mean_cosine < np.cos(np.radians(LIMITS.max_scatter)))
    return np.repeat(is_glitch, lengths)


def _sector_offsets(vectors: np.ndarray, edges: list[int], sector: IntArray) -> FloatArray:
    """Return for each hour what its sector adds to the difference [°].

    It is fitted together with a level for each segment, so that a change of the wind is told from a step of north.
    """
    levels = _segment_levels(vectors, edges)
    segment = np.repeat(np.arange(len(levels)), np.diff(edges))
    # A large step may be the neighbour's, which then has other numbers for the same sectors.
    is_large = np.abs(signed_angle(np.diff(levels))) > LIMITS.large_step
    stretch = np.cumsum(np.r_[0, is_large])[segment]
    _, sector = np.unique(360 * stretch + sector, return_inverse=True)

    stretch_levels = _segment_levels(vectors, [*np.flatnonzero(np.diff(stretch, prepend=-1)), len(vectors)])
    deviation = signed_angle(_angles(vectors) - stretch_levels[stretch])
    by_segment = np.zeros(len(vectors))
    for _ in range(LIMITS.fitting_rounds):
        offsets = _shrunk_means(deviation - by_segment, sector)
        by_segment = _shrunk_means(deviation - offsets, segment)
    return offsets


def _shrunk_means(values: FloatArray, group: IntArray) -> FloatArray:
    return (np.bincount(group, values) / (np.bincount(group) + LIMITS.prior_hours))[group]


def _edges(vectors: np.ndarray, hours: pd.DatetimeIndex) -> list[int]:
    """Return the edges of the steps that are large and long enough."""
    edges = _edges_by_day(vectors, hours)
    edges = _without_weak_edges(vectors, edges)
    edges = _refined_to_the_hour(vectors, edges)
    return _without_weak_edges(vectors, edges)  # moving an edge changes the levels and their lengths


def _edges_by_day(vectors: np.ndarray, hours: pd.DatetimeIndex) -> list[int]:
    """Find change points among whole days, which is much faster than among hours."""
    day_starts = np.flatnonzero(~hours.floor("D").duplicated())
    daily_sums = np.add.reduceat(vectors, day_starts)
    segments = angle_segments(daily_sums, LIMITS.change_point_penalty)
    segment_starts = [int(day_starts[first_day]) for first_day, _ in segments]
    return [*segment_starts, len(vectors)]


def _without_weak_edges(vectors: np.ndarray, edges: list[int]) -> list[int]:
    """Remove the edges whose step is too small, or next to too short a segment: one at a time, the smallest first."""
    edges = list(edges)
    while len(edges) > 2:
        sizes = np.abs(signed_angle(np.diff(_segment_levels(vectors, edges))))
        lengths = np.diff(edges)
        shorter_side = np.minimum(lengths[1:], lengths[:-1])
        min_length = np.where(sizes > LIMITS.large_step, LIMITS.min_level_hours_of_large_step, LIMITS.min_level_hours)
        weak = np.flatnonzero((shorter_side < min_length) | (sizes < LIMITS.min_step))
        if len(weak) == 0:
            break
        weakest = weak[sizes[weak].argmin()]
        del edges[1 + weakest]  # the first edge is the start of the data, and has no step
    return edges


def _refined_to_the_hour(vectors: np.ndarray, edges: list[int]) -> list[int]:
    """Move each inner edge to the nearby hour that best separates the level before it from the level after it."""
    edges = list(edges)
    # The real part of a vector times a segment's rotation is the cosine of its angle from that segment's level.
    rotations = np.exp(-1j * np.radians(_segment_levels(vectors, edges)))
    for i in range(1, len(edges) - 1):
        earliest = max(edges[i] - LIMITS.search_hours, edges[i - 1] + 1)
        latest = min(edges[i] + LIMITS.search_hours, edges[i + 1] - 1)
        advantage_of_earlier_level = (vectors[earliest:latest] * (rotations[i - 1] - rotations[i])).real
        fit_by_position = np.cumsum(np.r_[0, advantage_of_earlier_level])
        edges[i] = earliest + int(np.argmax(fit_by_position))
    return edges


def _segment_levels(vectors: np.ndarray, edges: Sequence[int]) -> FloatArray:
    """Return the circular mean of each segment, in degrees."""
    return _angles(np.add.reduceat(vectors, edges[:-1]))


def _angles(vector_sums: np.ndarray | list[complex]) -> FloatArray:
    return np.degrees(np.angle(vector_sums))
