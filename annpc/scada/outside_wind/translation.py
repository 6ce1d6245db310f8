"""Rewrite a weather model's table with annpc's own columns: one wind speed, its direction and shear, and the air's."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from annpc.physics.angles import bearing
from annpc.physics.shear import shear_exponent
from annpc.scada.formats.table import Table
from annpc.scada.outside_wind.headers import (
    DIRECTION,
    EASTWARD,
    NORTHWARD,
    PRESSURE,
    SPEED,
    TEMPERATURE,
    WeatherHeader,
)
from annpc.scada.table_reader import NamedColumns
from annpc.scada.units import convert, parse_unit
from annpc.schema import FloatArray

#: Metres. Of several heights the nearest to this is taken, as most hubs are near it.
USUAL_HUB_HEIGHT = 100
#: Any value this far below zero stands for a missing one, as −999 and −9999 do.
MISSING_BELOW = -900
#: So does a speed of this or more, in any unit, as 999 does.
MAX_SPEED = 250
#: m/s. Shear is worked out from no lower speeds, as the ratio of two calms means nothing.
MIN_SPEED_FOR_SHEAR = 0.5

#: NASA POWER's columns of the time.
_DATE_PARTS = {"YEAR": "year", "MO": "month", "DY": "day", "HR": "hour"}
_Positions = Mapping[tuple[str, int | None], int]


def height_in(header: str | None) -> int | None:
    """Return the height [m] in the header of a wind speed that `translated` made."""
    match = re.fullmatch(r"wind speed at (\d+) m.*", header or "")
    return int(match[1]) if match else None


def translated(table: Table, wanted_height: int | None = None) -> Table:
    """Return the table as it is, unless its headers give winds as a weather model does."""
    table = _with_one_time_column(_with_stated_zone(table))
    headers = {position: header for position, name in enumerate(table.names) if (header := WeatherHeader.parse(name))}
    positions = {(header.quantity, header.height): position for position, header in headers.items()}
    speeds_by_height = {at: _speed(table, headers, positions, at) for at in _heights_with_a_speed(headers, positions)}
    heights = [at for at, (speed, _) in speeds_by_height.items() if np.isfinite(speed).any()]
    if not heights:
        return table

    # A speed with no height, beside others that have one, is taken to be that at the hubs.
    height = min(heights, key=lambda at: abs((at or USUAL_HUB_HEIGHT + 1) - (wanted_height or USUAL_HUB_HEIGHT)))
    speed, unit = speeds_by_height[height]
    name = f"wind speed at {height} m" if height else "wind speed"
    columns = {f"{name} [{unit}]" if unit else name: speed}
    direction = _direction(table, positions, height)
    if direction is not None:
        columns["wind_direction"] = direction
    lowest = heights[0]
    if height and lowest and lowest < height:
        speeds = np.column_stack([_in_mps(*speeds_by_height[lowest]), _in_mps(speed, unit)])
        columns["wind_shear"] = shear_exponent(speeds.clip(min=MIN_SPEED_FOR_SHEAR), np.array([lowest, height], float))
    for quantity in (TEMPERATURE, PRESSURE):
        near_ground = sorted((at or 0, position) for (each, at), position in positions.items() if each == quantity)
        if near_ground:
            columns |= _air_column(table, quantity, near_ground[0][1])
    return _with_columns(table, dropped=list(headers), added=columns)


def _heights_with_a_speed(headers: Mapping[int, WeatherHeader], positions: _Positions) -> list[int | None]:
    """Return them from the lowest. None, at the end, stands for a wind that states no height."""
    of_winds = sorted({header.height or 0 for header in headers.values() if header.is_wind_at_a_height})
    with_pair = [height for _, height in positions if {(EASTWARD, height), (NORTHWARD, height)} <= positions.keys()]
    heights: list[int | None] = [height for height in of_winds if height in with_pair or (SPEED, height) in positions]
    has_bare_speed = None in with_pair or ((SPEED, None) in positions and bool(heights))
    return [*heights, None] if has_bare_speed else heights


def _numbers(table: Table, position: int) -> FloatArray:
    values = NamedColumns(table, {"value": position}).numbers("value").values
    return np.where(values > MISSING_BELOW, values, np.nan)


def _speed(
    table: Table, headers: Mapping[int, WeatherHeader], positions: _Positions, height: int | None
) -> tuple[FloatArray, str | None]:
    """Return the speed at a height, and any unit that its header or the row under it states."""
    if (SPEED, height) in positions:
        position = positions[SPEED, height]
        speed = _numbers(table, position)
    else:
        position = positions[EASTWARD, height]
        speed = np.hypot(_numbers(table, position), _numbers(table, positions[NORTHWARD, height]))
    with_row_below = WeatherHeader.parse(" ".join([table.names[position], *table.subheader_cells(position)]))
    speed = np.where(speed < MAX_SPEED, speed, np.nan)
    return speed, headers[position].unit or (with_row_below.unit if with_row_below else None)


def _in_mps(speed: FloatArray, unit: str | None) -> FloatArray:
    return convert(SPEED, speed, parse_unit(unit or "m/s"))


def _direction(table: Table, positions: _Positions, height: int | None) -> FloatArray | None:
    """Return where the wind comes from, at the nearest height that has it. u and v say where it goes to."""
    heights = [at for quantity, at in positions if quantity in (DIRECTION, EASTWARD)]
    for at in sorted(heights, key=lambda at: abs((at or 0) - (height or 0))):
        if (DIRECTION, at) in positions:
            return _numbers(table, positions[DIRECTION, at])
        if (NORTHWARD, at) in positions:
            return bearing(-_numbers(table, positions[EASTWARD, at]), -_numbers(table, positions[NORTHWARD, at]))
    return None


def _air_column(table: Table, quantity: str, position: int) -> dict[str, FloatArray]:
    """Only Fahrenheit must be stated. The size of the values shows any other unit."""
    is_fahrenheit = quantity == TEMPERATURE and "°F" in table.names[position]
    return {f"{quantity} [°F]" if is_fahrenheit else quantity: _numbers(table, position)}


def _with_stated_zone(table: Table) -> Table:
    """Open-Meteo gives local times, with their one offset from UTC in two lines above the header."""
    lines = [line.split() for line in table.preamble.splitlines()]
    if len(lines) < 2 or "utc_offset_seconds" not in lines[0]:
        return table
    seconds = int(float(lines[1][lines[0].index("utc_offset_seconds")]))
    hours, minutes = divmod(abs(seconds) // 60, 60)
    return replace(table, preamble=f"Time zone: {'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}")


def _with_one_time_column(table: Table) -> Table:
    if not set(_DATE_PARTS) <= set(table.names):
        return table
    positions = {part: table.names.index(name) for name, part in _DATE_PARTS.items()}
    parts = pd.DataFrame({part: _numbers(table, position) for part, position in positions.items()})
    return _with_columns(table, list(positions.values()), {"time": pd.to_datetime(parts, errors="coerce").to_numpy()})


def _with_columns(table: Table, dropped: Sequence[int], added: Mapping[str, np.ndarray]) -> Table:
    kept = [position for position in range(len(table.names)) if position not in dropped]
    below = [[row[position] if position < len(row) else "" for position in kept] for row in table.below]
    names = [*(table.names[position] for position in kept), *added]
    load = partial(_load, table, kept, list(added.values()))
    return Table(table.source, names, load, below, table.preamble, table.notes, sheet=table.sheet)


def _load(
    table: Table, kept: Sequence[int], added: Sequence[np.ndarray], columns: Sequence[int]
) -> list[pa.ChunkedArray]:
    return [
        table.load([kept[column]])[0]
        if column < len(kept)
        else pa.chunked_array([pa.array(added[column - len(kept)], from_pandas=True)])
        for column in columns
    ]
