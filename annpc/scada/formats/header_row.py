"""Finds the header and the first row of data in a text file or sheet, among titles, comments and rows of units."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from annpc.scada.formats.encoding import UnusableFile
from annpc.scada.formats.numbers import MISSING_TEXT
from annpc.scada.formats.table import UNNAMED, NoRows
from annpc.scada.units import parse_unit

Row = Sequence[str]
#: Tests whether a cell is a column name that the caller knows.
IsColumnName = Callable[[str], bool]

#: Units of signals that annpc does not read. They still mark a row as a row of units.
_OTHER_UNITS = ("V", "A", "Hz", "h", "s", "Nm", "kvar", "kVA")
#: In a row of units, a dash means "no unit" and not a missing value.
_MISSING_DATA_TEXT = MISSING_TEXT - {"-", "--"}
_VALUE = re.compile(
    r"[-+−]?[.,]?\d[\d.,:/'+\-\sTZeE]*(?:%|[AP]M|UTC)?"  # a number, or a time in digits
    r"|\d{1,2}\W\w{3,9}\W+\d[\d:\s]+",  # a date that names its month, as in 12-Mar-2021 10:00
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Header:
    """All that stands above a table's data. The fields that `Table` also has mean the same there."""

    names: list[str]
    #: The position of the first row of data.
    first_data_row: int
    below: list[list[str]]
    above: list[str]
    preamble: str


def is_value(cell: str) -> bool:
    """Return whether a cell looks like a number or a time."""
    return bool(_VALUE.fullmatch(cell.strip()))


def is_comment(row: Row) -> bool:
    """Return whether a row starts with # or //. A first cell such as #N/A is a missing value, not a comment."""
    first_cell = row[0].strip() if row else ""
    return first_cell.startswith(("#", "//")) and first_cell.casefold() not in MISSING_TEXT


def find_header(rows: Sequence[Row], is_name: IsColumnName, source: str) -> Header:
    """Find the header among the first rows of a file. If there is none, the columns get numbered names."""
    if not any(map(_count_filled, rows)):
        raise UnusableFile(f"{source} is empty. Export the data again.")
    header_row = _best_header_row(rows, is_name)
    if header_row is None:
        width = max(map(len, rows))
        names = [f"{UNNAMED}{number}" for number in range(1, width + 1)]
        return Header(names=names, first_data_row=0, below=[], above=[], preamble="")

    names = _clean_cells(rows[header_row])
    preamble = "\n".join(" ".join(row).strip() for row in rows[:header_row])
    later_rows = range(header_row + 1, len(rows))
    first_data_row = next((position for position in later_rows if _is_data_row(rows[position])), None)
    if first_data_row is None:
        raise NoRows(source, names, preamble)
    return Header(
        names=names,
        first_data_row=first_data_row,
        below=[_clean_cells(row) for row in rows[header_row + 1 : first_data_row]],
        above=_clean_cells(rows[header_row - 1]) if header_row > 0 else [],
        preamble=preamble,
    )


def _best_header_row(rows: Sequence[Row], is_name: IsColumnName) -> int | None:
    """Return the position of the header, or None if no row could be one.

    A candidate is a row that is mostly text, or the first row if it holds a known name. A row of units under another
    candidate ranks last. The others rank by their known names, then by their cells of text, then by coming first.
    """
    ranks: dict[int, tuple[bool, int, int, int]] = {}
    for position, row in enumerate(rows):
        text_cells = [cell for cell in _clean_cells(row) if cell and not is_value(cell)]
        mostly_text = len(text_cells) > _count_filled(row) / 2
        if mostly_text or (position == 0 and any(map(is_name, text_cells))):
            is_unit_row = position - 1 in ranks and _are_mostly_units(text_cells)
            known_names = sum(map(is_name, text_cells))
            ranks[position] = (not is_unit_row, known_names, len(text_cells), -position)
    return max(ranks, key=lambda position: ranks[position], default=None)


def _count_filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _are_mostly_units(cells: Row) -> bool:
    units = sum(cell in _OTHER_UNITS or bool(parse_unit(cell)) for cell in cells)
    return units > len(cells) / 2


def _is_data_row(row: Row) -> bool:
    """Return whether a row holds a number or a time, or else only missing values."""
    if is_comment(row):
        return False
    filled_cells = {cell.strip().casefold() for cell in row} - {""}
    all_missing = bool(filled_cells) and filled_cells <= _MISSING_DATA_TEXT
    is_one_empty_cell = list(row) == [""]
    return all_missing or is_one_empty_cell or any(map(is_value, row))


def _clean_cells(row: Row) -> list[str]:
    """Collapse white space, and remove a leading comment sign: some exports write the header as a comment."""
    cells = [" ".join(cell.split()) for cell in row]
    if is_comment(cells):
        cells[0] = cells[0].lstrip("#/ ").strip('"')
    return cells
