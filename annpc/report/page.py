"""One HTML file that works offline."""

import base64
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from math import floor, isnan, log10
from pathlib import Path
from typing import Any
from warnings import catch_warnings, filterwarnings

import jinja2
import numpy as np
import pandas as pd
from matplotlib.figure import Figure


@dataclass(frozen=True)
class Link:
    text: str
    target: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Section:
    heading: str
    text: str = ""
    figure: Figure | None = None
    table: pd.DataFrame | None = None
    items: Sequence[str | Link] = field(default_factory=list)
    folded: bool = False


@dataclass(frozen=True)
class Page:
    """`summary` is the answer in words. The commands print it too, with `table`."""

    title: str
    summary: list[str]
    table: pd.DataFrame | None = None
    sections: list[Section] = field(default_factory=list)
    source: str = ""

    def html(self) -> str:
        return _template().render(page=self)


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
            while decimals and (column.dropna().round(decimals - 1) == column.dropna()).all():
                decimals -= 1
            columns.append(["" if isnan(value) else f"{value:z,.{decimals}f}" for value in column])
        elif column.dtype.kind == "M":
            columns.append(column.dt.strftime("%Y-%m-%d").fillna("").tolist())
        else:
            columns.append([_cell(value) for value in column])
    return [list(row) for row in zip(*columns, strict=True)]


def _cell(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    return value if isinstance(value, Link) else "" if pd.isna(value) else str(value)


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    with catch_warnings():
        filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        figure.savefig(buffer, format="png", dpi=110, metadata={"Software": None})
    return buffer.getvalue()


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"cells": cells, "png": lambda figure: base64.b64encode(png(figure)).decode()}
    environment.tests["date"] = lambda cell: bool(re.fullmatch(r"\d{4}-\d\d[-\d :]*", str(cell)))
    return environment.from_string(Path(__file__).with_name("page.html").read_text(encoding="utf-8"))
