"""Loads some thousands of a table's rows as numbers, text or times, so that columns can be judged cheaply."""

from contextlib import suppress
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from annpc.errors import AnnpcError
from annpc.scada.formats.numbers import as_text, decimal_mark, read_numbers
from annpc.scada.formats.table import Table
from annpc.scada.time.sampling import steps_in_microseconds
from annpc.scada.time.timestamps import TimeReader
from annpc.schema import FloatArray

#: Rows that are parsed to see whether a column holds times. Parsing the whole sample of every column is slow.
PROBE_ROWS = 300
#: Cells of a column that are shown with a question.
EXAMPLE_CELLS = 5
#: Steps against the order of a column of numbers, for each step with it. With more, the numbers are no times.
MAX_TURNING_SHARE = 0.02

_MICROSECONDS_PER_SECOND = 10**6
_MICROSECONDS_PER_DAY = 86400 * _MICROSECONDS_PER_SECOND
_UNIX_EPOCH_YEAR = 1970
_UNIX_EPOCH_AS_SPREADSHEET_SERIAL = 25569
_TIME_OF_DAY = r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[APap][Mm])?"


class Sample:
    """Rows from all through a table. Each column is loaded when it is first asked for, by its position."""

    def __init__(self, table: Table, decimal: str | None = None) -> None:
        self.table = table
        self._decimal = decimal
        self._cells: dict[int, pa.ChunkedArray] = {}
        self._numbers: dict[int, FloatArray] = {}

    def load(self, positions: list[int]) -> None:
        """Load several columns in one pass over the file."""
        missing = sorted(set(positions) - self._cells.keys())
        if missing:
            self._cells.update(zip(missing, self.table.sample(missing), strict=True))

    def load_all(self) -> range:
        """Load all columns, and return their positions."""
        positions = range(len(self.table.names))
        self.load(list(positions))
        return positions

    def cells(self, position: int) -> pa.ChunkedArray:
        self.load([position])
        return self._cells[position]

    def text(self, position: int) -> pd.Series:
        return as_text(self.cells(position))

    def examples(self, position: int) -> str:
        """Return a few of a column's cells, from all through it, to show to the user."""
        text = self.text(position)
        filled = text[text != ""]
        return ", ".join(cell[:20] for cell in filled[:: max(len(filled) // EXAMPLE_CELLS, 1)][:EXAMPLE_CELLS])

    def numbers(self, position: int) -> FloatArray:
        """Return the column as numbers. Text and times give NaN."""
        if position not in self._numbers:
            self._numbers[position] = self._parse_numbers(self.cells(position))
        return self._numbers[position]

    def _parse_numbers(self, cells: pa.ChunkedArray) -> FloatArray:
        if not pa.types.is_temporal(cells.type):
            with suppress(AnnpcError):
                decimal = self._decimal or decimal_mark([cells]) or self._decimal_mark_of_table
                return read_numbers(cells, decimal, "").values
        return np.full(len(cells), np.nan)

    @cached_property
    def _decimal_mark_of_table(self) -> str:
        return decimal_mark(self._cells.values()) or "."

    def times(self, position: int, rows: int | None = None) -> pd.Series | None:
        """Return the column, or its first `rows`, as times. Return None if most cells are no times.

        Plain numbers count as times only if they advance in regular steps, which an energy counter or a serial
        number does not.
        """
        cells = self.cells(position)[:rows]
        with suppress(AnnpcError, pa.ArrowException):
            time = TimeReader(usual=True).read(cells, "")
            filled_cells = (as_text(cells) != "").sum()
            if time.notna().sum() <= filled_cells / 2 or not (time.dt.year > _UNIX_EPOCH_YEAR).any():
                return None
            is_numeric = np.isfinite(self.numbers(position)[:rows]).any()
            if not is_numeric or (_has_regular_step(time) and _moves_one_way(time)):
                return time
        return None

    def holds_times(self, position: int) -> bool:
        """Tell whether a column holds dates, with or without a time of day."""
        first = self.numbers(position)[:PROBE_ROWS]
        if np.isfinite(first).any() and np.nanmedian(first) < _UNIX_EPOCH_AS_SPREADSHEET_SERIAL:
            return False
        return self.times(position, PROBE_ROWS) is not None

    def holds_dates_with_times(self, position: int) -> bool:
        """Tell whether a column holds dates that are not all at midnight."""
        time = self.times(position) if self.holds_times(position) else None
        if time is None:
            return False
        known = time.dropna()
        return bool((known != known.dt.floor("D")).any())

    def holds_times_of_day(self, position: int) -> bool:
        """Tell whether most cells are like 13:50, with no date."""
        return bool(self.text(position)[:PROBE_ROWS].str.fullmatch(_TIME_OF_DAY).mean() > 0.5)


def _has_regular_step(time: pd.Series) -> bool:
    """Tell whether most steps are of one length, from a second to under a day."""
    steps = steps_in_microseconds(time)
    if len(steps) <= 1:
        return False
    lengths, counts = np.unique(steps, return_counts=True)
    commonest = lengths[counts.argmax()]
    return bool(counts.max() > len(steps) / 2 and _MICROSECONDS_PER_SECOND <= commonest < _MICROSECONDS_PER_DAY)


def _moves_one_way(time: pd.Series) -> bool:
    """Tell whether times go forwards, or backwards, but for a few jumps such as from one turbine to the next."""
    steps = time.dropna().diff().dt.total_seconds()
    forwards, backwards = (steps > 0).sum(), (steps < 0).sum()
    return bool(
        min(forwards, backwards) <= MAX_TURNING_SHARE * max(forwards, backwards) or time.nunique() > len(time) / 2
    )
