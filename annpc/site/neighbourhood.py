"""Choose each turbine's neighbours, check its north against theirs, and return both for each turbine.

Training and monitoring differ in where the neighbours and the true north come from, so each has a function.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from annpc.errors import warn
from annpc.site.layout import Layout
from annpc.site.neighbour_model import NeighbourModel
from annpc.site.neighbour_selection import choose_neighbours
from annpc.site.northing import Northing, check_northing
from annpc.site.reference_signals import ReferenceSignals
from annpc.site.sensor_events import SensorEvent, without_sensor_errors


@dataclass(frozen=True)
class NeighbourData:
    """One turbine's reference signals. They are loaded on demand, as a whole fleet's may not fit in memory."""

    load: Callable[[], pd.DataFrame]
    hourly: pd.DataFrame  # their `hourly_means`


@dataclass(frozen=True)
class NorthedNeighbour:
    """One turbine's reference signals, with the spells in which its north was off."""

    load: Callable[[], pd.DataFrame]
    north: Sequence[SensorEvent]

    def signals(self) -> pd.DataFrame:
        return without_sensor_errors(self.load(), self.north)


@dataclass(frozen=True)
class Neighbourhood:
    """What the rest of the site provides for one turbine. The default is a turbine alone."""

    neighbours: Mapping[str, NorthedNeighbour] = field(default_factory=dict)
    north: Sequence[SensorEvent] | None = (
        None  # the spells in which its north was off; None if no neighbour could check it
    )
    neighbour_model: NeighbourModel | None = None  # which estimates its power from the neighbours' signals

    def signals(self) -> ReferenceSignals:
        return {name: neighbour.signals() for name, neighbour in self.neighbours.items()}


ALONE = Neighbourhood()


def neighbourhoods_for_training(
    references: Mapping[str, NeighbourData], layout: Layout | None, max_neighbours: int
) -> dict[str, Neighbourhood]:
    """Choose each turbine's neighbours from the training rows. The true north is the last that held for a month."""
    neighbours = choose_neighbours(_hourly(references, "power"), layout)
    spans = {name: (each.hourly.index[0], each.hourly.index[-1]) for name, each in references.items()}
    north = check_northing(_hourly(references, "direction"), neighbours, training_spans=spans)
    most_alike = {name: others[:max_neighbours] for name, others in neighbours.items()}
    return _neighbourhoods(references, most_alike, north, neighbour_models={})


def neighbourhoods_for_monitoring(
    references: Mapping[str, NeighbourData], neighbour_models: Mapping[str, NeighbourModel]
) -> dict[str, Neighbourhood]:
    """A turbine with a neighbour model keeps the neighbours and the north of its training.

    Any other gets the neighbours that this data shows, which can check its north but cannot estimate its power.
    """
    neighbours = {name: model.neighbours for name, model in neighbour_models.items()}
    if references.keys() - neighbours.keys():
        neighbours = choose_neighbours(_hourly(references, "power")) | neighbours
    north = check_northing(_hourly(references, "direction"), neighbours, _offsets_in_training(neighbour_models))
    return _neighbourhoods(references, neighbours, north, neighbour_models)


def _hourly(references: Mapping[str, NeighbourData], column: str) -> dict[str, pd.Series]:
    return {name: reference.hourly[column] for name, reference in references.items()}


def _offsets_in_training(neighbour_models: Mapping[str, NeighbourModel]) -> dict[tuple[str, str], float]:
    """Return, for each turbine and neighbour, the turbine's mean direction less the neighbour's [°]."""
    offsets = {}
    for name, model in neighbour_models.items():
        for neighbour, offset in zip(model.neighbours, model.offsets, strict=True):
            if np.isfinite(offset):
                offsets[name, neighbour] = float(offset)
    return offsets


def _neighbourhoods(
    references: Mapping[str, NeighbourData],
    neighbours: Mapping[str, Sequence[str]],
    north: Northing,
    neighbour_models: Mapping[str, NeighbourModel],
) -> dict[str, Neighbourhood]:
    for message in north.unattributed:
        warn(message)
    northed = {name: NorthedNeighbour(each.load, north.events.get(name, ())) for name, each in references.items()}
    found = {}
    for name, others in neighbours.items():
        in_the_data = {other: northed[other] for other in others if other in northed}
        found[name] = Neighbourhood(in_the_data, north.events.get(name), neighbour_models.get(name))
    return found
