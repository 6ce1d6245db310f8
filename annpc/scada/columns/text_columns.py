"""Reads the columns of turbine names and operating states, and finds a turbine column that has no useful header."""

import unicodedata
from collections.abc import Collection

import pandas as pd
import pyarrow as pa

from annpc.output.text import FORMULA_STARTS
from annpc.scada.columns.sample import Sample
from annpc.scada.formats.numbers import MISSING_TEXT, as_text

#: Share of the rows that repeat an earlier row's time. From here on, a table is taken to hold several turbines.
MIN_REPEATED_TIMES = 0.3
#: Share of the rows that may still repeat a time within one turbine, as in the repeated hour of autumn.
MAX_REPEATED_TIMES_PER_TURBINE = 0.01
#: Rows for each distinct value. A column with fewer is a measurement or a row number.
MIN_ROWS_PER_TURBINE = 10


def composed(name: str) -> str:
    """Return a name in the Unicode form in which it is typed. macOS stores ö in a file's name as o and two dots."""
    return unicodedata.normalize("NFC", name)


def turbine_names(cells: pa.ChunkedArray) -> pd.Series:
    """Read names, without the apostrophe that keeps a name such as -T1 from being a formula in annpc's CSV."""
    names = as_text(cells).astype(str)
    names = names.replace({name: composed(name) for name in names.unique() if composed(name) != name})
    escaped = names.str.startswith(tuple(f"'{start}" for start in FORMULA_STARTS))
    return names.mask(escaped, names.str[1:]) if escaped.any() else names


def states(cells: pa.ChunkedArray) -> pd.Series:
    """Read operating states as text. A code such as 3.0 becomes "3"."""
    text = turbine_names(cells).str.replace(r"^(-?\d+)[.,]0+$", r"\1", regex=True)
    return text.mask(text.str.lower().isin(MISSING_TEXT))


def find_turbine_column(sample: Sample, time: pd.Series, taken: Collection[int]) -> tuple[str, pd.Series] | None:
    """If many times are repeated, return the header and cells of the first column that tells those rows apart."""
    if time.duplicated().mean() < MIN_REPEATED_TIMES:
        return None
    for position in sample.load_all():
        if position in taken or not _may_hold_names(sample, position):
            continue
        names = turbine_names(sample.table.load([position])[0])
        if len(names) != len(time):
            continue
        repeated = pd.DataFrame({"time": time, "name": names}).duplicated()
        if repeated.mean() < MAX_REPEATED_TIMES_PER_TURBINE:
            return sample.table.names[position], names
    return None


def _may_hold_names(sample: Sample, position: int) -> bool:
    """Names are a few distinct texts or whole numbers."""
    numbers = sample.numbers(position)
    distinct = sample.text(position).nunique()
    return 1 < distinct <= len(numbers) / MIN_ROWS_PER_TURBINE and not (numbers % 1 > 0).any()
