"""Finding each turbine's data, and cutting files of many turbines apart without loading them whole."""

import codecs
import csv
import io
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import chain, islice
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow as pa
import pyarrow.parquet

from annpc.errors import AnnpcError
from annpc.output.files import WriteFailed
from annpc.output.scratch import Scratch
from annpc.scada.columns.chooser import find_column
from annpc.scada.columns.headers import foreign_words, name_test
from annpc.scada.columns.signals import turbine_names
from annpc.scada.columns.words import understand
from annpc.scada.formats.archives import PARQUET_MARK
from annpc.scada.formats.encoding import detect_encoding
from annpc.scada.formats.opening import open_tables
from annpc.scada.formats.sources import find_files
from annpc.scada.formats.table import HEAD_ROWS, Table
from annpc.scada.options import ReadOptions
from annpc.scada.reading import Reader
from annpc.scada.shapes import as_turbines

_BATCH = 100_000
_PACKED = (b"PK", b"\x1f\x8b", b"\xd0\xcf")
Shards = dict[str, Path]


def survey(
    sources: Sequence[str], options: ReadOptions, scratch: Scratch, wanted: Callable[[Path], bool]
) -> dict[str, list[tuple[Path, Path]]]:
    """Return, by turbine, each file that holds its rows, with the file to read them from.

    A file that names no turbine belongs to the turbine named like its subfolder, or else like itself.
    """
    found = defaultdict(list)
    for source in sources:
        for path in filter(wanted, find_files([source])):
            try:
                shards = _cut(path, options, scratch)
            except WriteFailed:
                raise
            except (AnnpcError, OSError, csv.Error, pa.ArrowException, UnicodeError, LookupError):
                shards = {}  # a file that cannot be read fails later, with its reason, as one turbine among the others
            nested = Path(source).is_dir() and path.parent != Path(source)
            fallback = path.relative_to(source).parts[0] if nested else Path(path.name.removesuffix(".gz")).stem
            for name, shard in (shards or {fallback: path}).items():
                found[name].append((path, shard if len(shards) > 1 else path))
    return dict(sorted(found.items()))


def files_by_turbine(sources: Sequence[str], readings: Sequence[ReadOptions]) -> dict[str, list[Path]]:
    """Return the files that hold each turbine's rows, by the turbine column that any of these readings knows."""
    named = next((name for reading in readings if (name := reading.columns.get("turbine_id"))), None)
    with TemporaryDirectory() as folder:
        options = ReadOptions(columns={"turbine_id": named} if named else {})
        found = survey(sources, options, Scratch(Path(folder)), lambda _: True)
    return {name: [path for path, _ in files] for name, files in found.items()}


def _cut(path: Path, options: ReadOptions, scratch: Scratch) -> Shards:
    with path.open("rb") as file:
        head = file.read(2**20)
    is_name = name_test(options.columns.values())
    if head.startswith(PARQUET_MARK):
        (table,) = open_tables(str(path), path, is_name)
        if _is_plain(table, options):
            column = _turbine_column(table, options)
            return {} if column is None else _cut_parquet(path, table, column, scratch)
    elif not head.startswith(_PACKED):
        encoding = options.encoding or detect_encoding(head[: head.rfind(b"\n")], str(path), foreign_words())
        with path.open(encoding=encoding or "utf-8", errors="replace", newline="") as text:
            lines = list(islice(text, HEAD_ROWS))
            (table,) = open_tables(str(path), "".join(lines).encode(), is_name)
            column = _turbine_column(table, options)
            if column is None and _is_plain(table, options):
                return {name: path} if (name := table.stated("turbine")) else {}
            if column is not None and table.delimited:
                separator, skipped = table.delimited
                records = _records([lines[skipped:], text], separator, column)
                return _cut_text("".join(lines[:skipped]), records, scratch, options.encoding or "utf-8")
    # Archives, workbooks, and wide or historians' tables cannot be cut, so each worker opens the whole.
    data = Reader(options.model_copy(update={"join": [], "resample": False})).read(path)
    return dict.fromkeys(data["turbine_id"].dropna().unique(), path) if "turbine_id" in data else {}


def _is_plain(table: Table, options: ReadOptions) -> bool:
    """Tell whether the names alone show one wind speed and one power a row."""
    found = [meaning.column for name in table.names if (meaning := understand(name))]
    named = {column for column in ("wind_speed", "power") if column in options.columns or column in found}
    return len(named) == 2 and len(as_turbines(table, [options], options.day_first)) == 1


def _turbine_column(table: Table, options: ReadOptions) -> int | None:
    if "turbine_id" in options.columns:
        return find_column(table, options.columns["turbine_id"] or "")
    meanings = enumerate(map(understand, table.names))
    ranked = [(meaning.rank, i) for i, meaning in meanings if meaning and meaning.column == "turbine_id"]
    return min(ranked)[1] if ranked else None


def _records(parts: Iterable[Iterable[str]], separator: str, column: int) -> Iterator[tuple[str, str]]:
    """Yield each row's turbine, with the row's text as it stands."""
    name_of = cache(lambda cell: turbine_names(pa.chunked_array([[cell]])).iloc[0])
    lines = chain(*parts)
    for line in lines:
        if '"' in line:  # only then is the slower CSV reader needed, and a cell may go on over several lines
            while line.count('"') % 2 and line.count("\n") < 20 and (more := next(lines, "")):
                line += more
            cells = next(csv.reader(line.splitlines(keepends=True), delimiter=separator, skipinitialspace=True))
        else:
            cells = line.rstrip("\r\n").split(separator, column + 1)
        if column < len(cells) and not line.startswith("# ") and (name := name_of(cells[column])):
            yield name, line


def _cut_text(head: str, records: Iterator[tuple[str, str]], scratch: Scratch, encoding: str) -> Shards:
    shards: Shards = {}
    encoders = {}  # one a shard, as an encoding may start with a mark
    header_lines = set(head.splitlines(keepends=True))
    while batch := list(islice(records, _BATCH)):
        texts = defaultdict(list)
        for name, text in batch:
            if text not in header_lines:
                texts[name].append(text)
        for name, lines in texts.items():
            if name not in shards:
                shards[name] = scratch.new(".csv")
                encoders[name] = codecs.getincrementalencoder(encoding)("replace")
                lines.insert(0, head)
            scratch.write(shards[name], encoders[name].encode("".join(lines)))
    return shards


def _cut_parquet(path: Path, table: Table, column: int, scratch: Scratch) -> Shards:
    shards: Shards = {}
    with pyarrow.parquet.ParquetFile(path, buffer_size=2**20, pre_buffer=False) as file:
        schema = file.schema_arrow
        if column >= len(schema):  # the name comes from the folder
            return {turbine_names(table.load([column])[0][:1]).iloc[0]: path}
        for batch in file.iter_batches(_BATCH, use_threads=False):
            names = turbine_names(pa.chunked_array([batch[column]]))
            for name, rows in names.groupby(names).indices.items():
                if name:
                    shard = shards.setdefault(name, scratch.new(".parquet"))
                    with pa.ipc.new_stream(sink := io.BytesIO(), schema) as stream:
                        stream.write_batch(batch.take(rows))
                    scratch.write(shard, sink.getvalue())
    for shard in shards.values():
        with shard.open("rb") as pieces:
            parts = []
            while pieces.tell() < os.fstat(pieces.fileno()).st_size:
                parts.append(pa.ipc.open_stream(pieces).read_all())
        pyarrow.parquet.write_table(pa.concat_tables(parts), sink := io.BytesIO())
        scratch.write(shard, sink.getvalue(), append=False)
    return shards
