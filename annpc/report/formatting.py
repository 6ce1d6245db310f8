"""Formats numbers and the cells of tables as text, for pages and for the terminal."""

from dataclasses import dataclass
from math import floor, isnan, log10
from typing import Any

import numpy as np
import pandas as pd

#: Digits that a number shows at least, unless that takes more decimals than are allowed below.
SIGNIFICANT_DIGITS = 3
#: Decimals, in a sentence and in a table. They keep a value near zero short.
MAX_DECIMALS_IN_TEXT = 5
MAX_DECIMALS_IN_TABLE = 4
#: A column with a value below this keeps a decimal, however large its other values are.
MIN_VALUE_WITHOUT_DECIMALS = 100


@dataclass(frozen=True)
class Link:
    """A link on a page. In the terminal only its text is printed."""

    text: str
    target: str

    def __str__(self) -> str:
        return self.text


def format_number(value: float, signed: bool = False) -> str:
    """Format to three significant digits or more, with no exponent."""
    decimals = _decimals_for(abs(value), MAX_DECIMALS_IN_TEXT) if value and np.isfinite(value) else 0
    sign = "+" if signed else ""
    return f"{value:{sign},.{decimals}f}"


def format_cells(table: pd.DataFrame) -> list[list[Any]]:
    """Return the rows as text, with the same decimals all the way down a column. Links stay links."""
    columns: list[list[Any]] = []
    for _, column in table.items():
        if column.dtype.kind == "f":
            columns.append(_format_floats(column))
        elif column.dtype.kind == "M":
            columns.append(_format_times(column))
        else:
            columns.append([_format_other(value) for value in column])
    return [list(row) for row in zip(*columns, strict=True)]


def round_for_display(table: pd.DataFrame) -> pd.DataFrame:
    """Round each column of floats to one decimal, or to none if all its values are large."""
    magnitudes = table.select_dtypes(float).abs()
    smallest_values = magnitudes[magnitudes > 0].min()
    decimals = {name: int(smallest < MIN_VALUE_WITHOUT_DECIMALS) for name, smallest in smallest_values.items()}
    return table.round(decimals)


def _decimals_for(magnitude: float, max_decimals: int) -> int:
    """Return the decimals that show `SIGNIFICANT_DIGITS` digits of a positive number."""
    decimals = SIGNIFICANT_DIGITS - 1 - floor(log10(magnitude))
    return min(max(decimals, 0), max_decimals)


def _format_floats(column: pd.Series) -> list[str]:
    """Take the decimals from the column's median magnitude, less those that would be zero in every row."""
    magnitudes = column.abs().replace([0, np.inf], np.nan).dropna()
    decimals = _decimals_for(magnitudes.median(), MAX_DECIMALS_IN_TABLE) if len(magnitudes) else 0
    if magnitudes.min() < MIN_VALUE_WITHOUT_DECIMALS:
        decimals = max(decimals, 1)
    values = column.dropna()
    while decimals and (values.round(decimals - 1) == values).all():
        decimals -= 1
    return ["" if isnan(value) else f"{value:z,.{decimals}f}" for value in column]


def _format_times(column: pd.Series) -> list[str]:
    times = column.dropna()
    whole_days = (times.dt.tz_localize(None) == times.dt.tz_localize(None).dt.floor("D")).all()
    return column.dt.strftime("%Y-%m-%d" if whole_days else "%Y-%m-%d %H:%M").fillna("").tolist()


def _format_other(value: Any) -> str | Link:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    if isinstance(value, Link):
        return value
    return "" if pd.isna(value) else str(value)
