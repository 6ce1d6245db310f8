"""Expands the paths, folders and glob patterns that a user gives into files, and reads their bytes."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from glob import glob
from pathlib import Path

from annpc.errors import AnnpcError
from annpc.output.signatures import Kind, kind_of
from annpc.scada.formats.archives import (
    ALWAYS_ALLOWED_BYTES,
    MAX_FILE_BYTES,
    PARQUET_MARK,
    check_size,
    is_data_file,
    no_data_files_error,
    unpack,
)
from annpc.schema import PathLike


def find_files(paths: Iterable[PathLike]) -> list[Path]:
    """Expand folders and patterns to the data files in them. Each file is listed once."""
    files: list[Path] = []
    for path in paths:
        found = _expand(Path(path).expanduser())
        files += _without_results(found) if len(found) > 1 else found
    return list(dict.fromkeys(files))


def existing_input_files(paths: Iterable[PathLike]) -> list[Path]:
    """Return the files that reading these paths would open. A path with no files is left for the reader to report."""
    files = []
    for path in paths:
        with suppress(AnnpcError):
            files += find_files([path])
    return files


def _expand(path: Path) -> list[Path]:
    """Return the data files under a folder, the file itself, or the matches of a pattern. Raise if there are none."""
    if path.is_dir():
        files = [file for file in path.rglob("*") if file.is_file() and is_data_file(file.relative_to(path))]
        if not files:
            raise no_data_files_error(str(path))
        return sorted(files)
    if path.exists():
        return [path]
    # A folder that exists is taken as it is spelt, even with brackets in its name.
    folder = next((parent for parent in path.parents if parent.is_dir()), Path())
    matches = sorted(folder / match for match in glob(str(path.relative_to(folder)), root_dir=folder))  # noqa: PTH207
    if not matches:
        raise AnnpcError(f"{path}: no such file or folder. Check the path.")
    return matches


def _without_results(paths: list[Path]) -> list[Path]:
    """Pass over annpc's own results, which may lie beside the exports: a fitted curve would read as data."""
    return [path for path in paths if kind_of(path) is not Kind.RESULT] or paths


def contents(path: Path) -> Iterator[tuple[str, bytes | Path]]:
    """Yield the name and bytes of a file, or of each file packed in it.

    For a Parquet file it yields the path in place of the bytes, so that only the needed columns are read from disk.
    """
    try:
        if _is_parquet_file(path):
            yield str(path), path
            return
        data = _read_within_limit(path)
    except OSError as error:
        raise AnnpcError(f"{path}: cannot be read: {error.strerror}.") from None
    yield from unpack(str(path), data)


def _is_parquet_file(path: Path) -> bool:
    if not path.is_file():  # a pipe can be read only once
        return False
    with path.open("rb") as file:
        return file.read(len(PARQUET_MARK)) == PARQUET_MARK


def _read_within_limit(path: Path) -> bytes:
    """Read a whole file. A pipe or device has no known size and may never end, so it has a lower limit."""
    check_size(str(path), path.stat().st_size, MAX_FILE_BYTES)
    is_regular_file = path.is_file()
    with path.open("rb") as file:
        data = file.read() if is_regular_file else file.read(ALWAYS_ALLOWED_BYTES + 1)
    check_size(str(path), len(data), MAX_FILE_BYTES if is_regular_file else ALWAYS_ALLOWED_BYTES)
    return data
