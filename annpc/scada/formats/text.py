"""Opens CSV and other delimited or space-aligned text as a `Table`.

The separator and the header are found from the first lines. Arrow's fast reader loads the data; if rows differ in
length, which Arrow refuses, Python's `csv` module does.
"""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.csv

from annpc.errors import AnnpcError
from annpc.scada.formats.encoding import UnusableFile
from annpc.scada.formats.header_row import IsColumnName, find_header, is_comment, is_value
from annpc.scada.formats.table import HEAD_ROWS, ROWS_PER_SAMPLE_BLOCK, SAMPLE_BLOCKS, Table, take_sample

if TYPE_CHECKING:
    from _csv import Reader


@dataclass(frozen=True)
class TextLimits:
    """Thresholds for reading delimited text."""

    #: Bytes at the start that are searched for the header, so that a large file is not split into lines whole.
    head_bytes: int = 2**20
    #: Lines on which separators are tried. They are the last of the head, which are data and not titles.
    separator_sample_lines: int = 10
    #: Line breaks in one cell. A cell with more comes from an unclosed quote, which would hide the rows after it.
    max_line_breaks_per_cell: int = 20
    #: Notes on skipped lines, so that a file with many does not flood the output.
    max_notes: int = 5


LIMITS = TextLimits()

#: In order of preference.
_SEPARATORS = ("\t", ";", ",", "|")
_ARROW_BLOCK_BYTES = 2**22
_LETTER = r"[^\W\d]"
#: T, Z and E occur in ISO times and in exponents, so they are no sign of a header.
_LETTER_OF_A_NAME = r"[^\W\dTZeE]"
#: Text with spaces that do not separate columns.
_PROTECTED_SPACES = (
    rb'"[^"\n]*"'  # quoted text
    rb"|\d{1,4}[-/.]\d\d?[-/.]\d{1,4} \d\d?:\d\d"  # a date and its clock time
    rb"|\S [(\[]"  # a name and its unit in brackets
)


def read_text(
    data: bytes, source: str, is_name: IsColumnName, separator: str | None = None, keep_text_lines: bool = False
) -> Table:
    """Open UTF-8 text as a table. The separator is detected unless it is given."""
    head_bytes = data[: LIMITS.head_bytes].splitlines(keepends=True)[:HEAD_ROWS]
    head = [line.decode(errors="replace") for line in head_bytes]
    try:
        separator = separator or _detect_separator(head, is_name)
        if separator is None:
            table = read_text(_spaces_to_tabs(data), source, is_name, "\t", keep_text_lines)
            table.delimited = None  # the file itself has no separator
            return table
        rows, lines_before_row = _parse_head(head, separator)
    except csv.Error as error:
        raise UnusableFile(f"{source} is not a table ({error}). Give CSV, text, Excel or Parquet.") from None

    header = find_header(rows, is_name, source)
    lines_above_data = lines_before_row[header.first_data_row]
    bytes_above_data = sum(map(len, head_bytes[:lines_above_data]))
    longest_data_line = max(map(len, head_bytes[lines_above_data:]), default=0)
    data_lines = memoryview(data)[bytes_above_data:]
    body = _TextBody(
        source=source,
        names=header.names,
        separator=separator,
        lines_above=lines_above_data,
        lines=data_lines,
        sample_lines=_sample_lines(data_lines, block_bytes=ROWS_PER_SAMPLE_BLOCK * longest_data_line),
        keep_text_lines=keep_text_lines,
    )
    return Table(
        source=source,
        names=header.names,
        load=body.load,
        load_sample=body.load_sample,
        below=header.below,
        above=header.above,
        preamble=header.preamble,
        notes=body.notes,  # the same list, so that the table has the notes that loading adds
        delimited=(separator, lines_above_data),
    )


def _csv_reader(lines: Iterable[str], separator: str) -> "Reader":
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _parse_head(head: list[str], separator: str) -> tuple[list[list[str]], list[int]]:
    """Return the rows, and the number of lines before each. A row spans several lines if a quoted cell does."""
    rows = []
    lines_before_row = [0]
    reader = _csv_reader(head, separator)
    for row in reader:
        rows.append(row)
        lines_before_row.append(reader.line_num)
    return rows, lines_before_row


def _detect_separator(head: list[str], is_name: IsColumnName) -> str | None:
    """Return the separator that gives the most values, or None for columns that are lined up with spaces."""
    sample = [line for line in head if line.strip()][-LIMITS.separator_sample_lines :]
    scores = {separator: _separator_score(separator, head, sample) for separator in _SEPARATORS}
    best = max(scores, key=lambda separator: scores[separator])
    value_count, _ = scores[best]
    if value_count or _splits_off_a_known_name(best, head, is_name):
        return best
    if sample and all(len(line.split()) > 1 and "\t" not in line for line in sample):
        return None
    return "\t"  # a single column


def _separator_score(separator: str, head: list[str], sample: list[str]) -> tuple[int, int]:
    """Return how many values, and how many cells of any kind, a separator splits the sample into.

    Both are zero where it is ruled out. That keeps a decimal comma from being taken for a separator.
    """
    first_line = head[0] if head else ""
    if re.search(_LETTER_OF_A_NAME, first_line):  # there is a header, and it must hold the separator too
        is_possible = any(separator in line and re.search(_LETTER, line) for line in head)
    elif separator == "," and any(other in first_line for other in "\t;|"):
        is_possible = False
    else:
        is_possible = any(separator in line for line in head)
    if not is_possible:
        return 0, 0

    value_count = 0
    cell_count = 0
    for row in _csv_reader(sample, separator):
        cell_count += len(row)
        if len(row) > 1:
            value_count += sum(map(is_value, row))
    return value_count, cell_count


def _splits_off_a_known_name(separator: str, head: list[str], is_name: IsColumnName) -> bool:
    return any(len(row) > 1 and any(map(is_name, row)) for row in _csv_reader(head, separator))


def _spaces_to_tabs(data: bytes) -> bytes:
    """Convert columns that are lined up with spaces to tab-separated text."""
    data = re.sub(rb"(?m)^[ #]+| +(?=\r?$)", b"", data)  # trim each line, and a leading comment sign
    # If the first line has both wide gaps and single spaces, the single ones lie within names.
    has_wide_gap = re.match(rb"[^\n]*\S {2,}\S", data)
    has_single_space = re.match(rb"[^\n]*\S \S", data)
    column_gap = rb" {2,}" if has_wide_gap and has_single_space else rb" +"
    protected_or_gap = b"(" + _PROTECTED_SPACES + b")|" + column_gap
    return re.sub(protected_or_gap, lambda match: match[1] or b"\t", data)


def _sample_lines(lines: memoryview, block_bytes: int) -> memoryview:
    """Return the whole lines within evenly spaced blocks of the text, or all of a short text."""
    if len(lines) <= SAMPLE_BLOCKS * block_bytes:
        return lines
    last_start = len(lines) - block_bytes
    spacing = last_start // (SAMPLE_BLOCKS - 1)
    blocks = []
    for start in range(0, last_start + 1, spacing):
        block = bytes(lines[start : start + block_bytes])
        first_whole_line = block.find(b"\n") + 1 if start > 0 else 0
        end_of_last_whole_line = block.rfind(b"\n") + 1
        blocks.append(block[first_whole_line:end_of_last_whole_line])
    return memoryview(b"".join(blocks))


@dataclass
class _TextBody:
    """The lines of data in a text file, from which columns are loaded as text."""

    source: str
    names: list[str]
    separator: str
    #: The number of lines above the data, so that messages can give line numbers of the file.
    lines_above: int
    lines: memoryview
    sample_lines: memoryview
    keep_text_lines: bool
    notes: list[str] = field(default_factory=list)

    def load(self, columns: Sequence[int]) -> list[pa.ChunkedArray]:
        with suppress(pa.ArrowInvalid):
            return self._load_with_arrow(self.lines, columns)
        return self._load_ragged_rows(columns)

    def load_sample(self, columns: Sequence[int]) -> list[pa.ChunkedArray]:
        with suppress(pa.ArrowInvalid):
            return self._load_with_arrow(self.sample_lines, columns)
        return take_sample(self.load(columns))

    def _load_with_arrow(self, lines: memoryview, columns: Sequence[int]) -> list[pa.ChunkedArray]:
        """Raises ArrowInvalid unless every row has as many cells as the header."""
        all_columns = [str(column) for column in range(len(self.names))]
        wanted = [str(column) for column in columns]
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(lines)),
            pyarrow.csv.ReadOptions(column_names=all_columns, block_size=_ARROW_BLOCK_BYTES),
            pyarrow.csv.ParseOptions(delimiter=self.separator),
            pyarrow.csv.ConvertOptions(include_columns=wanted, column_types=dict.fromkeys(wanted, pa.string())),
        )
        return table.columns

    def _load_ragged_rows(self, columns: Sequence[int]) -> list[pa.ChunkedArray]:
        """Read rows of differing lengths. Short rows are padded, and comments and lines of plain text are skipped."""
        width = len(self.names)
        reader = _csv_reader(io.TextIOWrapper(io.BytesIO(self.lines), "utf-8", newline=""), self.separator)
        loaded: list[list[str]] = [[] for _ in columns]
        short_rows = 0
        try:
            for row in reader:
                if is_comment(row) or not any(cell.strip() for cell in row):
                    continue
                _check_alignment(row, width)
                if len(row) == 1 and width > 1 and not (is_value(row[0]) or self.keep_text_lines):
                    self.notes.append(f"Line {self.lines_above + reader.line_num} is text, not data: passed over.")
                    continue
                if len(row) < width and any(self.names[len(row) :]):  # it lacks a column that has a name
                    short_rows += 1
                for cells, column in zip(loaded, columns, strict=True):
                    cells.append(row[column] if column < len(row) else "")
        except csv.Error as error:
            raise AnnpcError(
                f"{self.source}, line {self.lines_above + reader.line_num}: {error}. "
                "Mend that line, or export with a separator that no value contains."
            ) from None
        del self.notes[LIMITS.max_notes :]
        if short_rows:
            self.notes.append(f"{short_rows:,} rows have fewer cells than the header; the rest are taken as missing.")
        return [pa.chunked_array([pa.array(cells, pa.string())]) for cells in loaded]


def _check_alignment(row: list[str], width: int) -> None:
    """Raise csv.Error if the cells of a row cannot be matched with the header's `width` columns."""
    if any(cell.strip() for cell in islice(row, width, None)):
        raise csv.Error(f"it has {len(row)} cells, but the header has {width}")
    if any(cell.count("\n") > LIMITS.max_line_breaks_per_cell for cell in row):
        raise csv.Error("a quote opened above is never closed")
