"""Delimited text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.csv

from annpc.errors import AnnpcError
from annpc.scada.formats.encoding import UnusableFile
from annpc.scada.formats.table import (
    BLOCK_ROWS,
    HEAD_ROWS,
    SAMPLE_BLOCKS,
    IsName,
    Table,
    find_layout,
    is_comment,
    is_value,
    sampled_rows,
)

if TYPE_CHECKING:
    from _csv import Reader

_SEPARATORS = ("\t", ";", ",", "|")
_HEAD_BYTES = 2**20


def read_text(data: bytes, source: str, is_name: IsName, separator: str | None = None) -> Table:
    """Open UTF-8 text as a table."""
    lines = data[:_HEAD_BYTES].splitlines(keepends=True)[:HEAD_ROWS]
    head = [line.decode(errors="replace") for line in lines]
    try:
        separator = separator or _separator(head, is_name)
        if separator is None:
            table = read_text(_spaces_to_tabs(data), source, is_name, "\t")
            table.delimited = None  # the file itself has no separator
            return table
        rows, ends = [], [0]
        reader = _reader(head, separator)
        for row in reader:
            rows.append(row)
            ends.append(reader.line_num)
    except csv.Error as error:
        raise UnusableFile(f"{source} is not a table ({error}). Give CSV, text, Excel or Parquet.") from None
    layout = find_layout(rows, is_name, source)
    skipped = ends[layout.first_data]
    body = memoryview(data)[sum(map(len, lines[:skipped])) :]

    def load(columns: Sequence[int]) -> list[pa.ChunkedArray]:
        with suppress(pa.ArrowInvalid):
            return _load_even(body, separator, len(layout.names), columns)
        return _load_ragged(body, separator, columns, table, skipped)

    def load_sample(columns: Sequence[int]) -> list[pa.ChunkedArray]:
        with suppress(pa.ArrowInvalid):
            return _load_even(some_lines, separator, len(layout.names), columns)
        return [cells.take(sampled_rows(len(cells))) for cells in load(columns)]

    some_lines = _stretches(body, BLOCK_ROWS * max(map(len, lines[skipped:]), default=0))
    table = Table(
        source,
        layout.names,
        load,
        layout.below,
        layout.preamble,
        delimited=(separator, skipped),
        above=layout.above,
        load_sample=load_sample,
    )
    return table


def _stretches(body: memoryview, size: int) -> memoryview:
    """Return whole lines from all through the text."""
    if len(body) <= SAMPLE_BLOCKS * size:
        return body
    starts = range(0, len(body) - size + 1, (len(body) - size) // (SAMPLE_BLOCKS - 1))
    blocks = ((start, bytes(body[start : start + size])) for start in starts)
    return memoryview(
        b"".join(block[block.find(b"\n") + 1 if start else 0 : block.rfind(b"\n") + 1] for start, block in blocks)
    )


def _reader(lines: Iterable[str], separator: str) -> "Reader":
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _separator(head: list[str], is_name: IsName) -> str | None:
    """Return the separator that gives the most values, or None for columns lined up with spaces."""
    tail = [line for line in head if line.strip()][-10:]

    bare = not any(re.search(r"[^\W\dTZeE]", line) for line in head[:1])  # no header

    def merit(separator: str) -> tuple[int, int]:
        titled = any(separator in line and (bare or re.search(r"[^\W\d]", line)) for line in head)
        rows = list(_reader(tail, separator)) if titled else []
        if (
            bare and separator == "," and any(other in "".join(head[:1]) for other in "\t;|")
        ):  # those are decimal commas
            return 0, 0
        return sum(sum(map(is_value, row)) for row in rows if len(row) > 1), sum(map(len, rows))

    best = max(_SEPARATORS, key=merit)
    if merit(best)[0] or any(is_name(cell) for row in _reader(head, best) if row[1:] for cell in row):
        return best
    spaced = tail and all(len(line.split()) > 1 and "\t" not in line for line in tail)
    return None if spaced else "\t"


def _spaces_to_tabs(data: bytes) -> bytes:
    data = re.sub(rb"(?m)^[ #]+| +(?=\r?$)", b"", data)
    gap = rb" {2,}" if re.match(rb"[^\n]*\S {2,}\S", data) and re.match(rb"[^\n]*\S \S", data) else rb" +"
    # A clock time stays with its date, a unit with its name, and quoted text whole.
    whole = rb'("[^"\n]*"|\d{1,4}[-/.]\d\d?[-/.]\d{1,4} \d\d?:\d\d|\S [(\[])|' + gap
    return re.sub(whole, lambda match: match[1] or b"\t", data)


def _load_even(body: memoryview, separator: str, width: int, columns: Sequence[int]) -> list[pa.ChunkedArray]:
    names = [str(column) for column in columns]
    return pyarrow.csv.read_csv(
        pa.BufferReader(pa.py_buffer(body)),
        pyarrow.csv.ReadOptions(column_names=[str(i) for i in range(width)], block_size=2**22),
        pyarrow.csv.ParseOptions(delimiter=separator),
        pyarrow.csv.ConvertOptions(include_columns=names, column_types=dict.fromkeys(names, pa.string())),
    ).columns


def _load_ragged(
    body: memoryview, separator: str, columns: Sequence[int], table: Table, skipped: int
) -> list[pa.ChunkedArray]:
    """Read rows of differing lengths. A long row has lost its alignment, so it is an error."""
    width = len(table.names)
    reader = _reader(io.TextIOWrapper(io.BytesIO(body), "utf-8", newline=""), separator)
    cells: list[list[str]] = [[] for _ in columns]
    short = 0
    try:
        for row in reader:
            if is_comment(row) or not any(cell.strip() for cell in row):
                continue
            if any(cell.strip() for cell in islice(row, width, None)):
                raise csv.Error(f"it has {len(row)} cells, but the header has {width}")
            if any(cell.count("\n") > 20 for cell in row):
                raise csv.Error("a quote opened above is never closed")
            if len(row) == 1 < width and not is_value(row[0]):
                table.notes.append(f"Line {skipped + reader.line_num} is text, not data: passed over.")
                continue
            short += len(row) < width and any(table.names[len(row) :])
            for values, column in zip(cells, columns, strict=True):
                values.append(row[column] if column < len(row) else "")
    except csv.Error as error:
        raise AnnpcError(
            f"{table.source}, line {skipped + reader.line_num}: {error}. "
            "Mend that line, or export with a separator that no value contains."
        ) from None
    del table.notes[5:]
    if short:
        table.notes.append(f"{short:,} rows have fewer cells than the header; the rest are taken as missing.")
    return [pa.chunked_array([pa.array(values, pa.string())]) for values in cells]
