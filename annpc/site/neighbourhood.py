"""All that the other turbines in some data have to say of each one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from annpc.errors import warn
from annpc.site.neighbour_model import NeighbourEstimate, NeighbourModel
from annpc.site.neighbour_selection import choose_neighbours
from annpc.site.northing import find_north
from annpc.site.reference_signals import ReferenceSignals, hourly_means, ten_minute_stamps
from annpc.site.sensor_events import SensorEvent, without_sensor_errors


@dataclass(frozen=True)
class Neighbourhood:
    """The default is a turbine alone."""

    others: ReferenceSignals = field(default_factory=dict)  # its neighbours, with their north corrected
    north: Sequence[SensorEvent] | None = None  # its own steps; None if no neighbour could check it
    estimator: NeighbourModel | None = None

    def estimate(self, time: pd.Series) -> NeighbourEstimate | None:
        return self.estimator.estimate(self.others, ten_minute_stamps(time)) if self.estimator and self.others else None

    @property
    def times(self) -> pd.Series:
        """The first and last time of each neighbour that can stand in for the turbine."""
        ends = [table.index[i] for table in self.others.values() if self.estimator and len(table) for i in (0, -1)]
        return pd.Series(ends, dtype="datetime64[us, UTC]")


ALONE = Neighbourhood()


def neighbourhoods(witnesses: ReferenceSignals, estimators: Mapping[str, NeighbourModel]) -> dict[str, Neighbourhood]:
    """A turbine keeps the neighbours that it was trained with. Any other gets those that this data shows."""
    hourly = {name: hourly_means(table) for name, table in witnesses.items()}
    partners = {name: each.neighbours for name, each in estimators.items()}
    if hourly.keys() - partners.keys():
        partners = choose_neighbours({name: table["power"] for name, table in hourly.items()}) | partners
    usual = {
        (name, other): float(offset)
        for name, each in estimators.items()
        for other, offset in zip(each.neighbours, each.offsets, strict=True)
        if np.isfinite(offset)
    }
    north = find_north({name: table["direction"] for name, table in hourly.items()}, partners, usual)
    for doubt in north.doubts:
        warn(doubt)
    mended = {name: without_sensor_errors(table, north.events.get(name, ())) for name, table in witnesses.items()}
    return {
        name: Neighbourhood(
            {other: mended[other] for other in others if other in mended}, north.events.get(name), estimators.get(name)
        )
        for name, others in partners.items()
    }
