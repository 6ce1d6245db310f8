"""Converts between UTC times and seconds since 1970, in which spans are cut and summed."""

import numpy as np
import pandas as pd

from annpc.schema import FloatArray


def epoch_seconds(time: pd.Series) -> FloatArray:
    """Return UTC times as seconds since 1970, with NaN for a missing one."""
    return (time - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy(float)


def as_time(seconds: FloatArray) -> pd.DatetimeIndex:
    """Return seconds since 1970 as UTC times, rounded to the millisecond."""
    milliseconds = np.round(np.asarray(seconds, float) * 1e3).astype(np.int64)
    return pd.to_datetime(milliseconds, unit="ms", utc=True).as_unit("us")
