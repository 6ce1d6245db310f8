"""Builds figures as the JSON that plotly.js draws: panels, their axes, and traces of lines and points.

plotly's own classes would validate each value at every run, which takes longer than a fit. The tests do that instead.
"""

import html
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from annpc.schema import signal

# From Okabe and Ito's palette, whose colours readers with a colour vision deficiency can distinguish.
BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
PINK = "#cc79a7"
RED = "#d55e00"
SKY = "#56b4e9"
BLACK = "#000000"

BROWN = "#8c6d31"
GREY = "#b4bcc4"
DARK = "#444444"
OFF_WHITE = "#f7f7f7"
SERIES_COLOURS = (BLUE, ORANGE, GREEN, PINK, RED, SKY, BROWN, BLACK)
SPEED_LABEL = "Wind speed [m/s]"

#: A part of plotly's description of a figure, such as a trace, an axis or the layout.
Spec = dict[str, Any]


@dataclass(frozen=True)
class FigureLimits:
    """Sizes and precision that all figures share."""

    #: Digits that are stored of a series' large values. More would only enlarge the page.
    significant_digits: int = 5
    #: The quantile of a series' magnitudes that counts as large, so that one absurd value does not round off the rest.
    large_value_quantile: float = 0.9
    #: Characters. A longer name is cut, so that a legend leaves room for its figure.
    max_name_length: int = 60
    #: A share of the figure's width, between panels side by side. It holds the labels of an axis.
    column_gap: float = 0.09
    #: Pixels between panels above one another.
    row_gap: int = 22
    #: Pixels for the legend and the time axis of a figure over time.
    time_figure_margin: int = 70


LIMITS = FigureLimits()
_AXIS_STYLE = {"gridcolor": "#e6eaee", "zerolinecolor": GREY, "automargin": True, "exponentformat": "none"}


@dataclass(frozen=True)
class Figure:
    """One plotly figure."""

    layout: Spec
    #: Whether its x axis is time. A page zooms all such figures together.
    over_time: bool = False
    traces: list[Spec] = field(default_factory=list)

    def to_json(self) -> str:
        """Return JSON with no "<", ">" or "&", so that it cannot close the script element that holds it."""
        spec = {"data": self.traces, "layout": self.layout}
        text = json.dumps(spec, default=_to_json_value, separators=(",", ":"), allow_nan=False)
        return text.replace("<", r"\u003c").replace(">", r"\u003e").replace("&", r"\u0026")


@dataclass(frozen=True)
class Panel:
    """One pair of axes in a figure. `x` and `y` are plotly's names for them, such as "x2" and "y2"."""

    figure: Figure
    x: str
    y: str

    @property
    def x_axis(self) -> Spec:
        return self.figure.layout[self.x.replace("x", "xaxis")]

    @property
    def y_axis(self) -> Spec:
        return self.figure.layout[self.y.replace("y", "yaxis")]

    def label(self, x: str = "", y: str = "") -> None:
        """Set the titles of the axes."""
        for axis, text in ((self.x_axis, x), (self.y_axis, y)):
            if text:
                axis["title"] = {"text": escape_markup(text), "standoff": 6, "font": {"size": 13}}

    def add(self, kind: str, x: Any, y: Any, name: object = "", **attributes: Any) -> None:
        """Add a plotly trace of this type. Traces of one name share an entry in the legend, which switches them all."""
        name = escape_markup(name)
        is_first_of_its_name = bool(name) and all(trace["name"] != name for trace in self.figure.traces)
        data = {"type": kind, "x": x, "y": y, "xaxis": self.x, "yaxis": self.y}
        legend = {"name": name, "legendgroup": name, "showlegend": is_first_of_its_name}
        self.figure.traces.append(data | legend | attributes)

    def line(self, x: Any, y: Any, name: object = "", colour: str = BLUE, width: float = 1.6, **style: Any) -> None:
        self.add("scatter", x, y, name, mode="lines", line={"color": colour, "width": width, **style})

    def points(self, x: Any, y: Any, name: object = "", colour: str = BLUE, size: Any = 7, **attributes: Any) -> None:
        marker = {"color": colour, "size": size, "line": {"width": 0}}
        defaults = {"mode": "markers", "marker": marker}
        self.add("scatter", x, y, name, **(defaults | attributes))

    def shade(self, start: pd.Timestamp, end: pd.Timestamp, colour: str) -> None:
        """Tint the panel's whole height between two times."""
        rectangle = {
            "xref": self.x,
            "yref": f"{self.y} domain",
            "x0": f"{start:%Y-%m-%d %H:%M}",
            "x1": f"{end:%Y-%m-%d %H:%M}",
            "y0": 0,
            "y1": 1,
            "type": "rect",
            "fillcolor": colour,
            "opacity": 0.15,
            "line": {"width": 0},
            "layer": "below",
        }
        self.figure.layout.setdefault("shapes", []).append(rectangle)


def panels(columns: int = 1, height: int = 400) -> tuple[Figure, list[Panel]]:
    """Return a figure of this height [px], and its panels, which stand side by side."""
    figure = Figure(_base_layout(height))
    new_panels = []
    for suffix, domain in zip(_axis_suffixes(columns), _domains(columns, LIMITS.column_gap), strict=True):
        figure.layout[f"xaxis{suffix}"] = _AXIS_STYLE | {"domain": domain, "anchor": f"y{suffix}"}
        figure.layout[f"yaxis{suffix}"] = _AXIS_STYLE | {"anchor": f"x{suffix}"}
        new_panels.append(Panel(figure, f"x{suffix}", f"y{suffix}"))
    return figure, new_panels


def time_panels(rows: int, height: int, start: pd.Timestamp, end: pd.Timestamp) -> tuple[Figure, list[Panel]]:
    """Return a figure, and its panels from the top down, each this high [px], on one axis of UTC time."""
    figure = Figure(_base_layout(rows * height + LIMITS.time_figure_margin), over_time=True)
    suffixes = _axis_suffixes(rows)
    time_range = [f"{time:%Y-%m-%d %H:%M}" for time in (start, end)]
    figure.layout["xaxis"] = _AXIS_STYLE | {"type": "date", "range": time_range, "anchor": f"y{suffixes[-1]}"}
    bottom_up = _domains(rows, gap=LIMITS.row_gap / (rows * height))
    for suffix, domain in zip(suffixes, reversed(bottom_up), strict=True):
        figure.layout[f"yaxis{suffix}"] = _AXIS_STYLE | {"domain": domain, "fixedrange": True}
    return figure, [Panel(figure, "x", f"y{suffix}") for suffix in suffixes]


def name_ticks(axis: Spec, names: Sequence[object], **attributes: Any) -> None:
    """Label the positions 0, 1, 2 and so on. On a category axis, plotly could take a name like "07" for a number."""
    labels = [escape_markup(name) for name in names]
    axis.update(tickvals=list(range(len(names))), ticktext=labels, zeroline=False, **attributes)


def series_colour(index: int) -> str:
    return SERIES_COLOURS[index % len(SERIES_COLOURS)]


def escape_markup(text: object) -> str:
    """Keep a user's text from being read as plotly's markup. Even so, it must never go into a `hovertemplate`."""
    return html.escape(str(text)[: LIMITS.max_name_length], quote=False)


def axis_label(name: str) -> str:
    """Return a signal's label with a capital and its unit, such as "Wind speed [m/s]"."""
    definition = signal(name)
    label = definition.label[:1].upper() + definition.label[1:]
    return f"{label} [{definition.unit}]" if definition.unit else label


def _base_layout(height: int) -> Spec:
    return {
        "height": height,
        "margin": {"l": 62, "r": 34, "t": 30, "b": 44},
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": "#1c2530"},
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "itemsizing": "constant"},
        "modebar": {"orientation": "v"},
        "hovermode": "closest",
        "hoverlabel": {"namelength": -1},
    }


def _axis_suffixes(count: int) -> list[str]:
    """plotly names its axes x, x2, x3 and so on."""
    return ["", *map(str, range(2, count + 1))]


def _domains(count: int, gap: float) -> list[list[float]]:
    """Divide the range from 0 to 1 into equal intervals with this gap between them."""
    step = (1 + gap) / count
    return [[round(index * step, 4), round((index + 1) * step - gap, 4)] for index in range(count)]


def _to_json_value(values: Any) -> Any:
    """Convert what `json` cannot write: NumPy's scalars, arrays, and pandas' series and tables."""
    if isinstance(values, np.generic):
        return values.item()
    if isinstance(getattr(values, "dtype", None), pd.DatetimeTZDtype):
        return _format_times(pd.DatetimeIndex(values).tz_localize(None).to_numpy())
    values = np.asarray(values)
    return _round_floats(values) if values.dtype.kind == "f" else values.tolist()


def _round_floats(values: np.ndarray) -> list[Any]:
    """Round all to the decimals that the large values need. What is not finite becomes None."""
    finite = np.isfinite(values)
    large_value = np.quantile(np.abs(values[finite]), LIMITS.large_value_quantile) if finite.any() else 0
    exponent = int(np.floor(np.log10(large_value or 1)))
    decimals = max(LIMITS.significant_digits - 1 - exponent, 0)
    return np.where(finite, values.astype(float).round(decimals), np.array(None)).tolist()


def _format_times(time: np.ndarray) -> list[str | None]:
    """Write times as text with no zone, which a browser does not shift into its own."""
    whole_days = (time == time.astype("datetime64[D]")).all()
    stamps = np.datetime_as_string(time, "D" if whole_days else "m").tolist()
    return [None if stamp == "NaT" else stamp.replace("T", " ") for stamp in stamps]
