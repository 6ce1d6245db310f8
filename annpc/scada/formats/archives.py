"""Unpacking a file, within limits that hold for all that it contains together."""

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

MAX_BYTES = 4 * 2**30
MAX_EXPANSION = 250  # real exports shrink by 3 to 30 times
MAX_SHEET_CELLS = 100_000_000
MAX_PARQUET_ROWS = 200_000_000
ALWAYS_ALLOWED = 64 * 2**20
PARQUET_MARK = b"PAR1"
_GZIP_MARK = b"\x1f\x8b"
_ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".parquet", ".pq", ".gz", ".zip"}


def is_data(path: PurePath) -> bool:
    litter = any(part.startswith((".", "~$", "__MACOSX")) for part in path.parts)
    return not litter and path.suffix.lower() in _SUFFIXES


def no_data(name: str) -> AnnpcError:
    return AnnpcError(f"{name} holds no data files. I look for {', '.join(sorted(_SUFFIXES))}.")


def check_size(name: str, size: int, limit: int) -> None:
    if size > limit:
        raise AnnpcError(
            f"{name} is too large: the limit is {MAX_BYTES // 2**30} GiB a file, and {MAX_EXPANSION} times "
            "the size of a compressed one. Split it, or convert it to Parquet."
        )


def check_rows(name: str, rows: int) -> None:
    if rows > MAX_PARQUET_ROWS:
        raise AnnpcError(f"{name} is too large: the limit is {MAX_PARQUET_ROWS:,} rows a file. Split it.")


def unpack(name: str, data: bytes) -> Iterator[tuple[str, bytes]]:
    """Yield the name and bytes of a plain file, or of each file packed in it."""
    limit = min(MAX_BYTES, max(ALWAYS_ALLOWED, MAX_EXPANSION * len(data)))
    try:
        if data.startswith(_ZIP_MARKS) and _holds_packed_files(data):  # measure them all before any is parsed
            deque(_Unpacker(name, limit).files(name, data), maxlen=0)
        yield from _Unpacker(name, limit).files(name, data)
    except (BadZipFile, gzip.BadGzipFile, EOFError, zlib.error, lzma.LZMAError, RuntimeError) as error:
        raise AnnpcError(f"{name}: cannot be unpacked ({error}). Unpack it, or fetch it again.") from None


def _holds_packed_files(data: bytes) -> bool:
    archive = ZipFile(io.BytesIO(data))
    for member in _data_files(archive):
        with archive.open(member) as file:
            if file.read(4).startswith((_GZIP_MARK, PARQUET_MARK, *_ZIP_MARKS)):
                return True
    return False


def _data_files(archive: ZipFile) -> list[str]:
    return sorted(member for member in archive.namelist() if is_data(PurePath(member)))


@dataclass
class _Unpacker:
    """Keeps count of all that one file on disk has given so far."""

    source: str
    limit: int
    size: int = 0
    cells: int = 0
    rows: int = 0

    def files(self, name: str, data: bytes, depth: int = 0) -> Iterator[tuple[str, bytes]]:
        if depth > 3:
            raise AnnpcError(f"{name}: archives are nested more than 3 deep. Unpack them first.")
        if data.startswith(_GZIP_MARK):
            yield from self.files(name, self._read(gzip.open(io.BytesIO(data))), depth + 1)  # noqa: SIM115
        elif data.startswith(_ZIP_MARKS):
            yield from self._members(name, data, depth)
        else:
            self._count_rows(data)
            yield name, data

    def _members(self, name: str, data: bytes, depth: int) -> Iterator[tuple[str, bytes]]:
        archive = ZipFile(io.BytesIO(data))
        stated = sum(member.file_size for member in archive.infolist())
        check_size(self.source, self.size + stated, self.limit)
        if "[Content_Types].xml" in archive.namelist() or "mimetype" in archive.namelist():
            self.size += stated
            self._count_cells(archive)
            yield name, data
            return
        if not (members := _data_files(archive)):
            raise no_data(name)
        for member in members:
            yield from self.files(f"{name}/{member}", self._read(archive.open(member)), depth + 1)

    def _read(self, packed: IO[bytes] | gzip.GzipFile) -> bytes:
        chunks = []
        with packed:
            while chunk := packed.read(2**24):
                self.size += len(chunk)
                check_size(self.source, self.size, self.limit)
                chunks.append(chunk)
        return b"".join(chunks)

    def _count_cells(self, workbook: ZipFile) -> None:
        """One stray cell in the far corner would make the whole sheet up to it load."""
        for member in workbook.namelist():
            if member.startswith("xl/worksheets/sheet"):
                with workbook.open(member) as sheet:
                    corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', sheet.read(4096))
                if corner:
                    columns = sum(26**i * (c - 64) for i, c in enumerate(corner[1][::-1]))
                    self.cells += columns * int(corner[2])
        if self.cells > MAX_SHEET_CELLS:
            raise AnnpcError(f"{self.source} has sheets of over {MAX_SHEET_CELLS:,} cells in all. Save them as CSV.")

    def _count_rows(self, data: bytes) -> None:
        if data.startswith(PARQUET_MARK):
            with suppress(pa.ArrowException, OSError):  # a damaged file is named as such when it is opened
                self.rows += pyarrow.parquet.read_metadata(pa.BufferReader(data)).num_rows
            check_rows(self.source, self.rows)
