"""Opening a file of any supported format as tables. The content decides, not the name."""

import io
import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pandas as pd
import pyarrow as pa
import pyarrow.parquet
from python_calamine import CalamineError, CalamineWorkbook

from annpc.errors import AnnpcError, suggest
from annpc.scada.formats.archives import PARQUET_MARK, check_rows
from annpc.scada.formats.encoding import UnusableFile, to_utf8
from annpc.scada.formats.table import HEAD_ROWS, IsName, NoRows, Table, find_layout, is_comment
from annpc.scada.formats.text import read_text

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def open_tables(
    source: str,
    content: bytes | Path,
    is_name: IsName,
    words: Collection[str] = (),
    *,
    encoding: str | None = None,
    sheet: str | None = None,
) -> list[Table]:
    """Return the file's table, or one for each sheet. `is_name` tells which cells are column names."""
    if isinstance(content, Path) or content.startswith(PARQUET_MARK):
        return [_parquet(source, content)]
    if content.startswith(_WORKBOOK_MARKS):
        return list(_sheets(source, content, is_name, sheet))
    return [read_text(to_utf8(content, source, words, encoding), source, is_name)]


def frame_table(frame: pd.DataFrame) -> Table:
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name not in frame:
        frame = frame.rename_axis(frame.index.name or "").reset_index()

    def load(columns: Sequence[int]) -> list[pa.ChunkedArray]:
        series = (frame.iloc[:, column] for column in columns)
        return [pa.chunked_array(pa.array(s.astype("string") if s.dtype == object else s)) for s in series]

    return Table("the table", [str(name) for name in frame.columns], load)


def _parquet(source: str, content: bytes | Path) -> Table:
    damaged = AnnpcError(f"{source} is a damaged Parquet file. Export or copy it again.")

    def opened() -> pyarrow.parquet.ParquetFile:
        return pyarrow.parquet.ParquetFile(content if isinstance(content, Path) else pa.BufferReader(content))

    try:
        with opened() as file:
            stored, rows = file.schema_arrow.names, file.metadata.num_rows
    except (pa.ArrowException, OSError):
        raise damaged from None
    if not rows:
        raise NoRows(source, stored)
    check_rows(source, rows)
    # Partitioned data keeps some columns in its folder names, as in turbine=T1/part-0.parquet.
    parts = (re.fullmatch(r"(\w+)=(.+)", part) for part in Path(source).parent.parts)
    folders = {part[1]: unquote(part[2]) for part in parts if part and part[1] not in stored}
    names = [*stored, *folders]

    def load(columns: Sequence[int]) -> list[pa.ChunkedArray]:
        wanted = [names[column] for column in columns]
        try:
            with opened() as file:
                table = file.read([name for name in wanted if name in stored])
        except (pa.ArrowException, OSError):
            raise damaged from None
        return [
            table[name] if name in stored else pa.chunked_array([pa.repeat(folders[name], rows)]) for name in wanted
        ]

    return Table(source, ["" if name.startswith("__index") else name for name in names], load)


def _sheets(source: str, content: bytes, is_name: IsName, only: str | None) -> Iterator[Table]:
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if only is not None and only not in workbook.sheet_names:
            raise AnnpcError(f'{source} has no sheet "{only}". {suggest(only, workbook.sheet_names)}')
        titles = [only] if only else workbook.sheet_names
        sheets = {title: workbook.get_sheet_by_name(title).to_python() for title in titles}
    except CalamineError as error:
        raise AnnpcError(f"{source} cannot be read as a workbook ({error}). Save it again as CSV.") from None
    failures = []
    for title, rows in sheets.items():
        try:
            yield _sheet(f"{source}/{title}" if len(sheets) > 1 else source, rows, is_name)
        except UnusableFile as error:
            failures.append(error)
    if len(failures) == len(sheets):
        raise failures[0]


def _sheet(source: str, rows: Sequence[Sequence[Any]], is_name: IsName) -> Table:
    layout = find_layout([[_text(cell) for cell in row] for row in rows[:HEAD_ROWS]], is_name, source)
    body = [row for row in rows[layout.first_data :] if not is_comment([str(row[0])])]

    def load(columns: Sequence[int]) -> list[pa.ChunkedArray]:
        return [pa.chunked_array([[_text(row[column]) for row in body]], pa.string()) for column in columns]

    return Table(source, layout.names, load, layout.below, layout.preamble)


def _text(cell: Any) -> str:
    if not isinstance(cell, float):
        return str(cell)
    text = repr(cell).removesuffix(".0")
    return text + "0" if text[-4:-3] == "." else text  # 1.234 alone could be read as a thousand
