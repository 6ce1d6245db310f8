"""Averages of the signals of several turbines: across the turbines, or over time.

An array of several turbines has a row for each turbine and a column for each time.
"""

import numpy as np
import pandas as pd

from annpc.schema import FloatArray


def stack_column(tables: list[pd.DataFrame], column: str) -> FloatArray:
    """Return one column of several turbines' tables, which share an index, with a row for each turbine."""
    return np.array([table[column].to_numpy(float) for table in tables])


def weighted_mean(values: FloatArray, weights: FloatArray | float = 1.0) -> FloatArray:
    """Average over the turbines, leaving out NaN. The result is NaN at times when no turbine has a value."""
    weights = np.where(np.isfinite(values), weights, 0)
    total_weight = weights.sum(axis=0)
    weighted_sum = (np.nan_to_num(values) * weights).sum(axis=0)
    return weighted_sum / np.where(total_weight > 0, total_weight, np.nan)


def centred_rolling_mean(values: FloatArray, time: pd.DatetimeIndex, window: str) -> FloatArray:
    """Average one signal over a window, such as "70min", that is centred on each time. NaN is left out."""
    return pd.Series(values, time).rolling(window, center=True, min_periods=1).mean().to_numpy()
