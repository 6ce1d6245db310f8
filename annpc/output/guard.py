"""The one way to a user's disk. annpc replaces or removes only what annpc wrote, and never what it is reading."""

import os
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from annpc.errors import AnnpcError
from annpc.output.files import Contents, WriteFailed, write_files
from annpc.output.signatures import Kind, kind_of
from annpc.schema import PathLike


@dataclass(frozen=True)
class Destination:
    """The files that a job will write. Making one, before the work starts, refuses what must not be replaced.

    `outdated` names files that an earlier job may have left and that would now mislead. `own` names files that
    are known to be annpc's, whatever state they are in.
    """

    folder: Path
    names: Collection[str]
    inputs: Collection[Path] = ()
    outdated: Collection[str] = ()
    own: Collection[str] = ()

    def __post_init__(self) -> None:
        self._check(self.names)

    @classmethod
    def file(cls, path: PathLike, inputs: Iterable[Path] = (), is_checkpoint: bool = False) -> Self:
        path = Path(path)
        destination = cls(path.parent, [path.name], list(inputs))
        if not is_checkpoint and kind_of(path) is Kind.CHECKPOINT:
            raise AnnpcError(f"{path} is a checkpoint, and would be lost. Give --out another name.")
        return destination

    def write(self, contents: Contents) -> None:
        """Write the whole set. The place is checked again, as it may have changed during the work."""
        self._check(contents)
        leftovers = (self.folder / name for name in self.outdated if name not in contents)
        write_files(self.folder, contents, [path.name for path in leftovers if kind_of(path) and not self._reads(path)])

    def write_one(self, content: str | bytes) -> None:
        self.write(dict.fromkeys(self.names, content))

    def _check(self, names: Iterable[str]) -> None:
        try:
            for name in names:
                _check_folder((self.folder / name).parent)
                if (self.folder / name).exists():
                    self._check_replacing(name)
        except OSError as error:
            raise WriteFailed.at(self.folder, error) from None

    def _check_replacing(self, name: str) -> None:
        path = self.folder / name
        if path.is_dir():
            raise AnnpcError(f"{path} is a folder. Give the name of a file to write.")
        if self._reads(path):
            raise AnnpcError(f"{path} is also an input, and would be lost. Give --out another place.")
        if path.is_file() and _is_in_use(path):
            raise WriteFailed.in_use(path)
        empty = path.is_file() and not path.stat().st_size
        if not (empty or name in self.own or kind_of(path)):
            raise AnnpcError(
                f"{path} was not written by annpc, or has been changed since, and would be lost. "
                "Move it, or give --out another place."
            )

    def _reads(self, path: Path) -> bool:
        return any(other.exists() and path.samefile(other) for other in self.inputs)


def _check_folder(folder: Path) -> None:
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise WriteFailed(f"Cannot write to {folder}: {existing} is not a writable folder. Choose another.")


def _is_in_use(path: Path) -> bool:
    """Windows will not open for writing a file that Excel has open, though its permissions allow it."""
    try:
        path.open("r+b").close()
    except PermissionError:
        return os.access(path, os.W_OK)
    return False
