"""Splitting a CSV or Parquet file of many turbines into one scratch file for each, without loading it whole."""

import codecs
import csv
import io
import os
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import chain, islice, tee
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet

from annpc.errors import warn
from annpc.output.scratch import Scratch
from annpc.scada.columns.signals import turbine_names
from annpc.scada.formats.table import Table

#: By turbine, the file from which its rows are read.
Shards = dict[str, Path]

#: Rows that are held in memory at once.
BATCH_ROWS = 100_000
#: Lines that a CSV row with quoted cells may span, so that a stray quote cannot swallow the rest of the file.
MAX_LINES_PER_ROW = 20
#: Bytes of a Parquet file that are read at once.
_PARQUET_BUFFER_BYTES = 2**20
#: A line that holds a date or a clock time, and so is no total.
_DATED_ROW = r".*\d[-/:]\d"


def write_text_shards(
    header: str, lines: Iterator[str], separator: str, column: int, scratch: Scratch, encoding: str
) -> Shards:
    """Copy each row's text to the shard of the turbine that its `column` names. Every shard starts with `header`."""
    shards: Shards = {}
    encoders = {}  # one for each shard, as an encoding may start its output with a byte-order mark
    header_lines = set(header.splitlines(keepends=True))
    rows = _rows_with_turbines(lines, separator, column)
    while batch := list(islice(rows, BATCH_ROWS)):
        texts_by_turbine = defaultdict(list)
        for turbine, text in batch:
            if text not in header_lines:  # exports that were joined end to end repeat their header
                texts_by_turbine[turbine].append(text)
        for turbine, texts in texts_by_turbine.items():
            if turbine not in shards:
                shards[turbine] = scratch.new(".csv")
                encoders[turbine] = codecs.getincrementalencoder(encoding)("replace")
                texts.insert(0, header)
            scratch.write(shards[turbine], encoders[turbine].encode("".join(texts)))
    return shards


def write_parquet_shards(path: Path, table: Table, column: int, scratch: Scratch) -> Shards:
    """Copy each row to the shard of the turbine that its `column` names. `table` is the opened file.

    A Parquet file cannot be appended to. So each batch's rows are appended as an Arrow stream, and each shard is
    converted to Parquet at the end.
    """
    shards: Shards = {}
    unnamed_rows = 0
    with pyarrow.parquet.ParquetFile(path, buffer_size=_PARQUET_BUFFER_BYTES, pre_buffer=False) as file:
        schema = file.schema_arrow
        if column >= len(schema):  # the column is not in the file, but comes from the name of its folder
            (cells,) = table.load([column])
            return {turbine_names(cells[:1]).iloc[0]: path}
        for batch in file.iter_batches(BATCH_ROWS, use_threads=False):
            turbines = turbine_names(pa.chunked_array([batch[column]]))
            for turbine, rows in turbines.groupby(turbines).indices.items():
                if not turbine:
                    unnamed_rows += len(rows)
                    continue
                if turbine not in shards:
                    shards[turbine] = scratch.new(".parquet")
                scratch.write(shards[turbine], _as_arrow_stream(batch.take(rows), schema))
    _warn_of_unnamed(unnamed_rows if shards else 0)
    for shard in shards.values():
        scratch.write(shard, _arrow_streams_as_parquet(shard), append=False)
    return shards


def _rows_with_turbines(lines: Iterator[str], separator: str, column: int) -> Iterator[tuple[str, str]]:
    """Yield each row's turbine and its unchanged text. Comments, and rows that name no turbine, are left out."""
    turbine_name = cache(_turbine_name)
    unnamed_rows = 0
    for text in lines:
        if '"' in text:  # only then is the slower CSV reader needed
            cells, text = _quoted_row(text, lines, separator)
        else:
            cells = text.rstrip("\r\n").split(separator, column + 1)
        if column >= len(cells) or text.startswith("# "):
            continue
        turbine = turbine_name(cells[column])
        if turbine:
            yield turbine, text
        elif re.match(_DATED_ROW, text):
            unnamed_rows += 1
    _warn_of_unnamed(unnamed_rows)


def _warn_of_unnamed(row_count: int) -> None:
    if row_count:
        warn(f"{row_count:,} rows name no turbine, and count for none.")


def _turbine_name(cell: str) -> str:
    """Return a cell's turbine name as the reader will spell it."""
    return turbine_names(pa.chunked_array([[cell]])).iloc[0]


def _quoted_row(first_line: str, lines: Iterator[str], separator: str) -> tuple[list[str], str]:
    """Return a row's cells and its whole text. Further lines are taken for as long as a quoted cell is open."""
    for_reader, for_text = tee(chain([first_line], islice(lines, MAX_LINES_PER_ROW - 1)))
    reader = csv.reader(for_reader, delimiter=separator, skipinitialspace=True)
    cells = next(reader)
    return cells, "".join(islice(for_text, reader.line_num))


def _as_arrow_stream(batch: pa.RecordBatch, schema: pa.Schema) -> bytes:
    buffer = io.BytesIO()
    with pa.ipc.new_stream(buffer, schema) as stream:
        stream.write_batch(batch)
    return buffer.getvalue()


def _arrow_streams_as_parquet(path: Path) -> bytes:
    """Return the Arrow streams that follow one another in a file, as the content of one Parquet file."""
    tables = []
    with path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        while file.tell() < size:
            tables.append(pa.ipc.open_stream(file).read_all())
    buffer = io.BytesIO()
    pyarrow.parquet.write_table(pa.concat_tables(tables), buffer)
    return buffer.getvalue()
