"""What the turbines of a site share, and so is the fault of none. Tables have a column a turbine and a row a day."""

import numpy as np
import pandas as pd

_ENOUGH_DAYS = 30
_LASTING_DAYS = 15
_ALIKE = 0.025
_MOST_GAIN = 0.005


def shared_shortfall(others: pd.DataFrame) -> pd.Series:
    """Return the median shortfall on each day, of the neighbours that have no lasting fault or gain of their own.

    Health has a vote too, so that one of two neighbours cannot carry it. A lone neighbour must be near health.
    """
    levels = others.rolling(_LASTING_DAYS, center=True, min_periods=1).median()
    voters = levels.set_axis(range(levels.shape[1]), axis=1).assign(health=0.0)
    common = voters.median(axis=1).where(levels.count(axis=1) > 1, 0)
    alike = levels.sub(common, axis=0).abs() <= _ALIKE
    shared = others.where(alike).astype(float).median(axis=1).fillna(common.where(others.notna().any(axis=1)))
    # Their lasting gain is no loss of this turbine's.
    lasting = shared.rolling(_LASTING_DAYS, center=True, min_periods=1).median()
    return shared - (lasting + _MOST_GAIN).clip(upper=0)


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
