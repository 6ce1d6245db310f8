"""One rating for turbines of one type, where some have too little wind in their data to show theirs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from annpc.healthy_curve import binned_quantile
from annpc.schema import SIGNALS, FloatArray
from annpc.turbine import full_power, levels_off

_LEAST_KNEE = 9.0  # m/s; a level that is reached in less wind is a derate
_ENOUGH_ROWS = 14 * 144  # a derate may well last all of less
_AS_GOOD = 1.05  # its own estimate stands if it is so near
_SAME_TYPE = 0.7, 1.4  # of another's power in the same winds


@dataclass(frozen=True)
class RatedPowerEstimate:
    """What one turbine's data shows of its size."""

    curve: pd.Series
    top: float
    is_level: bool  # it reaches a plateau, in a wind in which turbines do
    is_derated: bool  # it reaches one too soon
    rows: int

    @classmethod
    def of(cls, data: pd.DataFrame) -> Self | None:
        speed, power = (data[name].to_numpy(float) for name in ("wind_speed", "power"))
        use = np.isfinite(speed) & (power > 0) & ~SIGNALS["wind_speed"].impossible(speed)
        if not use.any():
            return None
        curve, top = binned_quantile(speed[use], power[use], 0.8), full_power(speed[use], power[use])
        knee = curve.index[np.argmax(curve.to_numpy() >= min(0.95 * top, curve.max()))]
        level = levels_off(speed[use], power[use])
        return cls(curve, float(f"{top:.3g}"), level and knee >= _LEAST_KNEE, level and knee < _LEAST_KNEE, len(data))

    @property
    def is_rating(self) -> bool:
        return self.is_level and self.rows >= _ENOUGH_ROWS

    def may_be_of_the_type_of(self, other: Self) -> bool:
        if not other.top / 150 < self.top <= 1.02 * other.top:
            return False
        rising = self.curve[self.curve < 0.9 * self.top]
        ratios: FloatArray = (rising / other.curve[other.curve > 0.03 * other.top]).dropna().to_numpy()
        least = 0 if self.is_derated else _SAME_TYPE[0]
        return not len(ratios) or bool(least < ratios.max() and np.median(ratios) < _SAME_TYPE[1])


def borrowed_ratings(showings: Mapping[str, RatedPowerEstimate | None]) -> dict[str, float]:
    """Return a rating for each turbine that does not show its own: the usual one of those with a curve like its.

    Where none has data enough, some of the plateaus may be derates, and a high one is taken.
    """
    everyone = [each for each in showings.values() if each]
    known = [each for each in everyone if each.is_rating]
    borrowed = {}
    for name, own in showings.items():
        if (
            own
            and not own.is_rating
            and (alike := [each.top for each in known or everyone if own.may_be_of_the_type_of(each)])
        ):
            borrowed[name] = float(np.quantile(alike, 0.5 if known else 0.9, method="higher"))
    return {name: top for name, top in borrowed.items() if (own := showings[name]) and top > _AS_GOOD * own.top}
