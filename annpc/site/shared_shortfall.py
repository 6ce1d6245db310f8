"""The part of a turbine's daily shortfall that the other turbines of its site show too.

Weather that the models miss moves all turbines alike, and is no fault of any one. The control chart subtracts it, and
so finds smaller losses. A shortfall is the lost share of the expected energy, and is negative for a gain. Tables have a
column for each turbine and a row for each day.

The module also gives each turbine's healthy offset from the others, and the noise that is left after the subtraction.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class SharedShortfallLimits:
    """Thresholds of the shared shortfall."""

    #: Days. A centred median over this many gives a turbine's lasting level, without the weather of single days.
    level_window_days: int = 15
    #: Share of the expected energy. A neighbour whose level is further from the site's has a fault or gain of its own.
    max_level_difference: float = 0.025
    #: Share of the expected energy. The neighbours' lasting gain counts up to this. More is no loss of this turbine.
    max_lasting_gain: float = 0.015

    #: The early days show the levels before any turbine changed. They are this share of all, but at least this many.
    early_share: float = 0.25
    min_early_days: int = 14

    #: Days. Noise is measured by the changes over this lag, which a lasting loss hardly affects.
    noise_lag_days: int = 7
    #: The quantile of the sizes of those changes that measures the noise. It ignores the largest.
    noise_quantile: float = 0.75
    #: With fewer changes than this, the noise is taken to be unchanged.
    min_noise_days: int = 30
    #: Bounds on the ratio of the standard deviations, so that a poor estimate cannot move the control limit far.
    min_noise_ratio: float = 0.3
    max_noise_ratio: float = 1.5
    #: Share of the variance that stays in any case. Those changes do not show a turbine's own slow drift.
    own_drift_share: float = 0.35


LIMITS = SharedShortfallLimits()


def shared_shortfall(others: pd.DataFrame) -> pd.Series:
    """Return each day's median shortfall of those neighbours that have no lasting fault or gain of their own."""
    levels = _lasting_level(others)
    site_level = _site_level(levels)
    is_typical = levels.sub(site_level, axis=0).abs() <= LIMITS.max_level_difference
    shared = others.where(is_typical).astype(float).median(axis=1)

    # On a day when neighbours have data but none of them is typical, the site's level takes their place.
    any_has_data = others.notna().any(axis=1)
    shared = shared.fillna(site_level.where(any_has_data))

    excess_gain = (_lasting_level(shared) + LIMITS.max_lasting_gain).clip(upper=0)
    return shared - excess_gain


def healthy_levels(shortfalls: pd.DataFrame, allowance: float) -> pd.Series:
    """Return the shortfall that each turbine has against the site's median when it is healthy.

    That is its median over all days. But if any turbine's is more than `allowance` above that of its early days, a
    loss has begun since, and the early days count for all turbines.
    """
    relative = shortfalls.sub(shortfalls.median(axis=1), axis=0)
    early_days = max(int(LIMITS.early_share * len(relative)), LIMITS.min_early_days)
    overall_levels = relative.median()
    early_levels = relative.iloc[:early_days].median()
    if (overall_levels - early_levels).max() > allowance:
        return early_levels.fillna(overall_levels).fillna(0)
    return overall_levels.fillna(0)


def noise_ratio(adjusted: pd.Series, plain: pd.Series) -> float:
    """Return the variance of a daily shortfall with the shared part subtracted, over its variance without that."""
    plain_changes = plain.diff(LIMITS.noise_lag_days).abs().dropna()
    adjusted_changes = adjusted.diff(LIMITS.noise_lag_days).abs().dropna()
    if len(plain_changes) < LIMITS.min_noise_days or plain_changes.median() == 0:
        return 1.0
    ratio = adjusted_changes.quantile(LIMITS.noise_quantile) / plain_changes.quantile(LIMITS.noise_quantile)
    variance_ratio = float(np.clip(ratio, LIMITS.min_noise_ratio, LIMITS.max_noise_ratio) ** 2)
    return max(variance_ratio, min(variance_ratio + LIMITS.own_drift_share, 1))


def _lasting_level(shortfalls: pd.DataFrame | pd.Series) -> pd.DataFrame | pd.Series:
    return shortfalls.rolling(LIMITS.level_window_days, center=True, min_periods=1).median()


def _site_level(levels: pd.DataFrame) -> pd.Series:
    """Return each day's median of the neighbours' levels and a zero, or just zero with fewer than two neighbours.

    The zero stands for a healthy turbine, so that one faulty neighbour out of two cannot decide the median.
    """
    numbered = levels.set_axis(range(levels.shape[1]), axis=1)  # so that no turbine's name clashes with the new column
    median = numbered.assign(healthy=0.0).median(axis=1)
    return median.where(levels.count(axis=1) > 1, 0)
