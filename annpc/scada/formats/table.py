"""`Table`: the column names and raw cells of one file or sheet, in the same form for every file format."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from annpc.scada.formats.encoding import UnusableFile
from annpc.schema import IntArray

#: Rows at the top of a file that are searched for the header. It must leave room for a long preamble.
HEAD_ROWS = 300
#: Blocks in the sample by which columns are judged. They are spread over the file, as its start may be untypical.
SAMPLE_BLOCKS = 8
#: Rows in each block. They are consecutive, so that the sample shows the time step.
ROWS_PER_SAMPLE_BLOCK = 500

#: The columns of a file with no header are named "column 1", "column 2" and so on.
UNNAMED = "column "

#: Takes the positions of columns, and returns the cells of each.
ColumnLoader = Callable[[Sequence[int]], list[pa.ChunkedArray]]


@dataclass
class Table:
    """Column names, with a function that loads only the columns that are needed."""

    #: The name of the file, for messages.
    source: str
    names: list[str]
    load: ColumnLoader
    #: The rows between the header and the data, which hold units or statistics.
    below: list[list[str]] = field(default_factory=list)
    #: All the text above the header.
    preamble: str = ""
    #: Remarks for the user. Loading columns may add to them.
    notes: list[str] = field(default_factory=list)
    #: For delimited text: the separator, and the number of lines above the data.
    delimited: tuple[str, int] | None = None
    #: The row just above the header, which may name turbines.
    above: list[str] = field(default_factory=list)
    #: Loads a sample of the rows, for formats where that is faster than loading all.
    load_sample: ColumnLoader | None = None
    #: The name of the sheet, if the workbook has several.
    sheet: str | None = None

    def sample(self, columns: Sequence[int]) -> list[pa.ChunkedArray]:
        """Load blocks of consecutive rows from all through the table."""
        if self.load_sample:
            return self.load_sample(columns)
        return take_sample(self.load(columns))

    def subheader_cells(self, column: int) -> list[str]:
        """Return a column's non-empty cells between the header and the data, such as its unit."""
        cells = [row[column].strip() for row in self.below if column < len(row)]
        return [cell for cell in cells if cell]

    def preamble_value(self, key: str) -> str | None:
        """Return the value of a `key: value` line above the header. `key` is a regular expression."""
        return _preamble_value(self.preamble, key)


class NoRows(UnusableFile):
    """A header with nothing under it. That is a fault in an export, but a status log may have no events."""

    def __init__(self, source: str, names: list[str], preamble: str = "") -> None:
        super().__init__(f"{source} has a header but no rows of numbers. Export the data again.")
        self.source = source
        self.names = names
        self.preamble = preamble

    def preamble_value(self, key: str) -> str | None:
        """As `Table.stated`."""
        return _preamble_value(self.preamble, key)


def _preamble_value(preamble: str, key: str) -> str | None:
    match = re.search(rf"^\W*{key} *[:=] *(\S.*)$", preamble, re.IGNORECASE | re.MULTILINE)
    return unicodedata.normalize("NFC", match[1].strip()) if match else None


def sampled_rows(row_count: int) -> IntArray:
    """Return the positions of the rows in a table's sample: evenly spaced blocks, or all rows of a short table."""
    if row_count <= SAMPLE_BLOCKS * ROWS_PER_SAMPLE_BLOCK:
        return np.arange(row_count)
    block_starts = np.linspace(0, row_count - ROWS_PER_SAMPLE_BLOCK, SAMPLE_BLOCKS, dtype=int)
    return (block_starts[:, None] + np.arange(ROWS_PER_SAMPLE_BLOCK)).ravel()


def take_sample(columns: Sequence[pa.ChunkedArray]) -> list[pa.ChunkedArray]:
    return [cells.take(sampled_rows(len(cells))) for cells in columns]
