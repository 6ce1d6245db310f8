"""Pooling estimated ratings that are nearly the same, for the fleet's comparison of curves as shares of rated power.

Without this, an underperforming turbine would pass for a healthy turbine of a smaller type.
"""

from collections.abc import Mapping

import numpy as np

#: Share of a turbine's estimated rating. Turbines whose estimates lie within this of it are taken for the same type.
MAX_RATING_DIFFERENCE = 0.15


def likely_ratings(estimated: Mapping[str, float]) -> dict[str, float]:
    """Return, for each turbine, the median of the estimates near its own. Of two middle values, the higher counts."""
    estimates = np.array(list(estimated.values()))
    ratings = {}
    for name, own_estimate in estimated.items():
        same_type = np.abs(estimates / own_estimate - 1) <= MAX_RATING_DIFFERENCE
        ratings[name] = float(np.quantile(estimates[same_type], 0.5, method="higher"))
    return ratings
