"""Answers two questions about a file on disk, from its folder's record or else from the frozen recogniser.

`kind_of` says what sort of file it is, so that a result is not read as data. A result keeps its kind when it is edited.
`is_unedited` says whether it is still exactly what annpc wrote, so that replacing it loses nothing of the user's.
"""

import os
from pathlib import Path

from annpc.output.kinds import Kind
from annpc.output.recogniser import END_BYTES, is_run_config, recognise
from annpc.output.record import RECORD_PREFIX, FolderRecord

__all__ = ["Kind", "is_editable_config", "is_unedited", "kind_of"]

_RUN_CONFIG = "config.yaml"


def kind_of(path: Path) -> Kind | None:
    """Return the kind of file that annpc wrote there, or None if the file is someone else's or cannot be read."""
    try:
        return _kind_of(_link_target(path)) if path.is_file() else None
    except (OSError, ValueError):
        return None


def is_unedited(path: Path) -> bool:
    """Return whether annpc wrote the file and nobody has changed it since."""
    try:
        return path.is_file() and _is_unedited(_link_target(path))
    except (OSError, ValueError):
        return False


def is_editable_config(path: Path) -> bool:
    """Return whether this is a run's config.yaml without comments. Its values may be edited for the next training."""
    if path.name != _RUN_CONFIG:
        return False
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return is_run_config(path, file.read(END_BYTES))
    except (OSError, ValueError):
        return False


def _link_target(path: Path) -> Path:
    """A symbolic link is judged by the file that it leads to, and by the record of that file's folder."""
    return Path(os.path.realpath(path))


def _kind_of(path: Path) -> Kind | None:
    if path.name.startswith(RECORD_PREFIX):
        return Kind.RESULT
    record = FolderRecord.read(path.parent)
    versions = record.entries_named(path.name)
    if versions and path.name == _RUN_CONFIG:
        # With comments it is a config of the user's, and so an input like any other.
        return Kind.RESULT if record.entry_with_content_of(path) or is_editable_config(path) else None
    if len({entry.kind for entry in versions}) == 1:  # the usual case, in which the file need not be read
        return versions[0].kind
    if same_content := record.entry_with_content_of(path):
        return same_content.kind
    return versions[-1].kind if versions else recognise(path)


def _is_unedited(path: Path) -> bool:
    record = FolderRecord.read(path.parent)
    if record.entry_with_content_of(path):
        return True
    if record.entries_named(path.name):
        return False
    kind = recognise(path)
    return kind is not None and not _may_be_edited_copy(path, kind, record)


def _may_be_edited_copy(path: Path, kind: Kind, record: FolderRecord) -> bool:
    """Return whether a file that the record does not list may be a listed one, renamed or copied and then edited.

    The recogniser would take such a file for a result of an earlier release. But those are older than the record.
    """
    if record.started_ns is None or path.stat().st_mtime_ns <= record.started_ns:
        return False
    return any(entry.kind is kind and Path(entry.name).suffix == path.suffix for entry in record.entries)
