"""Gives the times of a table's rows in seconds, and the sampling step between them."""

import numpy as np
import pandas as pd

from annpc.errors import AnnpcError
from annpc.schema import ROW_SECONDS, IntArray


def require_time(data: pd.DataFrame, purpose: str) -> None:
    """Raise if the table has no time column. `purpose` names the job that needs one, and begins the message."""
    if "time" not in data:
        raise AnnpcError(
            f"{purpose} needs a time column, and the data has none. "
            'Name it with --column time="NAME", or in read_scada\'s columns.'
        )


def seconds(data: pd.DataFrame) -> IntArray:
    """Return each row's time [s since 1970]. If any row lacks one, all count as 10 minutes apart, from zero."""
    time = data.get("time")
    if time is None or time.dtype.kind != "M" or time.isna().any():
        return np.arange(len(data)) * ROW_SECONDS
    return time.to_numpy("datetime64[s]").astype(np.int64)


def sampling_step(time: pd.Series) -> pd.Timedelta | None:
    """Return the median step between consecutive distinct times, or None if there are fewer than two.

    Of two middle steps it takes the shorter and not their mean, so the result is a step that occurs.
    """
    steps = np.sort(steps_in_microseconds(time))
    if not len(steps):
        return None
    lower_median = steps[(len(steps) - 1) // 2]
    return pd.Timedelta(microseconds=lower_median)


def steps_in_microseconds(time: pd.Series) -> np.ndarray:
    """Return the steps [µs] between consecutive distinct times, after sorting them."""
    microseconds = time.dropna().to_numpy("datetime64[us]").view(np.int64)
    steps = np.diff(np.sort(microseconds))
    return steps[steps > 0]
