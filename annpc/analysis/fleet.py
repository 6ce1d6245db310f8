"""Turbines against one another."""

from collections.abc import Mapping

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


def likely_ratings(estimated: Mapping[str, float]) -> dict[str, float]:
    """Give turbines of much the same estimated rating one rating. A weak one would otherwise pass for a small one."""
    values = np.array(list(estimated.values()))
    alike = {name: values[np.abs(values / own - 1) <= 0.15] for name, own in estimated.items()}
    return {name: float(np.quantile(ratings, 0.5, method="higher")) for name, ratings in alike.items()}
