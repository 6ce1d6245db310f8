"""Writes a power curve as CSV: a plain table, or the one that windpowerlib reads."""

import pandas as pd

from annpc.export.curve import ExportCurve
from annpc.output.text import to_csv


def plain_csv(curve: ExportCurve) -> str:
    """Return the wind speed [m/s], the power [kW], a column for each condition, and any thrust coefficient."""
    table = pd.DataFrame({"wind_speed": curve.speed, "power": curve.power, **curve.conditions})
    if curve.thrust is not None:
        header = "estimated_thrust_coefficient" if curve.thrust_is_estimated else "thrust_coefficient"
        table[header] = curve.thrust
    return to_csv(table)


def windpowerlib_csv(curve: ExportCurve) -> str:
    """Return the wind speed [m/s], and the power [W] under the header "value"."""
    table = pd.DataFrame({"wind_speed": curve.speed, "value": curve.power_watts.round(1)})
    return to_csv(table)
