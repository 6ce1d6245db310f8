"""Writes a job's results, and refuses to replace an input, a user's file, or a result that the user has edited."""

import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from annpc.errors import AnnpcError
from annpc.output.files import Contents, WriteFailed, as_bytes, write_files
from annpc.output.kinds import Kind, kind_of_content
from annpc.output.record import RECORD_PREFIX, Entry, FolderRecord, record_lock, record_path
from annpc.output.signatures import is_editable_config, is_unedited, kind_of
from annpc.schema import PathLike


@dataclass(frozen=True)
class Destination:
    """The files that a job will write. Make one before the work starts: it raises if a file would be lost."""

    folder: Path
    #: The files to write, as paths from `folder`.
    names: Collection[str]
    #: The files that the job reads. They are never replaced or removed.
    inputs: Collection[Path] = ()
    #: Files that an earlier job may have left, and that would mislead. They are removed, unless they were edited.
    outdated: Collection[str] = ()
    #: Files that may be replaced, or removed as outdated, even if they were edited.
    own: Collection[str] = ()
    #: What earlier calls of `write` wrote, which later ones must not remove as outdated.
    _written: set[str] = field(default_factory=set, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        self._check(self.names)

    @classmethod
    def file(cls, path: PathLike, inputs: Iterable[Path] = (), is_checkpoint: bool = False) -> Self:
        """Return the destination of a single file. Only a checkpoint may replace a checkpoint."""
        path = Path(path)
        destination = cls(path.parent, [path.name], list(inputs))
        if not is_checkpoint and kind_of(path) is Kind.CHECKPOINT:
            raise AnnpcError(f"{path} is a checkpoint, and would be lost. Give --out another name.")
        return destination

    def write(self, contents: Contents) -> None:
        """Write these files, all or none, in their order. They may be a part of `names`."""
        self._write(contents, is_single_file=False)

    def write_one(self, content: str | bytes) -> None:
        """Write the file of a `Destination.file`."""
        self._write(dict.fromkeys(self.names, content), is_single_file=True)

    def _write(self, contents: Contents, is_single_file: bool) -> None:
        encoded = {name: as_bytes(content) for name, content in contents.items()}
        try:
            with ExitStack() as locks:
                by_folder = self._make_folders(encoded)
                for folder in sorted(by_folder):  # in one order everywhere, so that two jobs never deadlock
                    locks.enter_context(record_lock(folder))
                self._check(encoded)  # again, as the user may have changed a file during the work
                outdated = self._removable_files(encoded)
                for folder, files in by_folder.items():
                    _add_to_record(folder, files, is_single_file)
                write_files(self.folder, encoded, remove=outdated)
        except OSError as error:
            raise WriteFailed.at(self.folder, error) from None
        self._written.update(encoded)

    def _make_folders(self, contents: Mapping[str, bytes]) -> dict[Path, dict[str, bytes]]:
        """Make the folder of each file, and return the contents by resolved folder and plain file name."""
        by_folder: dict[Path, dict[str, bytes]] = defaultdict(dict)
        for name, content in contents.items():
            path = self.folder / name
            _check_folder(path.parent)
            path.parent.mkdir(parents=True, exist_ok=True)
            by_folder[path.parent.resolve()][path.name] = content
        return by_folder

    def _removable_files(self, new_names: Collection[str]) -> list[str]:
        removable = []
        for name in self.outdated:
            path = self.folder / name
            is_current = name in new_names or name in self._written
            is_annpcs = is_unedited(path) or (name in self.own and path.is_file())
            if is_annpcs and not is_current and not self._is_input(path):
                removable.append(name)
        return removable

    def _check(self, names: Iterable[str]) -> None:
        try:
            for name in names:
                path = self.folder / name
                _check_folder(path.parent)
                if path.name.startswith(RECORD_PREFIX):
                    raise AnnpcError(f"{path}: annpc keeps this name for its own record. Give --out another name.")
                if path.exists():
                    self._check_replacing(name)
        except OSError as error:
            raise WriteFailed.at(self.folder, error) from None

    def _check_replacing(self, name: str) -> None:
        path = self.folder / name
        if path.is_dir():
            raise AnnpcError(f"{path} is a folder. Give the name of a file to write.")
        if self._is_input(path):
            raise AnnpcError(f"{path} is also an input, and would be lost. Give --out another place.")
        if path.is_file() and _is_in_use(path):
            raise WriteFailed.in_use(path)
        is_empty = path.is_file() and path.stat().st_size == 0
        if not (is_empty or name in self.own or is_unedited(path) or is_editable_config(path)):
            raise AnnpcError(
                f"{path} was not written by annpc, or has been changed since, and would be lost. "
                "Move it, or give --out another place."
            )

    def _is_input(self, path: Path) -> bool:
        return any(other.exists() and path.samefile(other) for other in self.inputs)


def _add_to_record(folder: Path, files: Mapping[str, bytes], is_single_file: bool) -> None:
    """List the files that are about to be written, and the versions that they replace, which stay if that fails."""
    entries = []
    for name, content in files.items():
        path = folder / name
        if old_kind := kind_of(path):
            entries.append(Entry.of_file(path, old_kind))
        entries.append(Entry.of_content(name, content, kind_of_content(content, is_single_file)))
    FolderRecord.read(folder).save_with(entries)


def _check_folder(folder: Path) -> None:
    """Raise unless the folder can be made, and can take files and a record."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise WriteFailed(f"Cannot write to {folder}: {existing} is not a writable folder. Choose another.")
    if existing == folder and record_path(folder).is_dir():
        raise WriteFailed(f"Cannot write to {folder}: {record_path(folder)} is a folder. Move it.")


def _is_in_use(path: Path) -> bool:
    """Windows will not open for writing a file that Excel has open, though its permissions allow it."""
    try:
        path.open("r+b").close()
    except PermissionError:
        return os.access(path, os.W_OK)
    return False
