"""A table of raw cells, and where its header lies among titles and unit rows."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from annpc.scada.formats.encoding import UnusableFile
from annpc.scada.formats.numbers import MISSING_TEXT
from annpc.scada.units import parse_unit
from annpc.schema import IntArray

HEAD_ROWS = 300
SAMPLE_BLOCKS, BLOCK_ROWS = 8, 500
_OTHER_UNITS = ("V", "A", "Hz", "h", "s", "Nm", "kvar", "kVA")
UNNAMED = "column "
_VALUE = re.compile(r"[-+−]?[.,]?\d[\d.,:/'+\-\sTZeE]*(?:%|[AP]M|UTC)?|\d{1,2}\W\w{3,9}\W+\d[\d:\s]+", re.I)

Rows = Sequence[Sequence[str]]
IsName = Callable[[str], bool]


@dataclass
class Table:
    """Column names, with a way to load only the columns that are needed."""

    source: str
    names: list[str]
    load: Callable[[Sequence[int]], list[pa.ChunkedArray]]
    below: list[list[str]] = field(default_factory=list)  # rows of units and statistics under the header
    preamble: str = ""
    notes: list[str] = field(default_factory=list)
    delimited: tuple[str, int] | None = None  # of text: the separator, and the lines above the data

    above: list[str] = field(default_factory=list)  # the row over the header
    load_sample: Callable[[Sequence[int]], list[pa.ChunkedArray]] | None = None  # a quicker way than `load`
    sheet: str | None = None  # if the workbook has several

    def sample(self, columns: Sequence[int]) -> list[pa.ChunkedArray]:
        """Load some stretches of rows from all through the table."""
        if self.load_sample:
            return self.load_sample(columns)
        loaded = self.load(columns)
        return [cells.take(sampled_rows(len(cells))) for cells in loaded]

    def under(self, column: int) -> list[str]:
        return [row[column].strip() for row in self.below if column < len(row) and row[column].strip()]

    def stated(self, key: str) -> str | None:
        return _stated(self.preamble, key)


class NoRows(UnusableFile):
    """A header with nothing under it. That is a fault in an export, but a log may have no events."""

    def __init__(self, source: str, names: list[str], preamble: str = "") -> None:
        super().__init__(f"{source} has a header but no rows of numbers. Export the data again.")
        self.source, self.names, self.preamble = source, names, preamble

    def stated(self, key: str) -> str | None:
        return _stated(self.preamble, key)


def _stated(preamble: str, key: str) -> str | None:
    """Return the value of a `key: value` line above the header."""
    found = re.search(rf"(?im)^\W*{key} *[:=] *(\S.*)$", preamble)
    return found[1].strip() if found else None


@dataclass(frozen=True)
class Layout:
    header: int
    first_data: int
    names: list[str]
    below: list[list[str]]
    preamble: str
    above: list[str]


def sampled_rows(count: int) -> IntArray:
    if count <= SAMPLE_BLOCKS * BLOCK_ROWS:
        return np.arange(count)
    return (np.linspace(0, count - BLOCK_ROWS, SAMPLE_BLOCKS, dtype=int)[:, None] + np.arange(BLOCK_ROWS)).ravel()


def is_value(cell: str) -> bool:
    return bool(_VALUE.fullmatch(cell.strip()))


def is_comment(row: Sequence[str]) -> bool:
    first = row[0].strip() if row else ""
    return first.startswith(("#", "//")) and first.casefold() not in MISSING_TEXT


def find_layout(rows: Rows, is_name: IsName, source: str) -> Layout:
    """Find the header among the first rows: the row of text with the most known names, unless they are units."""
    texts = [[cell for cell in _uncomment(row) if cell and not is_value(cell)] for row in rows]
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    if not any(filled):
        raise UnusableFile(f"{source} is empty. Export the data again.")
    candidates = [i for i, text in enumerate(texts) if 2 * len(text) > filled[i] or (not i and any(map(is_name, text)))]
    if not candidates:
        return Layout(-1, 0, [f"{UNNAMED}{i + 1}" for i in range(max(map(len, rows)))], [], "", [])

    def merit(i: int) -> tuple[bool, int, int, int]:
        are_units = 2 * sum(cell in _OTHER_UNITS or bool(parse_unit(cell)) for cell in texts[i]) > len(texts[i])
        return not (are_units and i - 1 in candidates), sum(map(is_name, texts[i])), len(texts[i]), -i

    header = max(candidates, key=merit)

    def is_data(row: Sequence[str]) -> bool:
        marks = {cell.strip().casefold() for cell in row} - {""}
        gap = bool(marks) and marks <= MISSING_TEXT - {"-", "--"}
        return not is_comment(row) and (gap or list(row) == [""] or any(map(is_value, row)))

    first = next((i for i in range(header + 1, len(rows)) if is_data(rows[i])), None)
    preamble = "\n".join(" ".join(row).strip() for row in rows[:header])
    if first is None:
        raise NoRows(source, _uncomment(rows[header]), preamble)
    return Layout(
        header,
        first,
        names=_uncomment(rows[header]),
        below=[_uncomment(row) for row in rows[header + 1 : first]],
        preamble=preamble,
        above=_uncomment(rows[header - 1]) if header else [],
    )


def _uncomment(row: Sequence[str]) -> list[str]:
    cells = [" ".join(cell.split()) for cell in row]
    return [cells[0].lstrip("#/ ").strip('"'), *cells[1:]] if is_comment(cells) else cells
