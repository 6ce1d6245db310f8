"""Opens a Parquet file as a `Table` that reads each column only when it is asked for."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa
from pyarrow.parquet import ParquetFile

from annpc.errors import AnnpcError
from annpc.scada.formats.archives import check_parquet_rows
from annpc.scada.formats.table import NoRows, Table

#: pandas stores an unnamed index in a column whose name starts so.
_PANDAS_INDEX_PREFIX = "__index"


def read_parquet(source: str, content: bytes | Path) -> Table:
    with _open(source, content) as file:
        stored_names = file.schema_arrow.names
        row_count = file.metadata.num_rows
    if not row_count:
        raise NoRows(source, stored_names)
    check_parquet_rows(source, row_count)

    partitions = {name: value for name, value in _partition_values(source).items() if name not in stored_names}
    names = [*stored_names, *partitions]
    return Table(
        source=source,
        names=["" if name.startswith(_PANDAS_INDEX_PREFIX) else name for name in names],
        load=partial(_load_columns, source, content, names, partitions, row_count),
    )


@contextmanager
def _open(source: str, content: bytes | Path) -> Iterator[ParquetFile]:
    """Open the file, and report any failure to open or read it as damage."""
    try:
        with ParquetFile(content if isinstance(content, Path) else pa.BufferReader(content)) as file:
            yield file
    except (pa.ArrowException, OSError):
        raise AnnpcError(f"{source} is a damaged Parquet file. Export or copy it again.") from None


def _partition_values(source: str) -> dict[str, str]:
    """Return the columns that partitioned data keeps in its folder names, as in turbine=T1/part-0.parquet."""
    values = {}
    for folder in Path(source).parent.parts:
        match = re.fullmatch(r"(\w+)=(.+)", folder)
        if match:
            values[match[1]] = unquote(match[2])
    return values


def _load_columns(
    source: str,
    content: bytes | Path,
    names: Sequence[str],
    partitions: Mapping[str, str],
    row_count: int,
    columns: Sequence[int],
) -> list[pa.ChunkedArray]:
    wanted = [names[column] for column in columns]
    with _open(source, content) as file:
        stored = file.read([name for name in wanted if name not in partitions])
    loaded = []
    for name in wanted:
        if name in partitions:
            loaded.append(pa.chunked_array([pa.repeat(partitions[name], row_count)]))
        else:
            loaded.append(stored[name])
    return loaded
