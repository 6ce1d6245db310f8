"""Finding which files hold each turbine's data.

A CSV or Parquet file with several turbines is split into shards, one scratch file for each turbine, so that a worker
reads only its own turbine's rows. This module decides whether and by which column a file can be split, and
`shard_files` writes the shards.
"""

import csv
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import pyarrow as pa

from annpc.errors import AnnpcError
from annpc.output.files import WriteFailed
from annpc.output.scratch import Scratch
from annpc.scada.columns.chooser import find_column
from annpc.scada.columns.headers import foreign_words, name_test
from annpc.scada.columns.text_columns import composed
from annpc.scada.columns.words import match_header
from annpc.scada.formats.archives import PARQUET_MARK
from annpc.scada.formats.encoding import detect_encoding
from annpc.scada.formats.numbers import as_text
from annpc.scada.formats.opening import open_tables
from annpc.scada.formats.sources import contents, find_files
from annpc.scada.formats.table import HEAD_ROWS, Table
from annpc.scada.options import ReadOptions
from annpc.scada.reading import Reader
from annpc.scada.shapes import tables_by_turbine
from annpc.scada.signal_files import TURBINE_HEADER, joined_by_time, names_wind_speed_and_power
from annpc.scada.table_reader import TableKind
from annpc.workflow.fleet.shard_files import Shards, write_parquet_shards, write_text_shards

#: Bytes from the start of a file, by which its format and encoding are detected.
_SAMPLE_BYTES = 2**20
#: The first bytes of zip archives (which include .xlsx), of gzip files, and of .xls workbooks.
_ARCHIVE_MARKS = (b"PK", b"\x1f\x8b", b"\xd0\xcf")


def find_turbine_files(
    sources: Sequence[str], options: ReadOptions, scratch: Scratch, wanted: Callable[[Path], bool]
) -> dict[str, list[tuple[Path, Path]]]:
    """Return, for each turbine, pairs of a file that holds its rows and the file to read them from.

    The second is a shard in `scratch` if the file was split, and otherwise the file itself. Only files that `wanted`
    accepts are looked at.
    """
    joined, shards_of_joined = _shards_of_signal_files(list(filter(wanted, find_files(sources))), options, scratch)
    files = defaultdict(list)
    for turbine, shard in shards_of_joined.items():
        files[turbine] = [(path, shard) for path in joined]
    for source in sources:
        for path in filter(wanted, find_files([source])):
            if path in joined:
                continue
            shards = _shards_if_readable(path, options, scratch)
            if not shards:
                shards = {composed(_turbine_name_from_path(path, Path(source))): path}
            for turbine, shard in shards.items():
                file_to_read = shard if len(shards) > 1 else path
                files[turbine].append((path, file_to_read))
    return dict(sorted(files.items()))


def files_by_turbine(sources: Sequence[str], readings: Sequence[ReadOptions]) -> dict[str, list[Path]]:
    """Return the files that hold each turbine's rows. The first of `readings` to name a turbine column decides it."""
    options = ReadOptions(columns={})
    for reading in readings:
        if header := reading.columns.get("turbine_id"):
            options = ReadOptions(columns={"turbine_id": header})
            break
    with TemporaryDirectory() as folder:
        files = find_turbine_files(sources, options, Scratch(Path(folder)), wanted=lambda _: True)
    return {turbine: [path for path, _ in pairs] for turbine, pairs in files.items()}


def _shards_of_signal_files(paths: Sequence[Path], options: ReadOptions, scratch: Scratch) -> tuple[list[Path], Shards]:
    """If the files have a signal each, join them once. Return those that were joined, and each turbine's shard."""
    kind = TableKind(name_test(options.columns.values()))
    tables: dict[Path, list[Table]] = {}
    for path in paths:
        with suppress(AnnpcError, OSError):
            if _starts_as_whole_export(path, kind):
                return [], {}
            tables[path] = [
                each for file in contents(path) for each in kind.open(*file, options.encoding, options.sheet)
            ]
            if any(map(names_wind_speed_and_power, tables[path])):
                return [], {}
    joined = joined_by_time([table for each in tables.values() for table in each])
    if joined is None:
        return [], {}
    table, parts = joined
    sources = {part.source for part in parts}
    used = [path for path, each in tables.items() if any(table.source in sources for table in each)]
    rows = pd.DataFrame(dict(zip(table.names, map(as_text, table.load(range(len(table.names)))), strict=True)))
    if TURBINE_HEADER not in rows:
        rows[TURBINE_HEADER] = composed(used[0].parent.name)
    shards = {}
    for turbine, own_rows in rows.groupby(TURBINE_HEADER):
        shards[str(turbine)] = scratch.new(".csv")
        preamble = "".join(f"# {line.lstrip('# ')}\n" for line in table.preamble.splitlines())
        scratch.write(shards[str(turbine)], (preamble + own_rows.to_csv(index=False, sep="\t")).encode())
    return used, shards


def _starts_as_whole_export(path: Path, kind: TableKind) -> bool:
    """Judge a large text file by its first lines, so that it need not be read."""
    with path.open("rb") as file:
        sample = file.read(_SAMPLE_BYTES)
    if len(sample) < _SAMPLE_BYTES or sample.startswith((PARQUET_MARK, *_ARCHIVE_MARKS)):
        return False
    with suppress(AnnpcError):
        return names_wind_speed_and_power(kind.open(str(path), sample[: sample.rfind(b"\n")])[0])
    return False


def _turbine_name_from_path(path: Path, source: Path) -> str:
    """Name the turbine of a file that names none: after its subfolder of `source`, or else after the file."""
    if source.is_dir() and path.parent != source:
        return path.relative_to(source).parts[0]
    return Path(path.name.removesuffix(".gz")).stem


def _shards_if_readable(path: Path, options: ReadOptions, scratch: Scratch) -> Shards:
    """Return no shards for an unreadable file. It then fails later, with its reason, as one turbine of the fleet."""
    try:
        return _shards(path, options, scratch)
    except WriteFailed:  # a full disk is no fault of the file, and must stop the run
        raise
    except (AnnpcError, OSError, csv.Error, pa.ArrowException, UnicodeError, LookupError):
        return {}


def _shards(path: Path, options: ReadOptions, scratch: Scratch) -> Shards:
    """Return the file to read for each turbine that a file names. The result is empty if it names none."""
    with path.open("rb") as file:
        sample = file.read(_SAMPLE_BYTES)
    if sample.startswith(PARQUET_MARK):
        shards = _parquet_shards(path, options, scratch)
    elif sample.startswith(_ARCHIVE_MARKS):
        shards = None
    else:
        shards = _text_shards(path, sample, options, scratch)
    return _unsplit(path, options) if shards is None else shards


def _parquet_shards(path: Path, options: ReadOptions, scratch: Scratch) -> Shards | None:
    """Split a Parquet file by its turbine column. Return None if its shape does not allow that."""
    (table,) = open_tables(str(path), path, name_test(options.columns.values()))
    if not _has_one_turbine_per_row(table, options):
        return None
    column = _turbine_column(table, options)
    if column is None:
        return {}
    return write_parquet_shards(path, table, column, scratch)


def _text_shards(path: Path, sample: bytes, options: ReadOptions, scratch: Scratch) -> Shards | None:
    """Split a text file by its turbine column. Return None if its shape does not allow that."""
    whole_lines = sample[: sample.rfind(b"\n")]
    encoding = options.encoding or detect_encoding(whole_lines, str(path), foreign_words())
    with path.open(encoding=encoding or "utf-8", errors="replace", newline="") as file:
        first_lines = list(islice(file, HEAD_ROWS))
        (table,) = open_tables(str(path), "".join(first_lines).encode(), name_test(options.columns.values()))
        column = _turbine_column(table, options)
        if column is None and _has_one_turbine_per_row(table, options):
            turbine = table.preamble_value("turbine")  # in the lines above the header
            return {turbine: path} if turbine else {}
        if column is None or not table.delimited:
            return None
        separator, header_length = table.delimited
        return write_text_shards(
            header="".join(first_lines[:header_length]),
            lines=chain(first_lines[header_length:], file),
            separator=separator,
            column=column,
            scratch=scratch,
            encoding=options.encoding or "utf-8",
        )


def _unsplit(path: Path, options: ReadOptions) -> Shards:
    """Read a whole file to list its turbines, each of whose workers will read it whole too.

    This is for what cannot be split by rows: archives, workbooks, wide tables and historians' tables.
    """
    data = Reader(options.model_copy(update={"join": [], "resample": False})).read(path)
    if "turbine_id" not in data:
        return {}
    return dict.fromkeys(data["turbine_id"].dropna().unique(), path)


def _has_one_turbine_per_row(table: Table, options: ReadOptions) -> bool:
    """Return whether the headers alone show that each row has one wind speed and one power."""
    recognised = {meaning.column for meaning in map(match_header, table.names) if meaning}
    known_columns = recognised | set(options.columns)
    if not {"wind_speed", "power"} <= known_columns:
        return False
    return len(tables_by_turbine(table, [options], options.day_first)) == 1


def _turbine_column(table: Table, options: ReadOptions) -> int | None:
    """Return the position of the column of turbine names: the one that the user named, or else the best match."""
    if "turbine_id" in options.columns:
        return find_column(table, options.columns["turbine_id"] or "")
    ranks = {}
    for position, header in enumerate(table.names):
        meaning = match_header(header)
        if meaning and meaning.column == "turbine_id":
            ranks[position] = meaning.rank
    return min(ranks, key=lambda position: ranks[position], default=None)
