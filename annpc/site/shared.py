"""What the turbines of a site share, and so is the fault of none. Tables have a column a turbine and a row a day."""

import numpy as np
import pandas as pd

_ENOUGH_DAYS = 30


def shared_shortfall(others: pd.DataFrame, allowance: float) -> pd.Series:
    """Return the neighbours' median shortfall on each day."""
    median = others.median(axis=1) if others.shape[1] else pd.Series(np.nan, others.index)
    # One or two neighbours may have gained for reasons of their own, which must not count against this turbine.
    return median if others.shape[1] > 2 else median.clip(lower=-allowance / 2)


def healthy_levels(shortfalls: pd.DataFrame, allowance: float) -> pd.Series:
    """Return each turbine's healthy level among the others: its usual one, or the first quarter's if any moved."""
    against = shortfalls.sub(shortfalls.median(axis=1), axis=0)
    usual, early = against.median(), against.iloc[: max(len(against) // 4, 14)].median()
    return (early.fillna(usual) if (usual - early).max() > allowance else usual).fillna(0)


def noise_ratio(adjusted: pd.Series, plain: pd.Series) -> float:
    """Return how taking out the shared part changes the variance, by weekly changes, which a lasting loss spares."""
    before, after = (series.diff(7).abs().dropna() for series in (plain, adjusted))
    if len(before) < _ENOUGH_DAYS or not before.median():
        return 1.0
    return float(np.clip(after.quantile(0.75) / before.quantile(0.75), 0.3, 1.5) ** 2)
