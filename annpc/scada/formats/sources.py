"""Finding the files that a path, a folder or a pattern stands for."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from glob import glob
from pathlib import Path

from annpc.errors import AnnpcError
from annpc.output.signatures import Kind, kind_of
from annpc.scada.formats.archives import ALWAYS_ALLOWED, MAX_BYTES, PARQUET_MARK, check_size, is_data, no_data, unpack
from annpc.schema import PathLike


def find_files(paths: Iterable[PathLike]) -> list[Path]:
    """Expand folders and patterns to the data files in them."""
    files: list[Path] = []
    for path in (Path(path).expanduser() for path in paths):
        if path.is_dir():
            found = sorted(p for p in path.rglob("*") if p.is_file() and is_data(p.relative_to(path)))
            if not found:
                raise no_data(str(path))
        elif path.exists():
            found = [path]
        elif not (found := [Path(match) for match in sorted(glob(str(path)))]):  # noqa: PTH207
            raise AnnpcError(f"{path}: no such file or folder. Check the path.")
        files += _without_results(found) if len(found) > 1 else found
    return list(dict.fromkeys(files))


def files_in(paths: Iterable[PathLike]) -> list[Path]:
    """Return the files that reading these would open. A path that leads nowhere is for the reader to report."""
    files = []
    for path in paths:
        with suppress(AnnpcError):
            files += find_files([path])
    return files


def _without_results(paths: list[Path]) -> list[Path]:
    """Pass over annpc's own results, which may lie beside the exports: a fitted curve would read as data."""
    return [path for path in paths if kind_of(path) is not Kind.RESULT] or paths


def contents(path: Path) -> Iterator[tuple[str, bytes | Path]]:
    """Yield the name and bytes of a file, or of each file packed in it. Parquet stays on disk."""
    try:
        if path.is_file():
            with path.open("rb") as file:
                if file.read(4) == PARQUET_MARK:
                    yield str(path), path
                    return
        check_size(str(path), path.stat().st_size, MAX_BYTES)
        with path.open("rb") as file:
            data = file.read() if path.is_file() else file.read(ALWAYS_ALLOWED + 1)
        check_size(str(path), len(data), MAX_BYTES if path.is_file() else ALWAYS_ALLOWED)
    except OSError as error:
        raise AnnpcError(f"{path}: cannot be read: {error.strerror}.") from None
    yield from unpack(str(path), data)
