"""Rows of wind speed and power, coloured by their flag."""

from itertools import cycle

import numpy as np
import pandas as pd

from annpc.analysis.thinning import thinned
from annpc.report.figure import BROWN, DARK, GREEN, GREY, ORANGE, PINK, RED, SKY, SPEED_LABEL, Panel, literal
from annpc.schema import OK, signal

MOST_POINTS = 6000  # a browser draws these at once, and prints them
_HEALTHY = (OK, "running")
_COLOURS = {"stopped": DARK, "curtailment": ORANGE, "curtailed": ORANGE, "icing": SKY, "iced": SKY, "outlier": RED}
_OTHER_COLOURS = (GREEN, PINK, BROWN, "#7b3294", "#a6a600", "#00a0a0", "#800000")
_ALSO_SHOWN = ("wind_direction", "temperature", "pitch")


def draw_rows(panel: Panel, rows: pd.DataFrame, unit: str, most: int = MOST_POINTS, is_sample: bool = False) -> None:
    """Pointing at a row shows its time, values and flag. The legend counts the rows, unless they are a sample."""
    counts = rows["flag"].value_counts()
    shown = thinned(rows.assign(row=np.arange(1, len(rows) + 1)), most)
    dated, others = "time" in shown, cycle(_OTHER_COLOURS)
    extra = [name for name in _ALSO_SHOWN if name in shown]
    lines = ["%{text} UTC" if dated else "row %{text}", "%{x:.2f} m/s", f"%{{y:,.1f}} {unit}"]
    lines += [f"{signal(name).label} %{{customdata[{i}]:.1f}} {signal(name).unit}" for i, name in enumerate(extra)]
    groups = shown.groupby("flag", observed=True)
    for flag, own in sorted(groups, key=lambda group: (group[0] not in _HEALTHY, -counts[group[0]])):
        words = flag.replace("_", " ")
        panel.points(
            own["wind_speed"],
            own["power"],
            words if is_sample else f"{words} ({counts[flag]:,})",
            GREY if flag in _HEALTHY else _COLOURS.get(flag) or next(others),
            size=4,
            text=own["time" if dated else "row"],
            meta=[literal(words)],
            hovertemplate="<br>".join(lines) + "<extra>%{meta[0]}</extra>",
            **({"customdata": own[extra].astype(float).round(1)} if extra else {}),
        )
    panel.label(SPEED_LABEL, f"Power [{unit}]")
    panel.figure.layout["showlegend"] = True
    healthy = shown[shown["flag"].isin(_HEALTHY)]
    for axis, name in ((panel.x_axis, "wind_speed"), (panel.y_axis, "power")):
        if (top := healthy[name].max()) > 0 and not shown[name].between(-top / 2, 2 * top).all():
            axis["range"] = [-0.05 * top, 1.3 * top]  # an absurd value is there for whoever zooms out
