"""A farm's layout: the turbines' positions, read from the user's table, to limit the choice of neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from annpc.errors import AnnpcError, quoted, warn
from annpc.scada.columns.headers import fold, split_unit
from annpc.scada.columns.words import match_header
from annpc.scada.formats.opening import frame_table
from annpc.scada.formats.table import Table
from annpc.scada.table_reader import NamedColumns, TableKind
from annpc.schema import BoolArray, FloatArray

#: Metres. Turbines that stand further apart share the weather, but not the wind.
MAX_NEIGHBOUR_DISTANCE = 10_000.0
#: The nearest turbines that are candidates, for each neighbour wanted. Correlation then chooses among them.
CANDIDATES_PER_NEIGHBOUR = 2
#: Metres. No farm is this small, so its coordinates must be degrees that were taken for metres.
MIN_FARM_EXTENT = 20

_EARTH_RADIUS = 6_371_000.0  # m
#: The headers by which each column of a layout is recognised, as `fold` spells them.
_HEADERS = {
    "latitude": {"lat", "latitude", "latitudedeg", "breite", "breitengrad"},
    "longitude": {"lon", "lng", "long", "longitude", "longitudedeg", "lange", "langengrad"},
    "east": {"x", "xm", "east", "eastm", "easting", "utmx", "utmeast", "utmeasting", "rechtswert"},
    "north": {"y", "ym", "north", "northm", "northing", "utmy", "utmnorth", "utmnorthing", "hochwert"},
    "name": {"name", "id", "title", "turbineid", "turbine", "wtg"},
}


@dataclass(frozen=True)
class Layout:
    """Where the turbines stand."""

    #: Metres, by turbine: (east, north), or (x, y, z) from the Earth's centre. Only distances between them are used.
    positions: dict[str, FloatArray]

    @classmethod
    def read(cls, source: Path | pd.DataFrame) -> Self:
        """Read a table of turbine names with latitude and longitude in degrees, or east and north in metres."""
        if isinstance(source, pd.DataFrame):
            table = frame_table(source)
        else:
            table = _LAYOUTS.first_table_in(source, fits=lambda table: _needed_columns(table) is not None)
        positions = _needed_columns(table)
        if positions is None:
            raise AnnpcError(
                f'{table.source}: a layout needs "turbine_id", and "latitude" and "longitude" or "east" and "north". '
                f"It has {quoted(table.names)}."
            )

        columns = NamedColumns(table, positions)
        in_degrees = "latitude" in columns
        first, second = [columns.numbers(role, decimal=".").values for role in positions if role != "name"]
        points = _earth_centred(first, second, table.source) if in_degrees else np.column_stack([first, second])

        has_position = np.isfinite(first + second)
        points = points[has_position]
        if len(points) > 1 and np.ptp(points, axis=0).max() < MIN_FARM_EXTENT:
            raise AnnpcError(
                f"{table.source}: the turbines stand within {MIN_FARM_EXTENT} m. "
                'Name degrees "latitude" and "longitude".'
            )
        names = columns.names("name")[has_position]
        if names.duplicated().any():
            raise AnnpcError(
                f"{table.source}: {quoted(names[names.duplicated()][:1])} stands twice. Give each turbine once."
            )
        return cls(dict(zip(names, points, strict=True)))

    def check_names(self, names: Sequence[str]) -> None:
        """Warn if the layout lacks some of the data's turbines, and raise an error if it lacks them all."""
        missing = [name for name in names if name not in self.positions]
        if len(missing) == len(names):
            raise AnnpcError(
                f"The layout has {quoted(self.positions)}, and the data {quoted(names)}. Use the same names."
            )
        if missing:
            warn(f"The layout lacks {quoted(missing)}, whose neighbours are chosen by power alone.")

    def may_be_neighbours(self, name: str, names: Sequence[str], max_neighbours: int) -> BoolArray:
        """Mark the candidates among `names` for one turbine's neighbours: the nearest, and any without a position."""
        if name not in self.positions:
            return np.ones(len(names), bool)
        distances = np.array([self._distance(name, other) for other in names])
        is_unknown = np.isnan(distances)
        candidate_count = CANDIDATES_PER_NEIGHBOUR * max_neighbours + 1  # the turbine itself is the nearest
        nearest = np.sort(distances[~is_unknown])[:candidate_count]
        return is_unknown | (distances <= min(nearest[-1], MAX_NEIGHBOUR_DISTANCE))

    def _distance(self, name: str, other: str) -> float:
        """Return the distance in metres, or NaN if the other turbine has no position."""
        if other not in self.positions:
            return np.nan
        return float(np.linalg.norm(self.positions[other] - self.positions[name]))


_LAYOUTS = TableKind(is_name=lambda cell: _column_of(cell) is not None, words=("länge", "längengrad"))


def _needed_columns(table: Table) -> dict[str, int] | None:
    """Return the positions of the name and of two coordinates, in degrees if it has those; or None if it lacks any."""
    columns = _find_columns(table.names)
    for needed in (("name", "latitude", "longitude"), ("name", "east", "north")):
        if all(column in columns for column in needed):
            return {column: columns[column] for column in needed}
    return None


def _find_columns(headers: Sequence[str]) -> dict[str, int]:
    """Return the position of each layout column. The leftmost match counts, but a bare "id" only as a last resort."""
    by_preference = sorted(range(len(headers)), key=lambda position: fold(headers[position]) == "id")
    columns: dict[str, int] = {}
    for position in by_preference:
        column = _column_of(headers[position])
        if column is not None:
            columns.setdefault(column, position)
    return columns


def _column_of(header: str) -> str | None:
    """Return the key of `_HEADERS` that a header stands for, if any."""
    scada_meaning = match_header(header)
    if (scada_meaning and scada_meaning.column == "turbine_id") or fold(header) == "windturbine":
        return "name"
    without_unit = fold(split_unit(header)[0])
    for column, spellings in _HEADERS.items():
        if without_unit in spellings:
            return column
    return None


def _earth_centred(latitude: FloatArray, longitude: FloatArray, source: str) -> FloatArray:
    """Convert degrees to (x, y, z) in metres on a spherical Earth, with a row for each turbine."""
    if np.any(np.abs(latitude) > 90) or np.any(np.abs(longitude) > 360):
        raise AnnpcError(f'{source}: those are no degrees. Name metres "east" and "north".')
    latitude, longitude = np.radians(latitude), np.radians(longitude)
    x = np.cos(latitude) * np.cos(longitude)
    y = np.cos(latitude) * np.sin(longitude)
    z = np.sin(latitude)
    return _EARTH_RADIUS * np.column_stack([x, y, z])
