"""The speed-up model from a neighbour's wind speed to a turbine's own wind speed and power.

Terrain and wakes make the ratio of two turbines' wind speeds depend on the direction. This module learns that speed-up
ratio by sector. It also infers a running turbine's wind speed from its power, which at partial load no anemometer
fault can bias. Speeds are in m/s, and power is a share of rated power.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from annpc.schema import FloatArray, bin_index

#: Curves are tabulated at these wind speeds, and ratios at these directions. Checkpoints hold such tables.
SPEEDS = np.arange(0, 30.1, 0.5)
SECTOR_WIDTH = 5.0
SECTORS = np.arange(0, 360, SECTOR_WIDTH)


@dataclass(frozen=True)
class SpeedUpLimits:
    """Thresholds of the mean power curves and the speed-up ratios."""

    #: Rows. The mean power of a wind speed bin with fewer is too rough to use.
    min_rows_per_bin: int = 5
    #: Shares of the curve's highest power. Outside this range the curve is too flat to infer the wind speed from.
    min_invertible_power: float = 0.03
    max_invertible_power: float = 0.9
    #: m/s. Ratios are learnt between these speeds: roughly partial load, where the wind speed decides the power.
    min_ratio_speed: float = 3.5
    max_ratio_speed: float = 13
    #: Sectors. The standard deviation of the Gaussian smoothing over direction. A wake is some 20° wide.
    sector_smoothing: float = 1.2
    #: Rows of the overall mean that are added to each sector, so that a sector with little data stays near that mean.
    prior_rows: int = 8
    #: Share of the wind speed. A floor on the error, so that no neighbour gets an unbounded weight.
    min_spread: float = 0.01
    #: A neighbour's weight is its spread to the power of minus this. Inverse variance would be 2; it is more because
    #: the neighbours' errors are partly shared.
    weight_exponent: float = 3.0


LIMITS = SpeedUpLimits()


def mean_power_curve(speed: FloatArray, power: FloatArray) -> FloatArray:
    """Return the binned mean power at `SPEEDS`, made non-decreasing; or all NaN if there is no data.

    Above the last bin with data, the curve rises with the cube of the wind speed until it reaches rated power.
    """
    valid = np.isfinite(speed + power)
    if not valid.any():
        return np.full(len(SPEEDS), np.nan)
    bins = bin_index(speed[valid].clip(0, SPEEDS[-1]))
    counts = np.bincount(bins, minlength=len(SPEEDS))
    filled = counts >= min(LIMITS.min_rows_per_bin, counts.max())
    bin_speed = np.bincount(bins, speed[valid], len(SPEEDS))[filled] / counts[filled]
    bin_power = np.bincount(bins, power[valid], len(SPEEDS))[filled] / counts[filled]
    bin_power = np.maximum.accumulate(bin_power)

    last_speed, last_power = bin_speed[-1], bin_power[-1]
    cubic = last_power * (SPEEDS / max(last_speed, 1)) ** 3
    extrapolated = np.minimum(cubic, max(last_power, 1))
    return np.where(last_speed < SPEEDS, extrapolated, np.interp(SPEEDS, bin_speed, bin_power))


def power_curve_of(table: pd.DataFrame) -> FloatArray:
    """Return the `mean_power_curve` of a turbine's `power` against its own `wind_speed`."""
    return mean_power_curve(table["wind_speed"].to_numpy(float), table["power"].to_numpy(float))


def wind_speed_from_power(table: pd.DataFrame, curve: FloatArray) -> FloatArray:
    """Return the wind speed at which a turbine's curve gives its `power`, or NaN where it has no power.

    Near cut-in and rated power the curve is flat, so the power only sets a bound on the wind speed. There the result
    is the anemometer's `wind_speed`, limited by that bound.
    """
    power = table["power"].to_numpy(float)
    anemometer_speed = table["wind_speed"].to_numpy(float)
    min_power = LIMITS.min_invertible_power * curve[-1]
    max_power = LIMITS.max_invertible_power * curve[-1]
    strictly_rising_curve = curve + 1e-9 * SPEEDS
    inverted = np.interp(power.clip(min_power, max_power), strictly_rising_curve, SPEEDS)
    near_cut_in = np.fmin(anemometer_speed, inverted)
    near_rated = np.fmax(anemometer_speed, inverted)
    return np.select(
        [np.isnan(power), power < min_power, power > max_power], [np.nan, near_cut_in, near_rated], default=inverted
    )


@dataclass(frozen=True)
class SpeedUpModel:
    """How a turbine's wind speed and power follow from one neighbour's wind speed and the wind direction."""

    #: The speed-up ratio at `SECTORS`: the turbine's wind speed over the neighbour's.
    ratio: FloatArray
    #: The RMS error of the sped-up wind speed at `SECTORS`, as a share of the wind speed.
    spread: FloatArray
    #: The turbine's mean power at `SPEEDS` of the sped-up wind speed.
    curve: FloatArray

    @classmethod
    def learn(
        cls, neighbour_speed: FloatArray, direction: FloatArray, own_speed: FloatArray, own_power: FloatArray
    ) -> Self:
        """Learn from simultaneous rows of the two turbines. Any value may be NaN."""
        mean_speed = (neighbour_speed + own_speed) / 2
        use = (mean_speed > LIMITS.min_ratio_speed) & (mean_speed < LIMITS.max_ratio_speed) & (neighbour_speed > 0)
        sectors = _SectorAverager(direction[use])

        ratio = sectors.mean(own_speed[use]) / sectors.mean(neighbour_speed[use])
        sped_up_speed = _at_direction(ratio, direction) * neighbour_speed
        relative_error = (own_speed[use] - sped_up_speed[use]) / mean_speed[use]
        spread = np.maximum(np.sqrt(sectors.mean(relative_error**2)), LIMITS.min_spread)
        return cls(ratio=ratio, spread=spread, curve=mean_power_curve(sped_up_speed, own_power))

    def wind_speed(self, neighbour_speed: FloatArray, direction: FloatArray) -> FloatArray:
        """Return the turbine's own wind speed, as estimated from the neighbour's."""
        return _at_direction(self.ratio, direction) * neighbour_speed

    def weight(self, direction: FloatArray) -> FloatArray:
        """Return this neighbour's weight in an average of several. It is high in directions with a small error."""
        return _at_direction(self.spread, direction) ** -LIMITS.weight_exponent

    def power(self, sped_up_speed: FloatArray) -> FloatArray:
        """Return the turbine's power at a result of `wind_speed`."""
        return np.interp(sped_up_speed, SPEEDS, self.curve)


class _SectorAverager:
    """Averages signals by the sector of each row's direction, with smoothing over adjacent sectors."""

    def __init__(self, direction: FloatArray) -> None:
        self._has_direction = np.isfinite(direction)
        self._sector = np.round(direction[self._has_direction] / SECTOR_WIDTH).astype(int) % len(SECTORS)
        self._counts = self._smoothed_sums(np.ones(len(direction)))

    def mean(self, values: FloatArray) -> FloatArray:
        """Return the mean at `SECTORS`, drawn towards the mean of all rows where a sector has few."""
        overall_mean = values.mean() if len(values) else 1
        return (self._smoothed_sums(values) + LIMITS.prior_rows * overall_mean) / (self._counts + LIMITS.prior_rows)

    def _smoothed_sums(self, values: FloatArray) -> FloatArray:
        sums = np.bincount(self._sector, values[self._has_direction], len(SECTORS)).astype(float)
        return gaussian_filter1d(sums, LIMITS.sector_smoothing, mode="wrap")


def _at_direction(by_sector: FloatArray, direction: FloatArray) -> FloatArray:
    """Interpolate a table at `SECTORS` round the compass. A missing direction gets the mean of all sectors."""
    interpolated = np.interp(np.nan_to_num(direction), SECTORS, by_sector, period=360)
    return np.where(np.isnan(direction), by_sector.mean(), interpolated)
