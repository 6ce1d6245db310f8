"""Where the turbines stand."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from annpc.errors import AnnpcError, quoted, warn
from annpc.scada.columns.headers import fold, split_unit
from annpc.scada.columns.signals import turbine_names
from annpc.scada.columns.words import understand
from annpc.scada.formats.numbers import decimal_mark, read_numbers
from annpc.scada.formats.opening import frame_table, open_tables
from annpc.scada.formats.sources import contents
from annpc.scada.formats.table import Table
from annpc.schema import BoolArray, FloatArray

_HEADERS = {
    "latitude": "lat latitude latitudedeg breite breitengrad",
    "longitude": "lon lng long longitude longitudedeg lange langengrad",
    "east": "x xm east eastm easting utmx utmeast utmeasting rechtswert",
    "north": "y ym north northm northing utmy utmnorth utmnorthing hochwert",
    "name": "name id title turbineid turbine wtg",
}
_EARTH_RADIUS = 6_371_000.0
_FURTHEST = 10_000.0  # m; beyond this, turbines share the weather but not the wind


@dataclass(frozen=True)
class Layout:
    positions: dict[str, FloatArray]  # in metres, on a plane or through the Earth

    @classmethod
    def read(cls, source: Path | pd.DataFrame) -> Self:
        """Read a table of turbine names with latitude and longitude [°], or east and north [m]."""
        table = frame_table(source) if isinstance(source, pd.DataFrame) else _open(source)
        by_rank = sorted(enumerate(table.names), key=lambda column: (fold(column[1]) == "id", column[0]), reverse=True)
        found = {_meaning(name): i for i, name in by_rank}
        axes = ("latitude", "longitude") if {"latitude", "longitude"} <= found.keys() else ("east", "north")
        if not {"name", *axes} <= found.keys():
            raise AnnpcError(
                f'{table.source}: a layout needs "turbine_id", and "latitude" and "longitude" or "east" and "north". '
                f"It has {quoted(table.names)}."
            )
        names, *cells = table.load([found[column] for column in ("name", *axes)])
        first, second = (read_numbers(each, decimal_mark(cells) or ".", table.source).values for each in cells)
        placed = np.isfinite(first + second)
        points = _on_the_earth(first, second, table.source) if axes[0] == "latitude" else np.c_[first, second]
        if placed.sum() > 1 and np.ptp(points[placed], axis=0).max() < 20:
            raise AnnpcError(
                f'{table.source}: the turbines stand within 20 m. Name degrees "latitude" and "longitude".'
            )
        return cls(dict(zip(turbine_names(names)[placed], points[placed], strict=True)))

    def check_names(self, names: Sequence[str]) -> None:
        lacking = [name for name in names if name not in self.positions]
        if len(lacking) == len(names):
            raise AnnpcError(
                f"The layout has {quoted(self.positions)}, and the data {quoted(names)}. Use the same names."
            )
        if lacking:
            warn(f"The layout lacks {quoted(lacking)}, whose neighbours are chosen by power alone.")

    def may_be_neighbours(self, name: str, names: Sequence[str], most: int) -> BoolArray:
        """Mark the nearest few, in any direction, and those that have no position."""
        if name not in self.positions:
            return np.ones(len(names), bool)
        own = self.positions[name]
        distance = np.array([np.linalg.norm(self.positions.get(other, own * np.nan) - own) for other in names])
        reach = np.sort(distance[np.isfinite(distance)])[: 2 * most + 1][-1]
        return ~(distance > min(reach, _FURTHEST))


def _open(path: Path) -> Table:
    name, content = next(contents(path))
    return open_tables(name, content, lambda cell: _meaning(cell) is not None)[0]


def _meaning(header: str) -> str | None:
    if ((known := understand(header)) and known.column == "turbine_id") or fold(header) == "windturbine":
        return "name"
    return next((meaning for meaning, words in _HEADERS.items() if fold(split_unit(header)[0]) in words.split()), None)


def _on_the_earth(latitude: FloatArray, longitude: FloatArray, source: str) -> FloatArray:
    if np.any(np.abs(latitude) > 90) or np.any(np.abs(longitude) > 360):
        raise AnnpcError(f'{source}: those are no degrees. Name metres "east" and "north".')
    up, around = np.radians(latitude), np.radians(longitude)
    return _EARTH_RADIUS * np.c_[np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)]
