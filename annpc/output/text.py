"""Encodes result tables as CSV or Parquet, and other results as JSON."""

import json
from collections.abc import Callable, Mapping
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from annpc.errors import AnnpcError

#: A spreadsheet may run a cell that starts with one of these as a formula.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def to_csv(table: pd.DataFrame) -> str:
    """Return CSV in which no text can run as a spreadsheet formula."""
    safe = table.copy(deep=False)
    for name in safe.columns:
        if safe[name].dtype.kind == "O":
            safe[name] = safe[name].astype(object).map(_escape_formula)
        elif str(safe[name].dtype).endswith(", UTC]"):
            safe[name] = _format_utc_times(safe[name])
    return safe.rename(columns=_escape_formula).to_csv(index=False, lineterminator="\r\n")


def _format_utc_times(time: pd.Series) -> pd.Series | np.ndarray:
    """Format times of whole seconds just as pandas would, in a tenth of its time. Leave any others to pandas."""
    exact = time.dt.tz_localize(None).to_numpy()
    seconds = exact.astype("datetime64[s]")
    if not len(time) or not np.array_equal(exact, seconds):
        return time
    iso_stamps = np.datetime_as_string(seconds).tolist()  # such as 2020-01-31T12:00:00
    return np.array([f"{stamp[:10]} {stamp[11:]}+00:00" for stamp in iso_stamps], object)


def _escape_formula(value: Any) -> Any:
    if isinstance(value, str) and value.lstrip(" ").startswith(FORMULA_STARTS):
        return f"'{value}"
    return value


def table_format(path: Path) -> Callable[[pd.DataFrame], str | bytes]:
    """Return the function that encodes a table for this path: Parquet or CSV, by the ending of its name."""
    suffix = path.suffix.lower()
    if suffix in (".xlsx", ".xls", ".json", ".gz", ".zip"):
        raise AnnpcError(f"{path}: tables are written as CSV or Parquet. End the name in .csv or .parquet.")
    return _to_parquet if suffix in (".parquet", ".pq") else to_csv


def _to_parquet(table: pd.DataFrame) -> bytes:
    return table.to_parquet(index=False)


def to_json(value: Any) -> str:
    """Return strict JSON: a number that is not finite becomes null."""
    return json.dumps(_to_builtin_types(value), indent=2, default=str) + "\n"


def _to_builtin_types(value: Any) -> Any:
    """Turn tables into lists of rows, NumPy's numbers into Python's, and NaN and infinity into None."""
    if isinstance(value, pd.DataFrame):
        return _to_builtin_types(value.to_dict("records"))
    if isinstance(value, Mapping):
        return {key: _to_builtin_types(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_to_builtin_types(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not isfinite(value) else value
