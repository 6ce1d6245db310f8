"""The rule for single rows that lie far from the curve."""

import numpy as np
import pandas as pd

from annpc.cleaning.options import CleanOptions
from annpc.cleaning.rows import Rows
from annpc.schema import BoolArray, FloatArray

_LEAST_SPREAD = 0.008  # of rated; on the plateau the quartiles all but meet
_LEAST_ROWS = 10


def outlier(rows: Rows, options: CleanOptions) -> BoolArray:
    """Flag residuals beyond Tukey's fences, or as far from the least-median fit, bin by bin."""
    use = rows.ok & rows.measured
    if not use.any():
        return use
    speed, norm = rows.normalised_speed, rows.norm()
    residual = rows.power - norm.power
    groups = pd.Series(residual[use]).groupby(rows.bin_centres()[use])
    if options.outlier.method == "tukey":
        low, high = groups.quantile(0.25), groups.quantile(0.75)
    else:
        halves = groups.apply(lambda values: _shortest_half(values.to_numpy()))
        low, high = halves.str[0], halves.str[1]
    filled = groups.size() >= _LEAST_ROWS
    if not filled.any():
        return np.zeros(len(use), bool)
    low, high = low[filled], high[filled]
    # Past the knee most rows sit at rated and the rest trail below, so a bin borrows from those before.
    borrowed = [0.6**back * (high - low).shift(back, fill_value=0) for back in range(4)]
    spread = np.max(borrowed, axis=0).clip(min=_LEAST_SPREAD)
    reach = options.outlier.factor * spread
    lower, upper = (np.interp(speed, low.index, fence) for fence in (low - reach, high + reach))
    # Beyond the filled bins the curve is unknown, and may still rise.
    known = (speed < low.index[-1] + 0.25) | (norm.power > 0.95)
    return ((residual < lower) & ~rows.on_the_ramp) | ((residual > upper) & known)


def _shortest_half(values: FloatArray) -> tuple[float, float]:
    """Return the narrowest range that holds half the values. Its middle is the least-median estimate."""
    ordered, half = np.sort(values), len(values) // 2
    start = int(np.argmin(ordered[half:] - ordered[: len(ordered) - half]))
    return ordered[start], ordered[start + half]
