"""One HTML file that works offline."""

import base64
import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from math import floor, isnan, log10
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np
import pandas as pd

from annpc.output.recogniser import SCRIPT_MARK
from annpc.report.figure import Figure

_HERE = Path(__file__).parent


@dataclass(frozen=True)
class Link:
    text: str
    target: str

    def __str__(self) -> str:
        return self.text


class Tile(NamedTuple):
    """A headline figure."""

    label: str
    value: str
    remark: str = ""


class Card(NamedTuple):
    heading: str
    facts: Mapping[str, str]


@dataclass(frozen=True)
class Section:
    heading: str
    text: str = ""
    figure: Figure | None = None
    table: pd.DataFrame | None = None
    items: Sequence[str | Link] = ()
    folded: bool = False
    cards: Sequence[Card] = ()
    parts: Sequence["Section"] = ()

    @property
    def has_figures(self) -> bool:
        return self.figure is not None or any(part.has_figures for part in self.parts)


@dataclass(frozen=True)
class Page:
    """`summary` is the answer in words. A command prints it with `table`, or prints `printed` in its place."""

    title: str
    summary: Sequence[str | Link]
    table: pd.DataFrame | None = None
    sections: Sequence[Section] = ()
    source: str = ""
    subtitle: str = ""
    tiles: Sequence[Tile] = ()
    printed: Sequence[str] = ()

    def html(self, shared_script: str = "") -> str:
        """The page holds its own `script`, unless it is told where to find a shared copy. No other script may run."""
        if shared_script:
            return _template().render(page=self, shared=shared_script, allowed="'self' file:")
        if not any(section.has_figures for section in self.sections):
            return _template().render(page=self, allowed="'none'")
        digest = base64.b64encode(hashlib.sha256(script().encode()).digest()).decode()
        return _template().render(page=self, script=script(), allowed=f"'sha256-{digest}'")


@cache
def script() -> str:
    """Return plotly.js, with the few lines that start it."""
    plotly = files("plotly").joinpath("package_data", "plotly.min.js").read_text("utf-8")
    return "\n".join([SCRIPT_MARK, plotly, ";", (_HERE / "page.js").read_text("utf-8")])


def number(value: float, signed: bool = False) -> str:
    """Format to three significant digits or more, with no exponent."""
    decimals = min(max(2 - floor(log10(abs(value))), 0), 5) if value and np.isfinite(value) else 0
    return f"{value:{'+' if signed else ''},.{decimals}f}"


def cells(table: pd.DataFrame) -> list[list[Any]]:
    """Return the rows as text, with the same decimals all the way down a column."""
    columns = []
    for _, column in table.items():
        if column.dtype.kind == "f":
            sizes = column.abs().replace([0, np.inf], np.nan).dropna()
            decimals = min(max(2 - floor(log10(sizes.median())), 0), 4) if len(sizes) else 0
            decimals = max(decimals, int(sizes.min() < 100))
            while decimals and (column.dropna().round(decimals - 1) == column.dropna()).all():
                decimals -= 1
            columns.append(["" if isnan(value) else f"{value:z,.{decimals}f}" for value in column])
        elif column.dtype.kind == "M":
            whole_days = (column.dropna() == column.dropna().dt.floor("D")).all()
            columns.append(column.dt.strftime("%Y-%m-%d" if whole_days else "%Y-%m-%d %H:%M").fillna("").tolist())
        else:
            columns.append([_cell(value) for value in column])
    return [list(row) for row in zip(*columns, strict=True)]


def _cell(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    return value if isinstance(value, Link) else "" if pd.isna(value) else str(value)


@cache
def _template() -> jinja2.Template:
    loader = jinja2.FileSystemLoader(_HERE)
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["cells"] = cells
    environment.tests["date"] = lambda cell: bool(re.fullmatch(r"\d{4}-\d\d[-\d :]*", str(cell)))
    return environment.get_template("page.html")
