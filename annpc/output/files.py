"""Replaces a set of files so that a failure or Ctrl-C leaves either all the old ones or all the new ones."""

import os
import shutil
import signal
import threading
import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO
from uuid import uuid4

from annpc.errors import AnnpcError

#: The content of each file, by its path from a folder.
Contents = Mapping[str, str | bytes]
#: A glob pattern for the random names of annpc's temporary files.
RANDOM_NAME = 32 * "[0-9a-f]"
#: Seconds between the tries to replace a file that is in use. A scan takes less than all of them together.
RETRY_WAITS = (0.02, 0.05, 0.1, 0.3, 0.5)
_PIECE_BYTES = 2**20


class WriteFailed(AnnpcError):
    """An error of the place written to, not of the data."""

    @classmethod
    def at(cls, folder: Path, error: OSError) -> "WriteFailed":
        return cls(f"Cannot write to {folder}: {error.strerror or error}. Make room, or choose another place.")

    @classmethod
    def in_use(cls, path: Path) -> "WriteFailed":
        return cls(
            f"{path} cannot be replaced: it is open in another program, such as Excel, or is write-protected. "
            "Close it and run again. The earlier results are unchanged."
        )


def as_bytes(content: str | bytes) -> bytes:
    return content.encode() if isinstance(content, str) else content


def write_file(path: Path, content: str | bytes) -> None:
    """Replace one file, whoever wrote it. A user's results go through `Destination`, which checks first."""
    write_files(path.parent, {path.name: content})


def write_files(folder: Path, contents: Contents, remove: Collection[str] = ()) -> None:
    """Write every file under a temporary name, then move them all into place in order. A failure leaves the old ones.

    The files in `remove` are deleted as part of the same change.
    """
    replacements: dict[Path, Path | None] = {folder / name: None for name in remove}
    try:
        for name, content in contents.items():
            target = folder / name
            target.parent.mkdir(parents=True, exist_ok=True)
            temporary = _temporary_path(target)
            replacements[target] = temporary
            _write_to_disk(temporary, as_bytes(content))
        with _signals_deferred():
            _move_into_place(replacements)
    except OSError as error:
        raise WriteFailed.at(folder, error) from None
    finally:
        for leftover in replacements.values():
            if leftover:
                leftover.unlink(missing_ok=True)


@contextmanager
def received_file(stream: IO[bytes], path: Path, max_bytes: int) -> Iterator[Path]:
    """Copy a stream to this path piece by piece. The file is deleted after the block, unless that has moved it."""
    try:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.unlink(missing_ok=True)
            with path.open("xb") as file:
                while piece := stream.read(_PIECE_BYTES):
                    if file.tell() + len(piece) > max_bytes:
                        raise AnnpcError(f"{path.name} is over the limit of {max_bytes / 2**30:g} GiB. Split it.")
                    file.write(piece)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise WriteFailed.at(path.parent, error) from None
        yield path
    finally:
        with suppress(OSError):
            path.unlink()


def move(source: Path, target: Path) -> None:
    """Move a file or a folder to a free place on the same disk."""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        _replace(source, target)
    except OSError as error:
        raise WriteFailed.at(target.parent, error) from None


def replace_folder(folder: Path, new: Path) -> None:
    """Put a new folder in the place of another. If the process is killed halfway, `restore_folder` undoes it."""
    earlier = _earlier_folder(folder)
    shutil.rmtree(earlier, ignore_errors=True)
    with _signals_deferred():
        try:
            if folder.exists():
                move(folder, earlier)
            move(new, folder)
        finally:
            restore_folder(folder)
        shutil.rmtree(earlier, ignore_errors=True)


def restore_folder(folder: Path) -> None:
    if _earlier_folder(folder).is_dir() and not folder.exists():
        move(_earlier_folder(folder), folder)


def _earlier_folder(folder: Path) -> Path:
    return folder.with_name(f".{folder.name}.earlier")


def remove_partial_files(folder: Path) -> None:
    """Delete the temporary files that a killed process left."""
    for leftover in folder.glob(f".{RANDOM_NAME}.partial"):
        leftover.unlink(missing_ok=True)


def _temporary_path(target: Path) -> Path:
    """Return a new hidden path in the target's folder, from where a move to the target is atomic."""
    return target.with_name(f".{uuid4().hex}.partial")


def _write_to_disk(path: Path, content: bytes) -> None:
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _move_into_place(replacements: Mapping[Path, Path | None]) -> None:
    """Move each temporary file to its target, or delete the target where there is none. On a failure, undo all."""
    all_but_last = list(replacements)[:-1]  # nothing can fail after the last, so it needs no backup
    backups = {target: _temporary_path(target) for target in all_but_last if target.exists()}
    changed = []
    try:
        for target, backup in backups.items():
            shutil.copy2(target, backup)
        for target, temporary in replacements.items():
            if temporary:
                _replace(temporary, target)
            else:
                target.unlink(missing_ok=True)
            changed.append(target)
    except OSError as error:
        _restore(changed, backups)
        if isinstance(error, PermissionError):
            raise WriteFailed.in_use(target) from None
        raise
    finally:
        for backup in backups.values():
            with suppress(OSError):
                backup.unlink()


def _replace(source: Path, target: Path) -> None:
    """Move a file onto another. On Windows, a virus scanner may hold either for a moment."""
    for wait in RETRY_WAITS:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(wait)
    source.replace(target)


def _restore(changed: Collection[Path], backups: Mapping[Path, Path]) -> None:
    for target in changed:
        if target in backups:
            _replace(backups[target], target)
        else:
            target.unlink(missing_ok=True)


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Hold back Ctrl-C and SIGTERM until the block is over. Only the main thread receives them."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []
    earlier_handlers = {}
    for number in (signal.SIGINT, signal.SIGTERM):
        earlier_handlers[number] = signal.signal(number, lambda number, _: received.append(number))
    try:
        yield
    finally:
        for number, handler in earlier_handlers.items():
            signal.signal(number, handler)
        for deferred in received:
            signal.raise_signal(deferred)
