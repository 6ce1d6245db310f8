"""The summaries of its data that a model keeps, so that the operator's answers need only a checkpoint."""

import numpy as np
import pandas as pd

from annpc.schema import FloatArray, IntArray, bin_index

_DAY = 24 * 3600
_FILLED_BIN = 30


def daily_sums(time: IntArray, expected: FloatArray, measured: FloatArray) -> FloatArray:
    """Return each day's number, rows, expected and measured power. How far they stray sets the monitor's limits."""
    days, day = np.unique(time // _DAY, return_inverse=True)
    return np.column_stack([days, *(np.bincount(day, values) for values in (np.ones(len(day)), expected, measured))])


def mean_by_speed(speed: FloatArray, effect: FloatArray) -> FloatArray:
    """Return the speeds and the mean effect of the filled bins, with one more point at which it has faded out."""
    groups = pd.DataFrame({"speed": speed, "effect": effect}).groupby(bin_index(speed))
    filled = groups.mean()[groups.size() >= min(_FILLED_BIN, groups.size().max())].to_numpy()
    return np.vstack([filled, [filled[-1, 0] + 2, 0]]).T
