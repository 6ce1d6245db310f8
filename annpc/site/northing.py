"""Northing: finding the spells in which a turbine's direction signal is offset, by comparison with its neighbours.

The zero of a nacelle's direction can jump, which misleads any model that takes the direction as an input. From hourly
directions, `check_northing` works in three stages:

1. `northing_pairs` finds the steps in the difference between each turbine's direction and each neighbour's.
2. `northing_attribution` attributes a step to the turbine that shows it against most of its neighbours. Where that is
   ambiguous, as with only two turbines or with two that step at once, there is a warning and no correction.
3. `northing_spells` chooses which of a turbine's levels is its true north, and lists the spells at other levels.

For a turbine without neighbours, see `lone_northing`.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import circmean

from annpc.site.northing_attribution import UnattributedStep, attribute_steps
from annpc.site.northing_pairs import HOUR, SINCE_TRAINING, DirectionPair, compare_directions
from annpc.site.northing_spells import Span, offset_spells
from annpc.site.sensor_events import SensorEvent

#: Degrees, by (turbine, neighbour): the turbine's mean direction minus the neighbour's.
Offsets = Mapping[tuple[str, str], float]


@dataclass(frozen=True)
class Northing:
    """The result of the northing check of a fleet."""

    #: Each turbine's spells with an offset. A turbine that no neighbour could check has no entry.
    events: dict[str, list[SensorEvent]]
    #: A warning for each pair of turbines with a step that could not be attributed to either.
    unattributed: list[str]


def check_northing(
    directions: Mapping[str, pd.Series],
    neighbours: Mapping[str, Collection[str]],
    training_offsets: Offsets | None = None,
    training_spans: Mapping[str, Span] | None = None,
) -> Northing:
    """Find each turbine's spells with an offset of north.

    `directions` has each turbine's hourly direction in degrees, and `neighbours` has its neighbours. The last two
    arguments decide which level counts as true north:

    - When monitoring, give `training_offsets`, the pairs' offsets in training. True north is then that of training.
    - When training, give `training_spans`, each turbine's training period. True north is then the last one that held
      for long in that period, which later data is most likely to share.
    - With neither, true north is normally the first in the data.
    """
    pairs = {name: _pairs_of(name, neighbours.get(name, ()), directions, training_offsets or {}) for name in directions}
    own_steps, unattributed = attribute_steps(pairs)

    events = {}
    for name, own_pairs in pairs.items():
        if own_pairs:
            hours = directions[name].index
            data_span = (hours[0], hours[-1] + HOUR)
            training_span = training_spans.get(name) if training_spans else None
            events[name] = offset_spells(own_steps[name], own_pairs.values(), data_span, training_span)
    return Northing(events=events, unattributed=_warnings(unattributed))


def mean_offset(own: pd.Series, other: pd.Series) -> float:
    """Return the circular mean of one direction minus another, from −180 to 180°; or NaN if they share no time."""
    differences = (own - other).dropna().to_numpy(float)
    if len(differences) == 0:
        return np.nan
    return float(circmean(differences, low=-180, high=180))


def _pairs_of(
    name: str, neighbours: Collection[str], directions: Mapping[str, pd.Series], training_offsets: Offsets
) -> dict[str, DirectionPair]:
    """Compare a turbine with each neighbour that shares enough hours with it."""
    pairs = {}
    for neighbour in neighbours:
        if neighbour not in directions:
            continue
        pair = compare_directions(directions[name], directions[neighbour], training_offsets.get((name, neighbour)))
        if pair is not None:
            pairs[neighbour] = pair
    return pairs


def _warnings(unattributed: list[UnattributedStep]) -> list[str]:
    """Return one warning for each pair of turbines, about the last of its steps in the list."""
    by_pair = {}
    for turbine, neighbour, step in unattributed:
        names = " and ".join(sorted([turbine, neighbour]))
        when = "since training" if step.time == SINCE_TRAINING else f"by {step.time:%Y-%m-%d}"
        by_pair[frozenset([turbine, neighbour])] = (
            f"North has moved by {abs(step.size):.0f}° between {names}, {when}. "
            "The other turbines cannot tell which is at fault, so nothing is corrected."
        )
    return sorted(by_pair.values())
