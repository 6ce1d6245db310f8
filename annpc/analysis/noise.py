"""How far a healthy turbine's daily energy strays from its model, and for how long at a time."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from annpc.errors import warn
from annpc.models.base import PowerCurveModel
from annpc.models.records import HeldOutDays
from annpc.schema import FloatArray

_LEAST_DAYS = 5
_MOST_WEIGHT = 1.5
_LAGS = 10


@dataclass(frozen=True)
class DailyNoise:
    """`variance` is the long-run variance of the weighted daily error: that of a sum of n days, over n."""

    usual_power: float  # the mean expected power of a day, as a share of rated
    variance: float
    days: int

    @classmethod
    def of(cls, model: PowerCurveModel) -> Self:
        """Measure it on the held-out days that the model keeps."""
        held = model.records_.days or HeldOutDays(*np.empty((4, 0)))
        day, rows, expected, measured = held.day, held.rows, held.expected, held.measured
        use = (expected > 0) & (rows >= rows.max(initial=0) / 4)
        if use.sum() < _LEAST_DAYS:
            warn("The model has no record of healthy days, so limits assume 5% a day. Train on a month or more.")
            return cls(0.3, 0.05**2, 0)
        power = expected[use] / rows[use]
        usual = float(power.mean())
        errors = day_weights(power, usual) * (measured[use] / expected[use] - 1)
        return cls(usual, long_run_variance(day[use].astype(int), errors), int(use.sum()))

    def weights(self, expected_mwh: Any, rated_power: float) -> Any:
        """Return the weight of days with this expected energy."""
        return day_weights(expected_mwh / (24 * rated_power / 1000), self.usual_power)

    def of_sum(self, expected_mwh: FloatArray, rated_power: float) -> float:
        """Return how far the energy of these days strays by chance [MWh, 95%], the model's own level included."""
        expected = expected_mwh[expected_mwh > 0]
        of_days = np.sum((expected / self.weights(expected, rated_power)) ** 2)
        of_level = expected.sum() ** 2 / max(self.days, _LEAST_DAYS)
        return float(1.96 * np.sqrt(self.variance * (of_days + of_level)))


def day_weights(expected: FloatArray, usual: float) -> FloatArray:
    """A calm day says little. A very windy one says no more than a windy one, as its error is not by chance."""
    return np.minimum(expected / usual, _MOST_WEIGHT)


def long_run_variance(day: np.ndarray, errors: FloatArray) -> float:
    """Add up the autocovariances. Where the days come in short blocks, assume that they decay steadily."""
    series = np.full(np.ptp(day) + 1, np.nan)
    series[day - day.min()] = errors
    variance = float(np.mean(errors**2))
    products = [(series[lag:] * series[:-lag]) for lag in range(1, _LAGS + 1)]
    pairs = np.array([np.isfinite(product).sum() for product in products])
    covariances = np.array([np.nansum(product) for product in products]) / np.maximum(pairs, 1)
    carried = float(np.clip(covariances[0] / (variance or 1), 0, 0.85))
    steady = variance * (1 + carried) / (1 - carried)
    if pairs.min() < 30:
        return steady
    return max(steady, variance + 2 * float(covariances @ (1 - np.arange(1, _LAGS + 1) / (_LAGS + 1))))
