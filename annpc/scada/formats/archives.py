"""Unpacks gzip and zip files in memory, and refuses those that would fill it.

The size limits apply to the sum of all that one file on disk contains, however its archives are nested.
"""

import gzip
import io
import lzma
import re
import zlib
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import PurePath
from typing import IO
from zipfile import BadZipFile, ZipFile

import pyarrow as pa
import pyarrow.parquet

from annpc.errors import AnnpcError
from annpc.scada.formats.xlsx import column_index

_MIB = 2**20
_GIB = 2**30

# Limits on one file, so that a damaged or oversized one ends in an error and does not exhaust the memory.
#: Bytes, after unpacking.
MAX_FILE_BYTES = 4 * _GIB
#: Unpacked size over packed size. Real exports shrink by 3 to 30 times.
MAX_COMPRESSION_RATIO = 250
#: Bytes. A file may unpack to this size whatever its compression ratio.
ALWAYS_ALLOWED_BYTES = 64 * _MIB
#: Cells in all sheets, empty ones included, since a sheet is loaded whole.
MAX_SHEET_CELLS = 100_000_000
#: Rows. Parquet is compressed inside, so its size on disk does not bound the memory that it needs.
MAX_PARQUET_ROWS = 200_000_000
#: Levels of archives within archives.
MAX_NESTING_DEPTH = 3

# The bytes with which a file of each format begins.
PARQUET_MARK = b"PAR1"
_GZIP_MARK = b"\x1f\x8b"
_ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")

DATA_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".parquet", ".pq", ".gz", ".zip"}
#: Hidden files, Excel's lock files, and the folder that macOS adds to a zip.
_SYSTEM_FILE_PREFIXES = (".", "~$", "__MACOSX")
_READ_CHUNK_BYTES = 16 * _MIB
#: How much of a sheet's XML is searched for the range of its cells, which is stated at the top.
_SHEET_HEAD_BYTES = 4096


def is_data_file(path: PurePath) -> bool:
    """Return whether a file in a folder or a zip should be read, judging by its name."""
    is_system_file = any(part.startswith(_SYSTEM_FILE_PREFIXES) for part in path.parts)
    return not is_system_file and path.suffix.lower() in DATA_SUFFIXES


def no_data_files_error(name: str) -> AnnpcError:
    return AnnpcError(f"{name} holds no data files. I look for {', '.join(sorted(DATA_SUFFIXES))}.")


def check_size(name: str, size: int, limit: int) -> None:
    """Raise if `size` is over `limit` [bytes]."""
    if size > limit:
        raise AnnpcError(
            f"{name} is too large: the limit is {MAX_FILE_BYTES // _GIB} GiB a file, and {MAX_COMPRESSION_RATIO} times "
            "the size of a compressed one. Split it, or convert it to Parquet."
        )


def check_parquet_rows(name: str, rows: int) -> None:
    if rows > MAX_PARQUET_ROWS:
        raise AnnpcError(f"{name} is too large: the limit is {MAX_PARQUET_ROWS:,} rows a file. Split it.")


def unpack(name: str, data: bytes) -> Iterator[tuple[str, bytes]]:
    """Yield the name and bytes of a plain file, or of each data file packed in it."""
    allowed_by_ratio = max(ALWAYS_ALLOWED_BYTES, MAX_COMPRESSION_RATIO * len(data))
    max_bytes = min(MAX_FILE_BYTES, allowed_by_ratio)
    try:
        if data.startswith(_ZIP_MARKS) and _has_compressed_members(data):
            # A zip does not state the unpacked size of such members. Unpack all once and discard the bytes,
            # so that the limits are checked before the caller spends memory on parsing the first.
            deque(_Unpacker(name, max_bytes).files(name, data), maxlen=0)
        yield from _Unpacker(name, max_bytes).files(name, data)
    except (BadZipFile, gzip.BadGzipFile, EOFError, zlib.error, lzma.LZMAError, RuntimeError) as error:
        raise AnnpcError(f"{name}: cannot be unpacked ({error}). Unpack it, or fetch it again.") from None


def _has_compressed_members(zip_data: bytes) -> bool:
    """Return whether a zip holds a gzip, zip, xlsx or Parquet file."""
    archive = ZipFile(io.BytesIO(zip_data))
    for member in _data_members(archive):
        with archive.open(member) as file:
            if file.read(4).startswith((_GZIP_MARK, PARQUET_MARK, *_ZIP_MARKS)):
                return True
    return False


def _data_members(archive: ZipFile) -> list[str]:
    return sorted(member for member in archive.namelist() if is_data_file(PurePath(member)))


def _is_workbook(archive: ZipFile) -> bool:
    """Return whether a zip is really an xlsx or OpenDocument workbook, which must stay packed."""
    members = archive.namelist()
    return "[Content_Types].xml" in members or "mimetype" in members


@dataclass
class _Unpacker:
    """Unpacks one file on disk, and checks the running totals of its bytes, cells and rows against the limits."""

    source: str
    max_bytes: int
    total_bytes: int = 0
    total_sheet_cells: int = 0
    total_parquet_rows: int = 0

    def files(self, name: str, data: bytes, depth: int = 0) -> Iterator[tuple[str, bytes]]:
        """Yield the name and bytes of each file in `data`, which itself lies within `depth` archives."""
        if depth > MAX_NESTING_DEPTH:
            raise AnnpcError(f"{name}: archives are nested more than {MAX_NESTING_DEPTH} deep. Unpack them first.")
        if data.startswith(_GZIP_MARK):
            unpacked = self._read_within_limit(gzip.GzipFile(fileobj=io.BytesIO(data)))
            yield from self.files(name, unpacked, depth + 1)
        elif data.startswith(_ZIP_MARKS):
            yield from self._zip_members(name, data, depth)
        else:
            self._count_parquet_rows(data)
            yield name, data

    def _zip_members(self, name: str, data: bytes, depth: int) -> Iterator[tuple[str, bytes]]:
        archive = ZipFile(io.BytesIO(data))
        stated_bytes = sum(member.file_size for member in archive.infolist())
        check_size(self.source, self.total_bytes + stated_bytes, self.max_bytes)
        if _is_workbook(archive):
            self.total_bytes += stated_bytes
            self._count_sheet_cells(archive)
            yield name, data
            return
        members = _data_members(archive)
        if not members:
            raise no_data_files_error(name)
        for member in members:
            yield from self.files(f"{name}/{member}", self._read_within_limit(archive.open(member)), depth + 1)

    def _read_within_limit(self, stream: IO[bytes] | gzip.GzipFile) -> bytes:
        """Read and close a stream, in chunks, so as to stop as soon as the total passes the limit."""
        chunks = []
        with stream:
            while chunk := stream.read(_READ_CHUNK_BYTES):
                self.total_bytes += len(chunk)
                check_size(self.source, self.total_bytes, self.max_bytes)
                chunks.append(chunk)
        return b"".join(chunks)

    def _count_sheet_cells(self, workbook: ZipFile) -> None:
        """Count each sheet's whole rectangle: one stray cell in a far corner makes all the cells up to it load."""
        for member in workbook.namelist():
            if not member.startswith("xl/worksheets/sheet"):
                continue
            with workbook.open(member) as sheet:
                last_cell = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', sheet.read(_SHEET_HEAD_BYTES))
            if last_cell:
                columns = column_index(last_cell[1].decode()) + 1
                rows = int(last_cell[2])
                self.total_sheet_cells += columns * rows
        if self.total_sheet_cells > MAX_SHEET_CELLS:
            raise AnnpcError(f"{self.source} has sheets of over {MAX_SHEET_CELLS:,} cells in all. Save them as CSV.")

    def _count_parquet_rows(self, data: bytes) -> None:
        if not data.startswith(PARQUET_MARK):
            return
        with suppress(pa.ArrowException, OSError):  # a damaged file is reported when it is opened as a table
            self.total_parquet_rows += pyarrow.parquet.read_metadata(pa.BufferReader(data)).num_rows
        check_parquet_rows(self.source, self.total_parquet_rows)
