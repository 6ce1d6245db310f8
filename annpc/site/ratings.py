"""The ratings of turbines of one type."""

from collections.abc import Mapping

import numpy as np


def likely_ratings(estimated: Mapping[str, float]) -> dict[str, float]:
    """Give turbines of much the same estimated rating one rating. A weak one would otherwise pass for a small one."""
    values = np.array(list(estimated.values()))
    alike = {name: values[np.abs(values / own - 1) <= 0.15] for name, own in estimated.items()}
    return {name: float(np.quantile(ratings, 0.5, method="higher")) for name, ratings in alike.items()}
