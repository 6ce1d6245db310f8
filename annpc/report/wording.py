"""Phrases, column labels and the order of turbines, which several pages share."""

import re
from collections.abc import Iterable

import pandas as pd

ANEMOMETER_CAVEAT = (
    "A drifting or replaced anemometer looks exactly like a change in performance: 1% in wind speed is about "
    "2 to 3% in energy. Check the sensor before you act."
)
THINNING_NOTE = "Crowds of points are thinned, and rare ones kept."

#: Digits to which each number in a name is padded, so that sorting as text sorts by value.
_PADDED_DIGITS = 20


def date_range(first: pd.Timestamp, last: pd.Timestamp) -> str:
    """Name the days from one time to another, both included."""
    if first.date() == last.date():
        return f"{first:%Y-%m-%d}"
    return f"{first:%Y-%m-%d} to {last:%Y-%m-%d}"


def count_of(count: int, noun: str) -> str:
    """Return the count with its noun, such as "1 row" or "2 lasting losses"."""
    if count == 1:
        return f"{count:,} {noun}"
    plural = f"{noun}es" if noun.endswith("s") else f"{noun}s"
    return f"{count:,} {plural}"


def natural_sort(names: Iterable[str]) -> list[str]:
    """Sort names with their numbers by value: T2 before T10."""
    return sorted(names, key=_pad_numbers)


def _pad_numbers(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(_PADDED_DIGITS), name)


def sort_by_turbine(table: pd.DataFrame) -> pd.DataFrame:
    """Sort rows by the natural order of their turbines. Each turbine's rows keep their order."""
    names = natural_sort(table["turbine_id"].unique())
    ranks = {name: rank for rank, name in enumerate(names)}
    return table.sort_values("turbine_id", key=lambda column: column.map(ranks), kind="stable")


def label_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Name the columns for a reader, with their units. Leave out the turbine's column if it has no name."""
    if "turbine_id" in table and len(table) and (table["turbine_id"] == "").all():
        table = table.drop(columns="turbine_id")
    return table.rename(columns=_column_label)


def _column_label(name: str) -> str:
    with_unit = name.replace("_mwh", " [MWh]").replace("_percent", " [%]").replace("_hours", " [h]")
    return with_unit.removesuffix("_id").replace("_", " ")
