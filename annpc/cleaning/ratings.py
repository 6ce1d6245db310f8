"""Rated power for turbines whose own data has too little wind to show it, taken from others of the same type."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from annpc.schema import SIGNALS
from annpc.turbine import full_power, levels_off, rough_power_curve, round_rating


@dataclass(frozen=True)
class BorrowingLimits:
    """Thresholds for deciding which turbines show their rating, and which are of one type."""

    #: The knee is the first bin that reaches this share of the turbine's top power.
    knee_share: float = 0.95
    #: m/s. A plateau that is reached in less wind is a derate.
    min_knee_speed: float = 9.0
    #: Rows. In under two weeks, a derate may well last throughout.
    min_rows: int = 14 * 144

    #: A turbine can take another's rating only if its own top is at most this ratio of it, which allows for noise.
    max_top_ratio: float = 1.02
    #: A top that is so many times less than the other's is in another unit.
    max_times_less: float = 150
    #: Curves are compared where the turbine is under this share of its top, and so is not yet limited.
    max_compared_share: float = 0.9
    #: The other must be over this share of its top there, because ratios near cut-in are noisy.
    min_compared_share: float = 0.03
    #: Turbines of one type give within these ratios of each other's power in the same wind.
    min_power_ratio: float = 0.7
    max_power_ratio: float = 1.4

    #: If no turbine shows its rating, some of the plateaus may be derates, so this high quantile of them is taken.
    uncertain_quantile: float = 0.9
    #: A turbine keeps its own estimate unless the borrowed one is more than this ratio of it.
    min_borrowed_ratio: float = 1.05


LIMITS = BorrowingLimits()


@dataclass(frozen=True)
class RatedPowerEstimate:
    """What one turbine's data shows of its rated power. Power is in the unit of the data."""

    #: A rough power curve, indexed by wind speed [m/s].
    curve: pd.Series
    #: The level at which the power tops out.
    top_power: float
    #: The curve reaches a plateau, at a speed at which turbines reach rated power.
    has_rated_plateau: bool
    #: The curve reaches a plateau in too little wind.
    is_derated: bool
    row_count: int

    @classmethod
    def of(cls, data: pd.DataFrame) -> Self | None:
        """Return the estimate from one turbine's raw rows, or None if it never produced."""
        speed = data["wind_speed"].to_numpy(float)
        power = data["power"].to_numpy(float)
        producing = np.isfinite(speed) & ~SIGNALS["wind_speed"].impossible(speed) & (power > 0)
        if not producing.any():
            return None
        curve = rough_power_curve(speed[producing], power[producing])
        top_power = full_power(speed[producing], power[producing])
        knee_power = min(LIMITS.knee_share * top_power, curve.values.max())
        knee_speed = curve.speed[np.argmax(curve.values >= knee_power)]
        has_plateau = levels_off(curve)
        return cls(
            curve=pd.Series(curve.values, index=curve.speed),
            top_power=round_rating(top_power),
            has_rated_plateau=has_plateau and knee_speed >= LIMITS.min_knee_speed,
            is_derated=has_plateau and knee_speed < LIMITS.min_knee_speed,
            row_count=len(data),
        )

    @property
    def is_reliable(self) -> bool:
        """Whether the top power can be taken for the turbine's rating."""
        return self.has_rated_plateau and self.row_count >= LIMITS.min_rows

    def may_be_same_type_as(self, other: Self) -> bool:
        """Return whether this curve could be the lower part of the other's."""
        if not other.top_power / LIMITS.max_times_less < self.top_power <= LIMITS.max_top_ratio * other.top_power:
            return False
        own_curve = self.curve[self.curve < LIMITS.max_compared_share * self.top_power]
        other_curve = other.curve[other.curve > LIMITS.min_compared_share * other.top_power]
        ratios = (own_curve / other_curve).dropna().to_numpy()  # in the bins that both have
        if not len(ratios):
            return True
        min_ratio = 0 if self.is_derated else LIMITS.min_power_ratio
        return bool(ratios.max() > min_ratio and np.median(ratios) < LIMITS.max_power_ratio)


def borrowed_ratings(estimates: Mapping[str, RatedPowerEstimate | None]) -> dict[str, float]:
    """Return a rated power for each turbine that does not show its own: the median of those with a similar curve."""
    available = {name: estimate for name, estimate in estimates.items() if estimate}
    reliable = [estimate for estimate in available.values() if estimate.is_reliable]
    sources = reliable or list(available.values())
    quantile = 0.5 if reliable else LIMITS.uncertain_quantile

    borrowed = {}
    for name, own in available.items():
        if own.is_reliable:
            continue
        similar_ratings = [other.top_power for other in sources if own.may_be_same_type_as(other)]
        if not similar_ratings:
            continue
        rating = float(np.quantile(similar_ratings, quantile, method="higher"))
        if rating > LIMITS.min_borrowed_ratio * own.top_power:
            borrowed[name] = rating
    return borrowed
