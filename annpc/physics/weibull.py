"""The distribution of wind speed."""

from dataclasses import dataclass
from math import gamma
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from annpc.errors import AnnpcError
from annpc.schema import SIGNALS, FloatArray

_SHAPES = 0.5, 20.0  # wider than any wind climate's


@dataclass(frozen=True)
class Weibull:
    """Scale A [m/s] and shape k."""

    scale: float
    shape: float

    def __post_init__(self) -> None:
        if not (0 < self.scale < 100 and 0.1 <= self.shape <= 100):
            raise AnnpcError(
                f"A Weibull scale of {self.scale:g} m/s with a shape of {self.shape:g} is no wind climate. "
                "Usual values are 5 to 12 m/s and 1.5 to 3."
            )

    @classmethod
    def rayleigh(cls, mean: float) -> Self:
        return cls(mean / gamma(1.5), 2.0)

    @classmethod
    def fit(cls, wind_speed: ArrayLike) -> Self:
        """Fit by maximum likelihood to the speeds that are real and above zero."""
        speed = np.asarray(wind_speed, float)
        speed = speed[(speed > 0) & (speed <= SIGNALS["wind_speed"].high)]
        if not len(speed):
            raise AnnpcError("No wind speed is above zero. Check the choice of the wind speed column.")
        relative = speed / speed.max()
        logs = np.log(relative)

        def score(shape: float) -> float:
            return float(np.average(logs, weights=relative**shape) - 1 / shape - logs.mean())

        shape = 100.0 if score(100) <= 0 else 0.1 if score(0.1) >= 0 else float(brentq(score, 0.1, 100))
        return cls(float(speed.max() * np.mean(relative**shape) ** (1 / shape)), shape)

    @classmethod
    def with_energy_of(cls, wind_speed: FloatArray, weight: FloatArray) -> Self:
        """Fit as the European Wind Atlas does, calms included: keep the mean cube, and the share above the mean."""
        if not np.any(wind_speed > 0):
            raise AnnpcError("No wind speed is above zero. Check the choice of the wind speed column.")
        mean, cube = (float(np.average(wind_speed**order, weights=weight)) for order in (1, 3))
        above = np.average(wind_speed > mean, weights=weight)

        def scale(shape: float) -> float:
            return float(np.cbrt(cube / gamma(1 + 3 / shape)))

        def excess(shape: float) -> float:
            return float(np.exp(-((mean / scale(shape)) ** shape)) - above)

        low, high = _SHAPES
        shape = low if excess(low) >= 0 else high if excess(high) <= 0 else float(brentq(excess, low, high))
        return cls(scale(shape), shape)

    def with_shape(self, shape: float) -> "Weibull":
        """Return the distribution of another shape that has the same mean cube."""
        return Weibull(float(self.scale * np.cbrt(gamma(1 + 3 / self.shape) / gamma(1 + 3 / shape))), float(shape))

    @property
    def mean(self) -> float:
        return self.scale * gamma(1 + 1 / self.shape)

    def cdf(self, wind_speed: ArrayLike) -> FloatArray:
        return -np.expm1(-((np.maximum(np.asarray(wind_speed, float), 0) / self.scale) ** self.shape))
