"""The picture and the first rows by which a user checks how an export was read."""

import pandas as pd

from annpc.report.figure import Figure, axis_label, panels
from annpc.report.formatting import round_for_display
from annpc.report.scatter import draw_rows
from annpc.scada.provenance import Provenance
from annpc.scada.time.site_clock import SiteClock

FIRST_ROWS = 5
#: Rows in the picture. More would slow each redrawing.
MAX_POINTS = 2500
_SHOWN_SIGNALS = ("wind_speed", "power", "wind_direction", "temperature", "pitch", "rotor_speed")


def curve_figure(rows: pd.DataFrame) -> Figure:
    """Draw one turbine's flagged rows."""
    figure, (panel,) = panels(height=360)
    draw_rows(panel, rows, Provenance.of(rows).power_unit, MAX_POINTS, is_sample=True)
    figure.layout["margin"]["t"] = 60  # room for a legend of two lines
    return figure


def first_rows(rows: pd.DataFrame, time_zone: str | None) -> pd.DataFrame:
    """Return the first rows as annpc has them, with their times by the site's clock."""
    head = rows.head(FIRST_ROWS)
    labels = {name: axis_label(name) for name in _SHOWN_SIGNALS} | {
        "power": f"Power [{Provenance.of(rows).power_unit}]"
    }
    table = round_for_display(head.filter(_SHOWN_SIGNALS).rename(columns=labels))
    if "time" in head:
        clock = SiteClock(time_zone)
        table.insert(0, f"Start [{clock}]", clock.local(head["time"]).dt.strftime("%Y-%m-%d %H:%M"))
    return table
