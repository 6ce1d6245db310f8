"""Tables and values as CSV, Parquet and JSON."""

import json
from collections.abc import Callable, Mapping
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from annpc.errors import AnnpcError

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def to_csv(table: pd.DataFrame) -> str:
    """Return CSV in which no text can run as a spreadsheet formula."""
    safe = table.copy(deep=False)
    for name in safe.columns:
        if safe[name].dtype.kind == "O":
            safe[name] = safe[name].astype(object).map(_as_text)
        elif str(safe[name].dtype).endswith(", UTC]"):
            safe[name] = _as_stamps(safe[name])
    return safe.rename(columns=_as_text).to_csv(index=False, lineterminator="\r\n")


def _as_stamps(time: pd.Series) -> pd.Series | np.ndarray:
    """Write whole seconds just as pandas would, in a tenth of its time."""
    exact = time.dt.tz_localize(None).to_numpy()
    seconds = exact.astype("datetime64[s]")
    if not len(time) or not np.array_equal(exact, seconds):
        return time
    return np.array([f"{stamp[:10]} {stamp[11:]}+00:00" for stamp in np.datetime_as_string(seconds).tolist()], object)


def _as_text(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(FORMULA_STARTS) else value


def table_format(path: Path) -> Callable[[pd.DataFrame], str | bytes]:
    """Return what turns a table into Parquet or CSV, by the ending of the name."""
    suffix = path.suffix.lower()
    if suffix in (".xlsx", ".xls", ".json", ".gz", ".zip"):
        raise AnnpcError(f"{path}: tables are written as CSV or Parquet. End the name in .csv or .parquet.")
    return (lambda table: table.to_parquet(index=False)) if suffix in (".parquet", ".pq") else to_csv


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
