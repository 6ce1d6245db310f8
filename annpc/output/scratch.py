"""A lock on an output folder, and a folder of temporary files, for long jobs such as a fleet's."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from uuid import uuid4

from filelock import FileLock, Timeout

from annpc.errors import AnnpcError
from annpc.output.files import RANDOM_NAME, WriteFailed, remove_partial_files


@contextmanager
def locked(folder: Path, wait: bool) -> Iterator[None]:
    """Keep other runs out of a folder, and delete the temporary files that a killed run left there.

    If another run has the folder, wait for it, or without `wait` raise an error.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / ".lock", timeout=-1 if wait else 0).acquire()
    except Timeout:
        raise AnnpcError(f"Another run is writing to {folder}. Wait for it, or give --out another folder.") from None
    except OSError as error:
        raise WriteFailed.at(folder, error) from None
    with lock:
        remove_partial_files(folder)
        yield


@dataclass(frozen=True)
class Scratch:
    """A folder of temporary files. They are deleted before and after a `with` block; files of other names stay."""

    folder: Path

    def __enter__(self) -> "Scratch":
        self._delete_files()
        return self

    def __exit__(self, *_: object) -> None:
        self._delete_files()

    def new(self, suffix: str) -> Path:
        """Return the path for a new temporary file, without making the file."""
        return self.folder / f"{uuid4().hex}{suffix}"

    def write(self, path: Path, content: bytes, append: bool = True) -> None:
        try:
            self.folder.mkdir(exist_ok=True)
            with path.open("ab" if append else "wb") as file:
                file.write(content)
        except OSError as error:
            raise WriteFailed.at(self.folder, error) from None

    def _delete_files(self) -> None:
        with suppress(OSError):
            for path in self.folder.glob(f"{RANDOM_NAME}.*"):
                path.unlink()
            self.folder.rmdir()
