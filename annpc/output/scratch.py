"""What a long job needs while it runs: a folder to itself, and files that last no longer than it does."""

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
    """Keep other runs out of a folder, and clear away what a killed one left half written."""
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
    """A folder of passing files. They are removed before and after a `with` block, and nothing else is."""

    folder: Path

    def __enter__(self) -> "Scratch":
        self._clear()
        return self

    def __exit__(self, *_: object) -> None:
        self._clear()

    def new(self, suffix: str) -> Path:
        return self.folder / f"{uuid4().hex}{suffix}"

    def write(self, path: Path, content: bytes, append: bool = True) -> None:
        try:
            self.folder.mkdir(exist_ok=True)
            with path.open("ab" if append else "wb") as file:
                file.write(content)
        except OSError as error:
            raise WriteFailed.at(self.folder, error) from None

    def _clear(self) -> None:
        with suppress(OSError):
            for path in self.folder.glob(f"{RANDOM_NAME}.*"):
                path.unlink()
            self.folder.rmdir()
