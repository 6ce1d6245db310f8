"""Some thousands of a table's rows, by which to judge its columns."""

from contextlib import suppress
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from annpc.errors import AnnpcError
from annpc.scada.formats.numbers import as_text, decimal_mark, read_numbers
from annpc.scada.formats.table import Table
from annpc.scada.time.sampling import steps_of
from annpc.scada.time.timestamps import TimeReader
from annpc.schema import FloatArray

_PROBE = 300  # rows
_SECOND, _DAY = 10**6, 86400 * 10**6  # in microseconds


class Sample:
    """Columns are loaded when they are first asked for."""

    def __init__(self, table: Table, decimal: str | None = None) -> None:
        self.table, self._decimal = table, decimal
        self._cells: dict[int, pa.ChunkedArray] = {}
        self._numbers: dict[int, FloatArray] = {}

    def load(self, positions: list[int]) -> None:
        if wanted := sorted(set(positions) - self._cells.keys()):
            self._cells |= dict(zip(wanted, self.table.sample(wanted), strict=True))

    def everything(self) -> range:
        self.load(list(positions := range(len(self.table.names))))
        return positions

    def cells(self, position: int) -> pa.ChunkedArray:
        self.load([position])
        return self._cells[position]

    def text(self, position: int) -> pd.Series:
        return as_text(self.cells(position))

    def numbers(self, position: int) -> FloatArray:
        """Text, and times, give NaN."""
        if position not in self._numbers:
            cells = self.cells(position)
            values = np.full(len(cells), np.nan)
            if not pa.types.is_temporal(cells.type):
                with suppress(AnnpcError):
                    values = read_numbers(cells, self._decimal or decimal_mark([cells]) or self._usual_mark, "").values
            self._numbers[position] = values
        return self._numbers[position]

    @cached_property
    def _usual_mark(self) -> str:
        return decimal_mark(self._cells.values()) or "."

    def times(self, position: int, rows: int | None = None) -> pd.Series | None:
        """Return the column as times, if that is what it holds. Numbers must tick like a clock, as no counter does."""
        cells = self.cells(position)[:rows]
        with suppress(AnnpcError, pa.ArrowException):
            time = TimeReader(usual=True).read(cells, "")
            steps = steps_of(time)
            if time.notna().sum() <= (as_text(cells) != "").sum() / 2 or not (time.dt.year > 1970).any():
                return None
            if not np.isfinite(self.numbers(position)[:rows]).any():
                return time
            lengths, counts = np.unique(steps, return_counts=True)
            ticks = len(steps) > 1 and counts.max() > len(steps) / 2 and _SECOND <= lengths[counts.argmax()] < _DAY
            return time if ticks else None
        return None

    def holds_times(self, position: int) -> bool:
        first = self.numbers(position)[:_PROBE]
        if np.isfinite(first).any() and np.nanmedian(first) < 25569:  # a spreadsheet's 1970
            return False
        return self.times(position, _PROBE) is not None

    def holds_whole_times(self, position: int) -> bool:
        """Tell times with a clock from bare dates."""
        time = self.times(position) if self.holds_times(position) else None
        return time is not None and bool((time.dropna() != time.dropna().dt.floor("D")).any())

    def holds_clocks(self, position: int) -> bool:
        return bool(
            self.text(position)[:_PROBE].str.fullmatch(r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[APap][Mm])?").mean() > 0.5
        )
