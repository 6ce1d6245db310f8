"""The distribution of wind speed."""

from dataclasses import dataclass
from math import gamma
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from annpc.errors import AnnpcError
from annpc.schema import SIGNALS, FloatArray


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

    @property
    def mean(self) -> float:
        return self.scale * gamma(1 + 1 / self.shape)

    def cdf(self, wind_speed: ArrayLike) -> FloatArray:
        return -np.expm1(-((np.maximum(np.asarray(wind_speed, float), 0) / self.scale) ** self.shape))
