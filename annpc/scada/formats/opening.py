"""Opens a file of any supported format, or a DataFrame, as `Table`s.

The format is recognised from the first bytes of the file, not from its name.
"""

from collections.abc import Collection, Sequence
from functools import partial
from pathlib import Path

import pandas as pd
import pyarrow as pa

from annpc.scada.formats.archives import PARQUET_MARK
from annpc.scada.formats.encoding import to_utf8
from annpc.scada.formats.header_row import IsColumnName
from annpc.scada.formats.parquet import read_parquet
from annpc.scada.formats.table import Table
from annpc.scada.formats.text import read_text
from annpc.scada.formats.workbooks import read_sheets

#: The first bytes of an xlsx and of an xls file.
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def open_tables(
    source: str,
    content: bytes | Path,
    is_name: IsColumnName,
    words: Collection[str] = (),
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    keep_text_lines: bool = False,
) -> list[Table]:
    """Return the file's table, or one for each visible sheet of a workbook.

    Parameters
    ----------
    source, content
        The name and content of a file, as `sources.contents` yields them. A path stands for a Parquet file.
    is_name
        Tests whether a cell is a known column name. It is used to find the header row.
    words
        Non-ASCII words that headers may hold. They are used to detect the encoding.
    encoding, sheet
        The user's choices, if any.
    keep_text_lines
        Whether a line of plain text among the rows is a row, and not passed over.
    """
    if isinstance(content, Path) or content.startswith(PARQUET_MARK):
        return [read_parquet(source, content)]
    if content.startswith(_WORKBOOK_MARKS):
        return list(read_sheets(source, content, is_name, sheet))
    text = to_utf8(content, source, words, encoding)
    return [read_text(text, source, is_name, keep_text_lines=keep_text_lines)]


def frame_table(frame: pd.DataFrame) -> Table:
    """Return a DataFrame as a table. Index levels that hold data, such as times, become its first columns."""
    column_names = [_flat_name(label) for label in frame.columns]
    index_levels = []
    for position in range(frame.index.nlevels):
        level = frame.index.get_level_values(position)
        is_row_number = level.dtype.kind in "iu" and not level.name
        if not is_row_number and level.name not in column_names:
            index_levels.append(level)
    index_names = [str(level.name or "") for level in index_levels]
    return Table(
        source="the table",
        names=index_names + column_names,
        load=partial(_load_from_frame, frame, index_levels),
    )


def _flat_name(label: object) -> str:
    """Return a column label as text, with the levels of a MultiIndex joined by spaces."""
    if isinstance(label, tuple):
        return " ".join(map(str, label)).strip()
    return str(label)


def _load_from_frame(
    frame: pd.DataFrame, index_levels: Sequence[pd.Index], columns: Sequence[int]
) -> list[pa.ChunkedArray]:
    loaded = []
    for column in columns:
        is_index = column < len(index_levels)
        series = index_levels[column].to_series() if is_index else frame.iloc[:, column - len(index_levels)]
        if series.dtype.kind == "O":  # may hold mixed types, which Arrow refuses
            series = series.astype("string")
        loaded.append(pa.chunked_array(pa.array(series)))
    return loaded
