"""Writing files: whole or not at all, and with users' text kept as text."""

import json
import os
import signal
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from math import isfinite
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np
import pandas as pd

from annpc.errors import AnnpcError

PathLike = str | os.PathLike[str]
PARTIAL_SUFFIX = ".partial"
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_file(path: PathLike, content: str | bytes) -> None:
    write_files(Path(path).parent, {Path(path).name: content})


def write_files(folder: PathLike, contents: Mapping[str, str | bytes]) -> None:
    """Write every file aside, then move them all into place in order. A failure leaves the old ones."""
    folder = Path(folder)
    staged: dict[Path, Path] = {}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in contents.items():
            if (folder / name).is_dir():
                raise AnnpcError(f"{folder / name} is a folder. Give the name of a file to write.")
            partial = folder / f".{uuid4().hex}{PARTIAL_SUFFIX}"
            staged[partial] = folder / name
            with partial.open("xb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
        with _uninterrupted():
            for partial, target in staged.items():
                partial.replace(target)
    except OSError as error:
        raise AnnpcError(f"Cannot write to {folder}: {error.strerror}. Choose another place.") from None
    finally:
        for partial in staged:
            partial.unlink(missing_ok=True)


def check_folder(folder: PathLike) -> None:
    """Refuse an unusable output folder before the work starts, rather than after."""
    existing = next(path for path in (Path(folder), *Path(folder).absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise AnnpcError(f"Cannot write to {folder}: {existing} is not a writable folder. Choose another.")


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


def to_csv(table: pd.DataFrame) -> str:
    """Return CSV in which no text can run as a spreadsheet formula."""
    safe = table.copy(deep=False)
    for name in safe.columns:
        if safe[name].dtype.kind == "O":
            safe[name] = safe[name].astype(object).map(_as_text)
    return safe.rename(columns=_as_text).to_csv(index=False, lineterminator="\r\n")


def _as_text(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(FORMULA_STARTS) else value


def write_table(path: PathLike, table: pd.DataFrame) -> None:
    """Write Parquet or CSV, by the ending of the name."""
    suffix = Path(path).suffix.lower()
    if suffix in (".xlsx", ".xls", ".json", ".gz", ".zip"):
        raise AnnpcError(f"{path}: tables are written as CSV or Parquet. End the name in .csv or .parquet.")
    write_file(path, table.to_parquet(index=False) if suffix in (".parquet", ".pq") else to_csv(table))


def to_json(value: Any) -> str:
    """Return strict JSON: a number that is not finite becomes null."""
    return json.dumps(_plain(value), indent=2, default=str) + "\n"


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return _plain(value.to_dict("records"))
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not isfinite(value) else value
