"""The hidden record of what annpc wrote into a folder: the name, size, SHA-256 digest and kind of each file.

The record is saved before the files are moved into place, and lists both the version that is being replaced and the
new one. So whenever the process is stopped, each file on disk matches an entry, and nothing needs repair.

Each folder has its own record, of its own files only. A record may be damaged or come from anyone, so what cannot be
understood in it is ignored, and no file is opened, written or removed because the record names it.
"""

import hashlib
import json
import os
import stat
import time
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

from filelock import FileLock

from annpc.output.files import write_file
from annpc.output.kinds import Kind

#: How the names of a record and of its lock file start.
RECORD_PREFIX = ".annpc-record"
#: Entries. This many are kept of files that have left the folder, so that a renamed result is still known.
MAX_ABSENT_ENTRIES = 100
#: Bytes, enough for over 100,000 files. A larger record is taken as damaged, to spare memory.
MAX_RECORD_BYTES = 2**26


@dataclass(frozen=True)
class Entry:
    """One version of one file."""

    name: str
    size: int
    sha256: str
    kind: Kind
    #: Whether a later write found no file of this name. The name is then free for any other file.
    absent: bool = False

    @classmethod
    def of_content(cls, name: str, content: bytes, kind: Kind) -> Self:
        return cls(name=name, size=len(content), sha256=hashlib.sha256(content).hexdigest(), kind=kind)

    @classmethod
    def of_file(cls, path: Path, kind: Kind) -> Self:
        return cls(name=path.name, size=path.stat().st_size, sha256=_digest_of(path), kind=kind)


@dataclass(frozen=True)
class FolderRecord:
    """What annpc wrote into one folder, oldest first."""

    folder: Path
    entries: tuple[Entry, ...] = ()
    #: When the record was first saved, in nanoseconds since 1970. None if the folder has no record.
    started_ns: int | None = None

    @classmethod
    def read(cls, folder: Path) -> Self:
        """Return the folder's record, which is empty if it is missing or cannot be understood."""
        with suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
            path = record_path(folder)
            status = path.lstat()
            if stat.S_ISREG(status.st_mode) and status.st_size <= MAX_RECORD_BYTES:
                entries, started_ns = _parse(path.read_bytes())
                return cls(folder, entries, started_ns)
        return cls(folder)

    def entries_named(self, name: str) -> list[Entry]:
        """Return the versions that were written under this name."""
        return [entry for entry in self.entries if not entry.absent and self._is_same_name(entry.name, name)]

    def entry_with_content_of(self, path: Path) -> Entry | None:
        """Return an entry, of any name, that has exactly the bytes of this file."""
        size = path.stat().st_size
        candidates = [entry for entry in self.entries if entry.size == size]
        if not candidates:
            return None
        digest = _digest_of(path)
        return next((entry for entry in candidates if entry.sha256 == digest), None)

    def save_with(self, new_entries: Sequence[Entry]) -> None:
        """Save the record with these entries in place of all earlier ones of their names. Hold `record_lock`."""
        new_names = {entry.name for entry in new_entries}
        present = []
        absent = []
        for entry in self.entries:
            if entry.absent or not os.path.lexists(self.folder / entry.name):
                absent.append(replace(entry, absent=True))
            elif not any(self._is_same_name(entry.name, name) for name in new_names):
                present.append(entry)
        entries = dict.fromkeys([*absent[-MAX_ABSENT_ENTRIES:], *present, *new_entries])
        stored = {
            "started_ns": time.time_ns() if self.started_ns is None else self.started_ns,
            "files": [vars(entry) | {"kind": entry.kind.name} for entry in entries],
        }
        write_file(record_path(self.folder), json.dumps(stored, indent=1) + "\n")

    def _is_same_name(self, first: str, second: str) -> bool:
        """Names that differ only in case mean one file on some disks, and two on others. The disk decides."""
        if first == second:
            return True
        if _without_case(first) != _without_case(second):
            return False
        try:
            return os.path.samestat((self.folder / first).lstat(), (self.folder / second).lstat())
        except (OSError, ValueError):
            return False


def record_path(folder: Path) -> Path:
    """In a folder such as /tmp nobody may replace another user's files, so there each user has a record."""
    if folder.stat().st_mode & stat.S_ISVTX:
        return folder / f"{RECORD_PREFIX}-{os.getuid()}.json"
    return folder / f"{RECORD_PREFIX}.json"


@contextmanager
def record_lock(folder: Path) -> Iterator[None]:
    """Wait until no other process is writing results into the folder, and keep others waiting during the block.

    Where no lock can be had, as on some network disks, the block runs without one.
    """
    path = record_path(folder).with_suffix(".lock")
    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):
            if not os.path.lexists(path) or stat.S_ISREG(path.lstat().st_mode):
                stack.enter_context(FileLock(path, mode=0o666))  # everyone who shares the folder must open it
        yield


def _digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _without_case(name: str) -> str:
    return unicodedata.normalize("NFD", name).casefold()


@lru_cache(maxsize=1)  # reading a folder asks for its record once for each file
def _parse(text: bytes) -> tuple[tuple[Entry, ...], int]:
    """Return the valid entries of a stored record, and the time at which it was started."""
    stored = json.loads(text)
    if not isinstance(stored["started_ns"], int):
        raise TypeError("The record has no start time.")
    entries = []
    for fields in stored["files"]:
        with suppress(ValueError, KeyError, TypeError):
            entries.append(_parse_entry(fields))
    return tuple(entries), stored["started_ns"]


def _parse_entry(fields: dict[str, Any]) -> Entry:
    entry = Entry(
        name=fields["name"],
        size=fields["size"],
        sha256=fields["sha256"],
        kind=Kind[fields["kind"]],
        absent=bool(fields["absent"]),
    )
    is_plain_name = entry.name not in ("", "..") and Path(entry.name).name == entry.name
    if not (is_plain_name and isinstance(entry.size, int) and isinstance(entry.sha256, str)):
        raise ValueError("The entry is not of a file in this folder.")
    return entry
