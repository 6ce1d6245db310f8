"""Opening a file of any supported format as tables. The content decides, not the name."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path
from urllib.parse import unquote

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from annpc.errors import AnnpcError
from annpc.scada.formats.archives import PARQUET_MARK, check_rows
from annpc.scada.formats.encoding import to_utf8
from annpc.scada.formats.table import IsName, NoRows, Table
from annpc.scada.formats.text import read_text
from annpc.scada.formats.workbooks import read_sheets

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
        return list(read_sheets(source, content, is_name, sheet))
    return [read_text(to_utf8(content, source, words, encoding), source, is_name)]


def frame_table(frame: pd.DataFrame) -> Table:
    names = [" ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name) for name in frame.columns]
    levels = [frame.index.get_level_values(i) for i in range(frame.index.nlevels)]
    levels = [level for level in levels if level.dtype.kind not in "iu" or level.name]  # not a mere row number
    levels = [level for level in levels if level.name not in names]

    def load(columns: Sequence[int]) -> list[pa.ChunkedArray]:
        series = (levels[i].to_series() if i < len(levels) else frame.iloc[:, i - len(levels)] for i in columns)
        return [pa.chunked_array(pa.array(s.astype("string") if s.dtype.kind == "O" else s)) for s in series]

    return Table("the table", [*(str(level.name or "") for level in levels), *names], load)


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
