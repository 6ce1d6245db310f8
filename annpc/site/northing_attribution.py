"""Northing, stage 2: deciding which turbine of a pair caused a step in the difference between their directions.

If a turbine's north moves, the same step shows against all its neighbours. So a step is the turbine's own if most of
its pairs show it. As a check, each pair's step must then equal the turbine's own step minus the neighbour's. Where it
does not, neither turbine is corrected at that time.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from annpc.physics.angles import signed_angle
from annpc.site.northing_pairs import LIMITS as STEP_LIMITS
from annpc.site.northing_pairs import SINCE_TRAINING, DirectionPair, DirectionStep

#: One turbine's pairs, by the name of the neighbour.
Pairs = Mapping[str, DirectionPair]


@dataclass(frozen=True)
class AttributionLimits:
    """Thresholds for matching the steps of different pairs."""

    #: Two steps count as simultaneous if they are at most this many days apart.
    max_days_apart: int = 2
    #: So do two with fewer hours of the pair's data than this between them, as when both lie in one outage.
    max_data_hours_apart: int = 48
    #: Two pairs' measurements of one step may differ by this many degrees, plus this share of its size.
    size_tolerance: float = 5.0
    relative_size_tolerance: float = 0.1
    #: Pairs that must show a step. One pair alone cannot show which of its two turbines moved.
    min_agreeing_pairs: int = 2
    #: Degrees. Where there are several pairs, drift may take one just over the smallest step while the rest stay just
    #: under it. So only this much of a step, left unexplained, is cause for a warning.
    min_unexplained_step: float = 2.5 * STEP_LIMITS.min_step


LIMITS = AttributionLimits()


class UnattributedStep(NamedTuple):
    """A step in a turbine's direction minus a neighbour's, which the own steps of the two do not explain."""

    turbine: str
    neighbour: str
    step: DirectionStep


def attribute_steps(pairs: Mapping[str, Pairs]) -> tuple[dict[str, list[DirectionStep]], list[UnattributedStep]]:
    """Return each turbine's own steps in time order, and the steps of pairs that could not be attributed."""
    own_steps = {name: _majority_steps(own_pairs) for name, own_pairs in pairs.items()}
    unattributed = _unexplained_steps(pairs, own_steps)
    for turbine, neighbour, step in unattributed:
        pair = pairs[turbine][neighbour]
        for name in (turbine, neighbour):
            own_steps[name] = [own for own in own_steps[name] if not _are_simultaneous(own, step, pair)]
    return own_steps, unattributed


def _majority_steps(pairs: Pairs) -> list[DirectionStep]:
    """Return the steps that more than half of a turbine's pairs show, of those that have data at the time."""
    own_steps = []
    already_matched: set[tuple[str, DirectionStep]] = set()
    for neighbour, pair in pairs.items():
        for step in pair.steps:
            if (neighbour, step) in already_matched:
                continue
            with_data = {name: other for name, other in pairs.items() if other is pair or other.covers(step.time)}
            matches = _matching_steps(step, with_data)
            is_majority = len(matches) >= LIMITS.min_agreeing_pairs and len(matches) > len(with_data) / 2
            if is_majority and already_matched.isdisjoint(matches.items()):
                already_matched.update(matches.items())
                own_steps.append(_median_step(step, list(matches.values())))
    return sorted(own_steps, key=lambda step: step.time)


def _matching_steps(step: DirectionStep, pairs: Pairs) -> dict[str, DirectionStep]:
    """Return, for each pair that has one, its nearest step of about the same size and time as `step`."""
    tolerance = LIMITS.size_tolerance + LIMITS.relative_size_tolerance * abs(step.size)
    matches = {}
    for neighbour, pair in pairs.items():
        same_size = [other for other in pair.steps if abs(signed_angle(other.size - step.size)) < tolerance]
        candidates = [other for other in same_size if _are_simultaneous(other, step, pair)]
        if candidates:
            matches[neighbour] = _nearest_step(candidates, step.time)
    return matches


def _median_step(step: DirectionStep, matches: Sequence[DirectionStep]) -> DirectionStep:
    """Combine several pairs' measurements of a step. Sizes are taken relative to `step`, as they wrap at ±180°."""
    size = step.size + np.median([signed_angle(match.size - step.size) for match in matches])
    times = sorted(match.time for match in matches)
    return DirectionStep(time=times[(len(times) - 1) // 2], size=float(size))


def _unexplained_steps(
    pairs: Mapping[str, Pairs], own_steps: Mapping[str, list[DirectionStep]]
) -> list[UnattributedStep]:
    """Return the pairs' steps that differ too much from the turbine's own step minus the neighbour's."""
    unexplained = []
    for turbine, own_pairs in pairs.items():
        for neighbour, pair in own_pairs.items():
            is_only_pair = len(own_pairs) == 1 and len(pairs[neighbour]) == 1
            threshold = STEP_LIMITS.min_step if is_only_pair else LIMITS.min_unexplained_step
            for step in pair.steps:
                turbine_part = _contribution(own_steps[turbine], step, pair)
                neighbour_part = _contribution(own_steps[neighbour], step, pair)
                if abs(signed_angle(step.size - turbine_part + neighbour_part)) >= threshold:
                    unexplained.append(UnattributedStep(turbine, neighbour, step))
    return unexplained


def _contribution(own_steps: Sequence[DirectionStep], pair_step: DirectionStep, pair: DirectionPair) -> float:
    """Return the total size of those of a turbine's own steps that show in `pair` as `pair_step`.

    Several can show as one, if the pair has no data between them.
    """
    simultaneous = [own for own in own_steps if _are_simultaneous(own, pair_step, pair)]
    return sum(own.size for own in simultaneous if _nearest_step(pair.steps, own.time) is pair_step)


def _are_simultaneous(first: DirectionStep, second: DirectionStep, pair: DirectionPair) -> bool:
    """Return whether two steps are too close together for this pair's data to separate them."""
    if SINCE_TRAINING in (first.time, second.time):
        return bool(first.time == second.time)
    days_apart = abs(first.time - second.time) / pd.Timedelta(days=1)
    data_hours_apart = abs(pair.hours.searchsorted(first.time) - pair.hours.searchsorted(second.time))
    return bool(days_apart <= LIMITS.max_days_apart or data_hours_apart < LIMITS.max_data_hours_apart)


def _nearest_step(steps: Sequence[DirectionStep], time: pd.Timestamp) -> DirectionStep:
    return min(steps, key=lambda step: abs(step.time - time))
