"""The Weibull distribution of wind speed, and two ways to fit it to measured speeds, for annual energy."""

from collections.abc import Callable
from dataclasses import dataclass
from math import gamma
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from annpc.errors import AnnpcError
from annpc.schema import SIGNALS, FloatArray

#: m/s. A scale of this size is a mistake, such as a wrong unit.
MAX_SCALE = 100
#: The shapes that are accepted, and that the maximum-likelihood fit searches. The upper one is an all but steady wind.
SHAPE_RANGE = (0.1, 100.0)
#: The shapes that the fit by energy searches. The range is wider than that of any wind climate.
ENERGY_FIT_SHAPE_RANGE = (0.5, 20.0)

_NO_WIND = "No wind speed is above zero. Check the choice of the wind speed column."


@dataclass(frozen=True)
class Weibull:
    """A Weibull distribution with scale A [m/s] and shape k."""

    scale: float
    shape: float

    def __post_init__(self) -> None:
        min_shape, max_shape = SHAPE_RANGE
        if not (0 < self.scale < MAX_SCALE and min_shape <= self.shape <= max_shape):
            raise AnnpcError(
                f"A Weibull scale of {self.scale:g} m/s with a shape of {self.shape:g} is no wind climate. "
                "Usual values are 5 to 12 m/s and 1.5 to 3."
            )

    @classmethod
    def rayleigh(cls, mean: float) -> Self:
        """Return the distribution of shape 2 that has this mean speed [m/s]."""
        return cls(scale=mean / gamma(1.5), shape=2.0)

    @classmethod
    def fit(cls, wind_speed: ArrayLike) -> Self:
        """Fit by maximum likelihood to the speeds that are possible and above zero.

        The shape solves Σ(vᵏ·ln v)/Σvᵏ - 1/k - mean(ln v) = 0, and the scale is the k-th root of mean(vᵏ).
        """
        speed = np.asarray(wind_speed, float)
        speed = speed[(speed > 0) & (speed <= SIGNALS["wind_speed"].high)]
        if not len(speed):
            raise AnnpcError(_NO_WIND)
        relative_speed = speed / speed.max()  # at most 1, so that high powers of it do not overflow
        log_speed = np.log(relative_speed)

        def likelihood_equation(shape: float) -> float:
            return float(np.average(log_speed, weights=relative_speed**shape) - 1 / shape - log_speed.mean())

        shape = _root_or_nearest_end(likelihood_equation, *SHAPE_RANGE)
        scale = speed.max() * np.mean(relative_speed**shape) ** (1 / shape)
        return cls(scale=float(scale), shape=shape)

    @classmethod
    def with_energy_of(cls, wind_speed: FloatArray, weight: FloatArray) -> Self:
        """Fit as the European Wind Atlas does, calms included: keep the mean cube, and the share above the mean."""
        if not np.any(wind_speed > 0):
            raise AnnpcError(_NO_WIND)
        mean_speed = float(np.average(wind_speed, weights=weight))
        mean_cube = float(np.average(wind_speed**3, weights=weight))
        share_above_mean = np.average(wind_speed > mean_speed, weights=weight)

        def excess_share_above_mean(shape: float) -> float:
            scale = _scale_for_mean_cube(mean_cube, shape)
            return float(np.exp(-((mean_speed / scale) ** shape)) - share_above_mean)

        shape = _root_or_nearest_end(excess_share_above_mean, *ENERGY_FIT_SHAPE_RANGE)
        return cls(scale=_scale_for_mean_cube(mean_cube, shape), shape=shape)

    def with_shape(self, shape: float) -> "Weibull":
        """Return the distribution of another shape that has the same mean cube."""
        scale_ratio = np.cbrt(gamma(1 + 3 / self.shape) / gamma(1 + 3 / shape))
        return Weibull(scale=float(self.scale * scale_ratio), shape=float(shape))

    @property
    def mean(self) -> float:
        """The mean wind speed [m/s]."""
        return self.scale * gamma(1 + 1 / self.shape)

    def cdf(self, wind_speed: ArrayLike) -> FloatArray:
        """Return the share of the time in which the wind is under each speed: 1 - exp(-(v/A)ᵏ)."""
        speed = np.maximum(np.asarray(wind_speed, float), 0)
        return -np.expm1(-((speed / self.scale) ** self.shape))


def _scale_for_mean_cube(mean_cube: float, shape: float) -> float:
    """Solve mean(v³) = A³·Γ(1 + 3/k) for the scale A."""
    return float(np.cbrt(mean_cube / gamma(1 + 3 / shape)))


def _root_or_nearest_end(rising_function: Callable[[float], float], low: float, high: float) -> float:
    """Return where a rising function crosses zero, or the end of the range beyond which it does."""
    if rising_function(low) >= 0:
        return low
    if rising_function(high) <= 0:
        return high
    return float(brentq(rising_function, low, high))
