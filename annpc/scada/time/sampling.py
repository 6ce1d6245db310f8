"""The times of a table's rows, and how far apart they are."""

import numpy as np
import pandas as pd

from annpc.errors import AnnpcError
from annpc.schema import ROW_SECONDS, IntArray


def require_time(data: pd.DataFrame, purpose: str) -> None:
    if "time" not in data:
        raise AnnpcError(
            f"{purpose} needs a time column, and the data has none. "
            'Name it with --column time="NAME", or in read_scada\'s columns.'
        )


def seconds(data: pd.DataFrame) -> IntArray:
    """Return each row's time [s]. Without times, rows count as consecutive and 10 minutes apart."""
    time = data.get("time")
    if time is None or time.dtype.kind != "M" or time.isna().any():
        return np.arange(len(data)) * ROW_SECONDS
    return time.to_numpy("datetime64[s]").astype(np.int64)


def sampling_step(time: pd.Series) -> pd.Timedelta | None:
    """Return the usual distance between consecutive times."""
    steps = np.sort(steps_of(time))
    return pd.Timedelta(microseconds=steps[(len(steps) - 1) // 2]) if len(steps) else None


def steps_of(time: pd.Series) -> np.ndarray:
    """Return the microseconds between consecutive distinct times."""
    steps = np.diff(np.sort(time.dropna().to_numpy("datetime64[us]").view(np.int64)))
    return steps[steps > 0]
