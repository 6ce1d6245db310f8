"""Gives the times of a table's rows in seconds, and the sampling step between them."""

import numpy as np
import pandas as pd

from annpc.errors import AnnpcError
from annpc.schema import ROW_SECONDS, FloatArray, IntArray

#: Steps. This many equal ones in a row are the export's own sampling step there, and not a run of missing rows.
MIN_EQUAL_STEPS = 24
#: Seconds. Steps of this length or more are rounded to whole minutes, as a logger's clock may jitter.
MIN_ROUNDED_STEP_SECONDS = 120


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


def row_durations(steps: FloatArray) -> FloatArray:
    """Return how long each row lasts [s], from the steps between consecutive rows.

    An export may change its sampling step, so a row lasts as long as the step of the run of equal steps that it is in.
    Between two such runs it takes the shorter of their steps. If there is no run, it takes the commonest step.
    """
    if not len(steps):
        return np.array([float(ROW_SECONDS)])
    steps = np.where(steps >= MIN_ROUNDED_STEP_SECONDS, np.round(steps / 60) * 60, steps)
    distinct_steps, counts = np.unique(steps, return_counts=True)
    commonest_step = distinct_steps[counts.argmax()]

    run = np.cumsum(np.r_[True, steps[1:] != steps[:-1]])
    run_length = np.bincount(run)[run]
    regular_steps = pd.Series(np.where(run_length >= MIN_EQUAL_STEPS, steps, np.nan))
    durations = np.fmin(regular_steps.ffill(), regular_steps.bfill()).fillna(commonest_step).to_numpy()
    return np.append(durations, durations[-1])  # the last row has no step after it


def row_steps(time: pd.Series, stamped_at_end: bool = False) -> pd.Series:
    """Return the sampling step at each row. It is the same for all, unless the export changes its step partway."""
    distinct = np.unique(time.dropna().to_numpy("datetime64[us]"))
    gaps = np.diff(distinct) / np.timedelta64(1, "s")
    durations = row_durations(gaps[::-1])[::-1] if stamped_at_end else row_durations(gaps)
    if np.ptp(durations) == 0:
        return pd.Series(sampling_step(time) or pd.Timedelta(seconds=ROW_SECONDS), index=time.index)
    position = np.searchsorted(distinct, time.to_numpy("datetime64[us]")).clip(max=len(distinct) - 1)
    return pd.Series(pd.to_timedelta(durations[position], unit="s").as_unit("us"), index=time.index)
