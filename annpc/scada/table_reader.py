"""The one way into a user's table, for signals, logs, budgets, datasheets and layouts alike.

`TableKind` opens a file of any format and code page. `NamedColumns` reads its cells as text, numbers or times. What one
kind of file may hold, such as thousands marks or dates and clock times in columns of their own, all may.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd
import pyarrow as pa

from annpc.scada.columns.headers import foreign_words
from annpc.scada.columns.text_columns import turbine_names
from annpc.scada.formats.header_row import IsColumnName
from annpc.scada.formats.numbers import MISSING_TEXT, Numbers, as_text, decimal_mark, read_numbers
from annpc.scada.formats.opening import open_tables
from annpc.scada.formats.sources import contents
from annpc.scada.formats.table import Table
from annpc.scada.time.timestamps import join_date_and_clock


@dataclass(frozen=True)
class TableKind:
    """What helps to open one kind of table."""

    #: Tests whether a cell is a known header, by which the header's row is found.
    is_name: IsColumnName
    #: Words outside ASCII that it may hold besides the signals' names. They show which code page is right.
    words: Collection[str] = ()
    #: Whether a line of plain text among the rows is kept, as a heading may be.
    has_headings: bool = False

    def open(
        self, name: str, content: bytes | Path, encoding: str | None = None, sheet: str | None = None
    ) -> list[Table]:
        """Return the tables of one unpacked file: one, or one for each visible sheet."""
        words = foreign_words().union(self.words)
        return open_tables(
            name, content, self.is_name, words, encoding=encoding, sheet=sheet, keep_text_lines=self.has_headings
        )

    def tables_in(self, path: Path) -> Iterator[Table]:
        for name, content in contents(path):
            yield from self.open(name, content)

    def first_table_in(self, path: Path, fits: Callable[[Table], bool]) -> Table:
        """Return the first table that fits, as a workbook may start with notes. If none does, return the first."""
        tables = list(self.tables_in(path))
        return next(filter(fits, tables), tables[0])


class NamedColumns:
    """Some columns of a table, by what they stand for."""

    def __init__(self, table: Table, positions: Mapping[str, int]) -> None:
        self.table = table
        self.headers = {role: table.names[position] for role, position in positions.items()}
        distinct = sorted(set(positions.values()))
        loaded = dict(zip(distinct, table.load(distinct), strict=True))
        self._cells = {role: loaded[position] for role, position in positions.items()}
        self.row_count = len(loaded[distinct[0]])

    def __contains__(self, role: str) -> bool:
        return role in self._cells

    def text(self, role: str) -> pd.Series:
        """Return a column as text that is empty where a cell is missing. One that the table lacks is all empty."""
        if role not in self:
            return pd.Series("", index=range(self.row_count), dtype=object)
        text = as_text(self._cells[role])
        return text.mask(text.str.lower().isin(MISSING_TEXT), "").astype(object)

    def names(self, role: str) -> pd.Series:
        """Return a column of turbines' names, spelt as those of the signals are."""
        return turbine_names(self._cells[role]).astype(object) if role in self else self.text(role)

    def numbers(self, role: str, decimal: str | None = None) -> Numbers:
        """`decimal` is the mark to assume if no cell of these columns shows one."""
        where = f'{self.table.source}, column "{self.headers[role]}"'
        return read_numbers(self._cells[role], self._decimal_mark or decimal, where)

    def stamps(self, role: str, date_role: str) -> pa.ChunkedArray:
        """Return cells for `TimeReader`: those of one column, or its clock times after the dates of another."""
        if date_role not in self:
            return self._cells[role]
        return join_date_and_clock(self._cells[date_role], self._cells[role])

    @cached_property
    def _decimal_mark(self) -> str | None:
        return decimal_mark(cells for role, cells in self._cells.items() if role not in ("name", "turbine", "month"))
