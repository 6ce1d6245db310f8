"""From one turbine's power or anemometer to another's wind and power, by tables of direction and speed."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from annpc.schema import FloatArray, bin_index

SPEEDS = np.arange(0, 30.1, 0.5)
SECTORS = np.arange(0, 360, 5.0)
_SLOPE = 0.03, 0.9  # shares of full power between which it tells the wind
_SECTOR_BLUR = 1.2  # in sectors; a wake is some 20° wide
_PRIOR_ROWS = 8  # a sector with few rows stays near the mean of all
_LEAST_SPREAD = 0.01


def mean_curve(speed: FloatArray, power: FloatArray) -> FloatArray:
    """Return the mean power at `SPEEDS`, which never falls. Past the data it rises by the cube to full power."""
    use = np.isfinite(speed + power)
    index = bin_index(speed[use].clip(0, SPEEDS[-1]))
    count = np.bincount(index, minlength=len(SPEEDS))
    filled = count >= min(5, count.max())
    if not use.any():
        return np.full(len(SPEEDS), np.nan)
    centres, means = (np.bincount(index, each[use], len(SPEEDS))[filled] / count[filled] for each in (speed, power))
    means = np.maximum.accumulate(means)
    beyond = np.minimum(means[-1] * (SPEEDS / max(centres[-1], 1)) ** 3, max(means[-1], 1))
    return np.where(centres[-1] < SPEEDS, beyond, np.interp(SPEEDS, centres, means))


def wind_speed_from_power(table: pd.DataFrame, curve: FloatArray) -> FloatArray:
    """Return the wind that a witness's power implies. Near cut-in and full power only its anemometer can tell."""
    power, speed = table["power"].to_numpy(float), table["wind_speed"].to_numpy(float)
    low, high = (share * curve[-1] for share in _SLOPE)
    rising = curve + 1e-9 * SPEEDS
    implied = np.interp(power.clip(low, high), rising, SPEEDS)
    below, above = np.fmin(speed, implied), np.fmax(speed, implied)
    return np.select([np.isnan(power), power < low, power > high], [np.nan, below, above], implied)


@dataclass(frozen=True)
class Pair:
    """How another turbine's wind relates to this one's."""

    ratio: FloatArray  # at `SECTORS`
    spread: FloatArray  # of what the ratio leaves, as a share
    curve: FloatArray  # this turbine's mean power, at `SPEEDS` of the other's wind times the ratio

    @classmethod
    def learn(cls, wind: FloatArray, direction: FloatArray, own_wind: FloatArray, own_power: FloatArray) -> Self:
        middle = (wind + own_wind) / 2
        use = (middle > 3.5) & (middle < 13) & (wind > 0)
        sector = np.round(np.nan_to_num(direction[use]) / SECTORS[1]).astype(int) % len(SECTORS)
        aimed = np.isfinite(direction[use])

        def by_sector(values: FloatArray) -> FloatArray:
            sums, counts = (
                gaussian_filter1d(
                    np.bincount(sector[aimed], each[aimed], len(SECTORS)).astype(float), _SECTOR_BLUR, mode="wrap"
                )
                for each in (values, np.ones(len(values)))
            )
            return (sums + _PRIOR_ROWS * (values.mean() if len(values) else 1)) / (counts + _PRIOR_ROWS)

        ratio = by_sector(own_wind[use]) / by_sector(wind[use])
        left = (own_wind[use] - _at(ratio, direction[use]) * wind[use]) / middle[use]
        spread = np.maximum(np.sqrt(by_sector(left**2)), _LEAST_SPREAD)
        return cls(ratio, spread, mean_curve(_at(ratio, direction) * wind, own_power))

    def wind(self, other: FloatArray, direction: FloatArray) -> FloatArray:
        return _at(self.ratio, direction) * other

    def weight(self, direction: FloatArray) -> FloatArray:
        return _at(self.spread, direction) ** -3.0  # more than the inverse variance, as the errors are partly shared

    def power(self, other: FloatArray, direction: FloatArray) -> FloatArray:
        return np.interp(self.wind(other, direction), SPEEDS, self.curve)


def _at(by_sector: FloatArray, direction: FloatArray) -> FloatArray:
    return np.where(
        np.isnan(direction), by_sector.mean(), np.interp(np.nan_to_num(direction), SECTORS, by_sector, period=360)
    )
