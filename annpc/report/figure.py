"""Figures, as the plain data that plotly draws.

plotly's own classes would check each value at every run, which takes longer than a fit. The tests check them instead.
"""

import html
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from annpc.schema import signal

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#8c6d31", "#000000")
BLUE, ORANGE, GREEN, PINK, RED, SKY, BROWN, _ = COLOURS
GREY, DARK = "#b4bcc4", "#444444"
SPEED_LABEL = "Wind speed [m/s]"

Spec = dict[str, Any]
_DIGITS = 5  # significant, of the large values of a series
_LONGEST_NAME = 60
_AXIS = {"gridcolor": "#e6eaee", "zerolinecolor": GREY, "automargin": True, "exponentformat": "none"}
_COLUMN_GAP, _ROW_GAP = 0.09, 22  # a share of the width, and pixels


@dataclass(frozen=True)
class Figure:
    """The page zooms all its figures that are `over_time` together."""

    layout: Spec
    over_time: bool = False
    traces: list[Spec] = field(default_factory=list)

    def to_json(self) -> str:
        """Return JSON that cannot end the element that holds it."""
        spec = {"data": self.traces, "layout": self.layout}
        text = json.dumps(spec, default=_as_list, separators=(",", ":"), allow_nan=False)
        return text.replace("<", r"\u003c").replace(">", r"\u003e").replace("&", r"\u0026")


@dataclass(frozen=True)
class Panel:
    """One pair of axes. They are named as plotly names them, such as "x2" and "y2"."""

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
        for axis, text in ((self.x_axis, x), (self.y_axis, y)):
            if text:
                axis["title"] = {"text": literal(text), "standoff": 6, "font": {"size": 13}}

    def add(self, kind: str, x: Any, y: Any, name: object = "", **look: Any) -> None:
        """Add a trace. Those of one name have one entry in the legend, which switches them all."""
        name = literal(name)
        first = bool(name) and all(trace["name"] != name for trace in self.figure.traces)
        legend = {"name": name, "legendgroup": name, "showlegend": first}
        self.figure.traces.append({"type": kind, "x": x, "y": y, "xaxis": self.x, "yaxis": self.y} | legend | look)

    def line(self, x: Any, y: Any, name: object = "", colour: str = BLUE, width: float = 1.6, **style: Any) -> None:
        self.add("scatter", x, y, name, mode="lines", line={"color": colour, "width": width, **style})

    def points(self, x: Any, y: Any, name: object = "", colour: str = BLUE, size: Any = 7, **look: Any) -> None:
        marker = {"color": colour, "size": size, "line": {"width": 0}}
        self.add("scatter", x, y, name, **{"mode": "markers", "marker": marker} | look)

    def shade(self, start: pd.Timestamp, end: pd.Timestamp, colour: str) -> None:
        span = {"x0": f"{start:%Y-%m-%d %H:%M}", "x1": f"{end:%Y-%m-%d %H:%M}", "y0": 0, "y1": 1}
        look = {"type": "rect", "fillcolor": colour, "opacity": 0.15, "line": {"width": 0}, "layer": "below"}
        self.figure.layout.setdefault("shapes", []).append({"xref": self.x, "yref": f"{self.y} domain"} | span | look)


def panels(columns: int = 1, height: int = 400) -> tuple[Figure, list[Panel]]:
    """Return a figure of this height [px], with its panels side by side."""
    figure, made = Figure(_layout(height)), []
    for number, domain in zip(_numbers(columns), _domains(columns, _COLUMN_GAP), strict=True):
        figure.layout[f"xaxis{number}"] = _AXIS | {"domain": domain, "anchor": f"y{number}"}
        figure.layout[f"yaxis{number}"] = _AXIS | {"anchor": f"x{number}"}
        made.append(Panel(figure, f"x{number}", f"y{number}"))
    return figure, made


def time_panels(rows: int, height: int, start: pd.Timestamp, end: pd.Timestamp) -> tuple[Figure, list[Panel]]:
    """Return a figure of panels that stand above one another, each this high [px], on one axis of UTC time."""
    figure, numbers = Figure(_layout(rows * height + 70), over_time=True), _numbers(rows)
    span = [f"{time:%Y-%m-%d %H:%M}" for time in (start, end)]
    figure.layout["xaxis"] = _AXIS | {"type": "date", "range": span, "anchor": f"y{numbers[-1]}"}
    for number, domain in zip(numbers, reversed(_domains(rows, _ROW_GAP / (rows * height))), strict=True):
        figure.layout[f"yaxis{number}"] = _AXIS | {"domain": domain, "fixedrange": True}
    return figure, [Panel(figure, "x", f"y{number}") for number in numbers]


def name_ticks(axis: Spec, names: Sequence[object], **more: Any) -> None:
    """Name the places 0, 1, 2 and so on. As categories, a name such as "07" could be taken for a number."""
    axis.update(tickvals=list(range(len(names))), ticktext=list(map(literal, names)), zeroline=False, **more)


def colour(place: int) -> str:
    return COLOURS[place % len(COLOURS)]


def literal(text: object) -> str:
    """Keep a user's text from being read as plotly's markup. It must never go into a `hovertemplate` itself."""
    return html.escape(str(text)[:_LONGEST_NAME], quote=False)


def axis_label(name: str) -> str:
    known = signal(name)
    return known.label[:1].upper() + known.label[1:] + (f" [{known.unit}]" if known.unit else "")


def _layout(height: int) -> Spec:
    return {
        "height": height,
        "margin": {"l": 62, "r": 12, "t": 30, "b": 44},
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": "#1c2530"},
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "itemsizing": "constant"},
        "modebar": {"orientation": "v"},
        "hovermode": "closest",
        "hoverlabel": {"namelength": -1},
    }


def _numbers(count: int) -> list[str]:
    return ["", *map(str, range(2, count + 1))]


def _domains(count: int, gap: float) -> list[list[float]]:
    step = (1 + gap) / count
    return [[round(place * step, 4), round((place + 1) * step - gap, 4)] for place in range(count)]


def _as_list(values: Any) -> Any:
    """Write times as text, which no browser moves into its own zone, and numbers with no more digits than show."""
    if isinstance(values, np.generic):
        return values.item()
    if isinstance(getattr(values, "dtype", None), pd.DatetimeTZDtype):
        return _as_stamps(pd.DatetimeIndex(values).tz_localize(None).to_numpy())
    values = np.asarray(values)
    if values.dtype.kind != "f":
        return values.tolist()
    finite = np.isfinite(values)
    usual = np.quantile(np.abs(values[finite]), 0.9) if finite.any() else 0
    decimals = max(_DIGITS - 1 - int(np.floor(np.log10(usual or 1))), 0)
    return np.where(finite, values.astype(float).round(decimals), np.array(None)).tolist()


def _as_stamps(time: np.ndarray) -> list[str | None]:
    whole_days = (time == time.astype("datetime64[D]")).all()
    stamps = np.datetime_as_string(time, "D" if whole_days else "m").tolist()
    return [None if stamp == "NaT" else stamp.replace("T", " ") for stamp in stamps]
