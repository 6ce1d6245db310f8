"""A manufacturer's curve: a short table of wind speed and power."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from annpc.errors import AnnpcError
from annpc.scada.options import FileOptions, ReadOptions
from annpc.scada.provenance import Provenance
from annpc.scada.reading import Reader, Source
from annpc.turbine import DEFAULT_CUT_OUT, Turbine

_WINDPOWERLIB = FileOptions(columns={"power": "value"}, units={"power": "W"})


def read_datasheet(source: Source, options: ReadOptions | None = None) -> pd.DataFrame:
    """Return the points [m/s, kW] in order of wind speed."""
    data = Reader(options or ReadOptions(), remembered=_WINDPOWERLIB, required=("wind_speed", "power")).read(source)
    points = data[["wind_speed", "power"]].dropna().drop_duplicates().sort_values("wind_speed", kind="stable")
    if (points["power"] > 0).sum() < 3 or points["wind_speed"].duplicated().sum() > 2:
        raise AnnpcError(
            f"{Provenance.of(data).source} is not one power curve: that has one power for each of several wind speeds. "
            "For measured data, use annpc train."
        )
    # A table may list the cut-out speed twice, at full power and at none.
    return points.drop_duplicates("wind_speed").reset_index(drop=True)


def datasheet_turbine(points: pd.DataFrame, given: Mapping[str, Any]) -> Turbine:
    """Cut-in is the first point with power, and rated speed the first at 99.5% of the maximum."""
    producing = points[points["power"] > 0]
    speed, top = producing["wind_speed"], producing["power"].max()
    rated_speed = speed[producing["power"] >= 0.995 * top].min()
    ends = speed.max() > rated_speed and (speed.max() >= 20 or speed.max() < points["wind_speed"].max())
    ratings = {
        "rated_power": top,
        "cut_in": max(speed.min(), 0.1),
        "rated_speed": rated_speed,
        "cut_out": speed.max() if ends else max(DEFAULT_CUT_OUT, rated_speed + 1),
    }
    if rated_speed <= speed.min():
        raise AnnpcError("The curve starts at its full power. Give points from cut-in upwards.")
    return Turbine(**ratings | dict(given))
