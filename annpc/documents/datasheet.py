"""Reads a manufacturer's power curve, a short table of wind speed and power, and derives the turbine's ratings."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
import pyarrow as pa

from annpc.errors import AnnpcError, warn
from annpc.scada.formats.numbers import as_text
from annpc.scada.formats.table import Table
from annpc.scada.options import FileOptions, ReadOptions
from annpc.scada.provenance import Provenance
from annpc.scada.reading import Reader, Source
from annpc.turbine import DEFAULT_CUT_OUT, Turbine


@dataclass(frozen=True)
class DatasheetLimits:
    """Thresholds for reading a datasheet."""

    #: Points with power. Fewer do not describe a curve.
    min_producing_points: int = 3
    #: Points that repeat a wind speed. A datasheet may list cut-in and cut-out twice; measured data repeats many.
    max_repeated_speeds: int = 2
    #: Share of the highest power from which a point counts as rated, since a curve may approach it slowly.
    rated_power_share: float = 0.995
    #: m/s. A table that ends with power at a lower speed is taken to be cut short, and not to end at cut-out.
    min_implied_cut_out: float = 20
    #: m/s. Keeps cut-in positive for a table that has power at zero wind.
    min_cut_in: float = 0.1
    #: m/s. Keeps an assumed cut-out above the rated speed.
    min_cut_out_above_rated: float = 1


LIMITS = DatasheetLimits()

_SPEED_RANGE = r"^(\d\d?(?:[.,]\d+)?)\s*(?:-|–|to|bis|\.\.\.?|…)\s*(\d\d(?:[.,]\d+)?)$"
#: windpowerlib's curves have their power in watts, in a column named "value". This applies where there is one.
_WINDPOWERLIB_OPTIONS = FileOptions(columns={"power": "value"}, units={"power": "W"})


def read_datasheet(source: Source, options: ReadOptions | None = None) -> pd.DataFrame:
    """Return the points, `wind_speed` [m/s] and `power` [kW], in order of wind speed."""
    reader = Reader(
        options or ReadOptions(),
        remembered=_WINDPOWERLIB_OPTIONS,
        required=("wind_speed", "power"),
        prepare=_with_ranges_spelt_out,
    )
    data = reader.read(source)
    for note in Provenance.of(data).notes:
        if "unreadable cells" in note:  # each point of a short table counts
            warn(f"{Provenance.of(data).source}: {note}")
    has_no_speed = data["wind_speed"].isna() & (data["power"] > 0)
    if has_no_speed.any():
        example = data["power"][has_no_speed].iloc[0]
        warn(f"{Provenance.of(data).source}: a power with no wind speed is left out, such as {example:g} kW.")
    points = data[["wind_speed", "power"]].dropna().drop_duplicates().sort_values("wind_speed", kind="stable")
    producing_points = (points["power"] > 0).sum()
    repeated_speeds = points["wind_speed"].duplicated().sum()
    if producing_points < LIMITS.min_producing_points or repeated_speeds > LIMITS.max_repeated_speeds:
        raise AnnpcError(
            f"{Provenance.of(data).source} is not one power curve: that has one power for each of several wind speeds. "
            "For measured data, use annpc train."
        )
    # A table may list the cut-out speed twice, at full power and at none.
    return points.drop_duplicates("wind_speed").reset_index(drop=True)


def _with_ranges_spelt_out(table: Table) -> Table:
    """Turn a row for a range of wind speeds, such as 13-25, into a row for each end of it."""
    columns = [as_text(cells).astype(object) for cells in table.load(range(len(table.names)))]
    ends = [column.str.extract(_SPEED_RANGE) for column in columns]
    if not any(each[0].notna().any() for each in ends):
        return table
    has_range = pd.concat([each[0] for each in ends], axis=1).notna().any(axis=1)
    cells = []
    for column, each in zip(columns, ends, strict=True):
        cells.append(pa.chunked_array([[*each[0].fillna(column), *each[1].fillna(column)[has_range]]], pa.string()))
    return replace(table, load=lambda positions: [cells[position] for position in positions], load_sample=None)


def datasheet_turbine(points: pd.DataFrame, given: Mapping[str, Any]) -> Turbine:
    """Return the ratings that a datasheet shows, with those that the user has `given` in their place.

    Cut-in is the first point with power, and rated speed the first at nearly the highest power. Cut-out is the last
    point with power if the table reaches that far, and else the default.
    """
    producing = points[points["power"] > 0]
    first_speed = producing["wind_speed"].min()
    last_speed = producing["wind_speed"].max()
    rated_power = producing["power"].max()
    is_rated = producing["power"] >= LIMITS.rated_power_share * rated_power
    rated_speed = producing["wind_speed"][is_rated].min()
    if rated_speed <= first_speed:
        raise AnnpcError("The curve starts at its full power. Give points from cut-in upwards.")

    falls_to_zero = last_speed < points["wind_speed"].max()
    reaches_cut_out = last_speed > rated_speed and (falls_to_zero or last_speed >= LIMITS.min_implied_cut_out)
    assumed_cut_out = max(DEFAULT_CUT_OUT, rated_speed + LIMITS.min_cut_out_above_rated)
    ratings = {
        "rated_power": rated_power,
        "cut_in": max(first_speed, LIMITS.min_cut_in),
        "rated_speed": rated_speed,
        "cut_out": last_speed if reaches_cut_out else assumed_cut_out,
    }
    ratings.update(given)
    return Turbine(**ratings)
