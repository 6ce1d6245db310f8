"""Replacing a set of files: all of them, or none."""

import os
import shutil
import signal
import threading
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from annpc.errors import AnnpcError

Contents = Mapping[str, str | bytes]
#: Matches the random names of the files that annpc writes aside.
RANDOM_NAME = 32 * "[0-9a-f]"


class WriteFailed(AnnpcError):
    """The fault lies with the place written to, not with the data."""

    @classmethod
    def at(cls, folder: Path, error: OSError) -> "WriteFailed":
        return cls(f"Cannot write to {folder}: {error.strerror or error}. Make room, or choose another place.")

    @classmethod
    def in_use(cls, path: Path) -> "WriteFailed":
        return cls(
            f"{path} cannot be replaced: it is open in another program, such as Excel, or is write-protected. "
            "Close it and run again. The earlier results are unchanged."
        )


def write_file(path: Path, content: str | bytes) -> None:
    write_files(path.parent, {path.name: content})


def write_files(folder: Path, contents: Contents, remove: Collection[str] = ()) -> None:
    """Write every file aside, then move them all into place in order. A failure leaves the old ones."""
    staged: dict[Path, Path | None] = {folder / name: None for name in remove}
    try:
        for name, content in contents.items():
            target = folder / name
            target.parent.mkdir(parents=True, exist_ok=True)
            staged[target] = partial = _beside(target)
            with partial.open("xb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
        with _uninterrupted():
            _swap(staged)
    except OSError as error:
        raise WriteFailed.at(folder, error) from None
    finally:
        for leftover in filter(None, staged.values()):
            leftover.unlink(missing_ok=True)


def remove_partial_files(folder: Path) -> None:
    """Clear away what a killed process was writing."""
    for leftover in folder.glob(f".{RANDOM_NAME}.partial"):
        leftover.unlink(missing_ok=True)


def _beside(target: Path) -> Path:
    return target.with_name(f".{uuid4().hex}.partial")


def _swap(staged: Mapping[Path, Path | None]) -> None:
    """Put each new file in its place, or remove the old where there is no new. On a failure, undo all."""
    copies = {target: _beside(target) for target in list(staged)[:-1] if target.exists()}  # the last needs no undoing
    changed = []
    try:
        for target, copy in copies.items():
            shutil.copy2(target, copy)
        for target, partial in staged.items():
            if partial:
                partial.replace(target)
            else:
                target.unlink(missing_ok=True)
            changed.append(target)
    except OSError as error:
        for done in changed:
            if done in copies:
                copies[done].replace(done)
            else:
                done.unlink(missing_ok=True)
        if isinstance(error, PermissionError):
            raise WriteFailed.in_use(target) from None
        raise
    finally:
        for copy in copies.values():
            with suppress(OSError):
                copy.unlink()


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and a polite kill until the block is over."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: held.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for received in held:
            signal.raise_signal(received)
