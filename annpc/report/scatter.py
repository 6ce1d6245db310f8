"""Draws the scatter plot of power against wind speed, with each row coloured by its flag."""

from dataclasses import dataclass
from itertools import cycle

import numpy as np
import pandas as pd

from annpc.analysis.thinning import downsample_rows
from annpc.report.figure import BROWN, DARK, GREEN, GREY, ORANGE, PINK, RED, SKY, SPEED_LABEL, Panel, escape_markup
from annpc.schema import OK, signal

#: Points of one scatter plot. A browser draws this many at once, and prints them.
MAX_SCATTER_POINTS = 6000


@dataclass(frozen=True)
class ScatterLimits:
    """When an axis is narrowed so that absurd values do not squeeze the curve. All are factors."""

    #: Of the highest healthy value. A point outside this range counts as absurd.
    plausible_range: tuple[float, float] = (-0.5, 2)
    #: Of the highest healthy value. The range that is then shown; zooming out shows the rest.
    narrowed_range: tuple[float, float] = (-0.05, 1.3)


LIMITS = ScatterLimits()
_HEALTHY_FLAGS = (OK, "running")
_FLAG_COLOURS = {
    "stopped": DARK,
    "curtailment": ORANGE,
    "curtailed": ORANGE,
    "icing": SKY,
    "iced": SKY,
    "outlier": RED,
}
_OTHER_FLAG_COLOURS = (GREEN, PINK, BROWN, "#7b3294", "#a6a600", "#00a0a0", "#800000")
#: What a point's hover label shows besides wind speed and power, if the data has it.
_HOVER_SIGNALS = ("wind_direction", "temperature", "pitch")


def draw_rows(
    panel: Panel, rows: pd.DataFrame, unit: str, max_points: int = MAX_SCATTER_POINTS, is_sample: bool = False
) -> None:
    """Draw the rows, thinned to `max_points`. The legend counts each flag's rows, unless they are only a sample."""
    counts = rows["flag"].value_counts()
    numbered = rows.assign(row=np.arange(1, len(rows) + 1))
    shown = downsample_rows(numbered, max_points)
    has_times = "time" in shown
    hover_signals = [name for name in _HOVER_SIGNALS if name in shown]
    hover_template = _hover_template(has_times, unit, hover_signals)
    other_colours = cycle(_OTHER_FLAG_COLOURS)

    # Healthy rows first and rare flags last, so that the rare ones are drawn on top.
    rows_by_flag = dict(list(shown.groupby("flag", observed=True)))
    for flag in sorted(rows_by_flag, key=lambda flag: (flag not in _HEALTHY_FLAGS, -counts[flag])):
        flag_rows = rows_by_flag[flag]
        label = flag.replace("_", " ")
        colour = GREY if flag in _HEALTHY_FLAGS else _FLAG_COLOURS.get(flag) or next(other_colours)
        hover = {
            "text": flag_rows["time" if has_times else "row"],
            "meta": [escape_markup(label)],
            "hovertemplate": hover_template,
        }
        if hover_signals:
            hover["customdata"] = flag_rows[hover_signals].astype(float).round(1)
        name = label if is_sample else f"{label} ({counts[flag]:,})"
        panel.points(flag_rows["wind_speed"], flag_rows["power"], name, colour, size=4, **hover)
    panel.label(SPEED_LABEL, f"Power [{unit}]")
    panel.figure.layout["showlegend"] = True
    _narrow_axes_to_healthy_rows(panel, shown)


def _hover_template(has_times: bool, unit: str, signals: list[str]) -> str:
    """Return plotly's template for a label with a row's time or number, its values and its flag."""
    lines = ["%{text} UTC" if has_times else "row %{text}", "%{x:.2f} m/s", f"%{{y:,.1f}} {unit}"]
    for index, name in enumerate(signals):
        lines.append(f"{signal(name).label} %{{customdata[{index}]:.1f}} {signal(name).unit}")
    return "<br>".join(lines) + "<extra>%{meta[0]}</extra>"


def _narrow_axes_to_healthy_rows(panel: Panel, rows: pd.DataFrame) -> None:
    healthy = rows[rows["flag"].isin(_HEALTHY_FLAGS)]
    for axis, name in ((panel.x_axis, "wind_speed"), (panel.y_axis, "power")):
        highest = healthy[name].max()
        low, high = (factor * highest for factor in LIMITS.plausible_range)
        if highest > 0 and not rows[name].between(low, high).all():
            axis["range"] = [factor * highest for factor in LIMITS.narrowed_range]
