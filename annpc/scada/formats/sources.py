"""Finding files, and unpacking them within limits."""

import gzip
import io
import lzma
import re
import zlib
from collections.abc import Iterable, Iterator
from glob import glob
from pathlib import Path, PurePath
from zipfile import BadZipFile, ZipFile

from annpc.errors import AnnpcError
from annpc.output import PathLike

MAX_BYTES = 4 * 2**30
MAX_EXPANSION = 250  # real exports shrink by 3 to 30 times
MAX_SHEET_CELLS = 100_000_000
_ALWAYS_ALLOWED = 64 * 2**20
_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".parquet", ".pq", ".gz", ".zip"}
PARQUET_MARK = b"PAR1"


def find_files(paths: Iterable[PathLike]) -> list[Path]:
    """Expand folders and patterns to the data files in them."""
    files: list[Path] = []
    for path in (Path(path).expanduser() for path in paths):
        if path.is_dir():
            found = sorted(p for p in path.rglob("*") if p.is_file() and _is_data(p.relative_to(path)))
            if not found:
                raise AnnpcError(f"{path} holds no data files. I look for {', '.join(sorted(_SUFFIXES))}.")
        elif path.exists():
            found = [path]
        elif not (found := [Path(match) for match in sorted(glob(str(path)))]):  # noqa: PTH207
            raise AnnpcError(f"{path}: no such file or folder. Check the path.")
        files += found
    return list(dict.fromkeys(files))


def _is_data(path: PurePath) -> bool:
    litter = any(part.startswith((".", "~$", "__MACOSX")) for part in path.parts)
    return not litter and path.suffix.lower() in _SUFFIXES


def contents(path: Path) -> Iterator[tuple[str, bytes | Path]]:
    """Yield the name and bytes of a file, or of each file packed in it. Parquet stays on disk."""
    try:
        if path.is_file():
            with path.open("rb") as file:
                if file.read(4) == PARQUET_MARK:
                    yield str(path), path
                    return
        _check_size(str(path), path.stat().st_size, MAX_BYTES)
        with path.open("rb") as file:
            data = file.read() if path.is_file() else file.read(_ALWAYS_ALLOWED + 1)
        _check_size(str(path), len(data), MAX_BYTES if path.is_file() else _ALWAYS_ALLOWED)
    except OSError as error:
        raise AnnpcError(f"{path}: cannot be read: {error.strerror}.") from None
    limit = min(MAX_BYTES, max(_ALWAYS_ALLOWED, MAX_EXPANSION * len(data)))
    try:
        yield from _unpack(str(path), data, limit, depth=0)
    except (BadZipFile, gzip.BadGzipFile, EOFError, zlib.error, lzma.LZMAError, RuntimeError) as error:
        raise AnnpcError(f"{path}: cannot be unpacked ({error}). Unpack it, or fetch it again.") from None


def _unpack(name: str, data: bytes, limit: int, depth: int) -> Iterator[tuple[str, bytes]]:
    if depth > 3:
        raise AnnpcError(f"{name}: archives are nested more than 3 deep. Unpack them first.")
    if data.startswith(b"\x1f\x8b"):
        inner = bytearray()
        with gzip.open(io.BytesIO(data)) as file:
            while chunk := file.read(2**24):
                inner += chunk
                _check_size(name, len(inner), limit)
        yield from _unpack(name, bytes(inner), limit, depth + 1)
    elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        archive = ZipFile(io.BytesIO(data))
        _check_size(name, sum(member.file_size for member in archive.infolist()), limit)
        if "[Content_Types].xml" in archive.namelist() or "mimetype" in archive.namelist():
            _check_sheets(name, archive)
            yield name, data
            return
        members = sorted(member for member in archive.namelist() if _is_data(PurePath(member)))
        if not members:
            raise AnnpcError(f"{name} holds no data files. I look for {', '.join(sorted(_SUFFIXES))}.")
        for member in members:
            yield from _unpack(f"{name}/{member}", archive.read(member), limit, depth + 1)
    else:
        yield name, data


def _check_size(name: str, size: int, limit: int) -> None:
    if size > limit:
        raise AnnpcError(
            f"{name} is too large: the limit is {MAX_BYTES // 2**30} GiB a file, and {MAX_EXPANSION} times "
            "the size of a compressed one. Split it, or convert it to Parquet."
        )


def _check_sheets(name: str, workbook: ZipFile) -> None:
    """One stray cell in the far corner would make the whole sheet up to it load."""
    for member in workbook.namelist():
        if member.startswith("xl/worksheets/sheet"):
            with workbook.open(member) as sheet:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', sheet.read(4096))
            columns = sum(26**i * (c - 64) for i, c in enumerate(corner[1][::-1])) if corner else 0
            if corner and columns * int(corner[2]) > MAX_SHEET_CELLS:
                raise AnnpcError(f"{name} has a sheet of over {MAX_SHEET_CELLS:,} cells. Save it as CSV.")
