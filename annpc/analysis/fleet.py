"""Turbines against one another."""

import numpy as np
import pandas as pd

from annpc.analysis.energy import yearly_energy
from annpc.physics.weibull import Weibull

CURVE_SPEEDS = np.arange(0, 25.01, 0.25)


def gaps_to_median(shares: pd.DataFrame, climate: Weibull) -> pd.Series:
    """Return each curve's energy above that of the median curve [%], all in one wind.

    `shares` has a column a turbine: its power, as a share of rated, at `CURVE_SPEEDS`.
    """

    def energy(curve: pd.Series) -> float:
        return yearly_energy(lambda speed: np.interp(speed, CURVE_SPEEDS, curve), climate, CURVE_SPEEDS[-1])

    return 100 * (shares.apply(energy) / energy(shares.median(axis=1)) - 1)
