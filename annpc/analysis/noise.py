"""The scatter of a healthy turbine's daily energy about its model, measured on the model's held-out days.

It sets the control limit of the CUSUM chart, the loss that a finding must exceed, and the statistical uncertainty of an
annual energy. A day's error is (measured / expected - 1), times a weight that grows with its expected energy. Errors
persist from day to day, so their long-run variance is used, which includes the autocovariances.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.stats import median_abs_deviation

from annpc.errors import warn
from annpc.models.base import PowerCurveModel
from annpc.physics.constants import HOURS_PER_DAY, KWH_PER_MWH, Z_95
from annpc.schema import BoolArray, FloatArray, IntArray


@dataclass(frozen=True)
class NoiseLimits:
    """Thresholds of the estimate of daily noise."""

    #: Of the rows of the fullest held-out day. A day with fewer is too short to stand for a day, and is left out.
    min_row_share: float = 0.25
    #: Days. Fewer give no usable variance, and the two values below are assumed.
    min_days: int = 5
    #: A share of a day's energy: the assumed standard deviation of the daily error.
    assumed_deviation: float = 0.05
    #: Of rated power: the assumed mean power of a day.
    assumed_usual_power: float = 0.3
    #: A weight of 1 is a day of average expected energy. A very windy day's error is mostly systematic, so more energy
    #: does not make it more certain.
    max_day_weight: float = 1.5
    #: Robust standard deviations, and a share of a day's energy. A shortfall beyond both is ice that no thermometer
    #: showed. It is no healthy noise, and would hide every loss. The days this near to it are left out with it.
    deep_shortfall_deviations: float = 3.5
    min_deep_shortfall: float = 0.1
    days_near_deep_shortfall: int = 2
    #: They are left out only if they raise the variance by this factor. Any noisy record has a few low days by chance.
    min_variance_factor_of_ice: float = 3
    #: Days. Autocovariances are summed up to this lag.
    max_lag: int = 10
    #: Pairs of days. If any lag has fewer, as with short held-out blocks, only the first lag is used.
    min_pairs_per_lag: int = 30
    #: The correlation of consecutive days is capped here, as the long-run variance grows without bound towards 1.
    max_autocorrelation: float = 0.85
    #: The standard deviation of a healthy turbine's slow drift from its model, over that of its days' errors. Both come
    #: from weather and sensors that the model does not know. Chosen with La Haute Borne and Kelmarsh in view.
    drift_per_daily_deviation: float = 0.5
    #: A share of the energy. No real turbine that was tried drifts by more.
    max_drift: float = 0.02


LIMITS = NoiseLimits()


@dataclass(frozen=True)
class DailyNoise:
    """The daily errors of one model. A fleet's folder stores these fields by name."""

    #: The mean expected power of a day, as a share of rated. A day of this power has a weight of one.
    usual_power: float
    #: The long-run variance of the weighted daily error: the variance of a sum of n days, over n.
    variance: float
    #: The number of days that it was measured on; zero if it is assumed.
    days: int

    @classmethod
    def of(cls, model: PowerCurveModel) -> Self:
        """Measure the noise on the held-out days that the model keeps."""
        held_out = model.records_.days
        if held_out is None:
            return cls._assumed()
        has_enough_rows = held_out.rows >= LIMITS.min_row_share * held_out.rows.max(initial=0)
        usable = (held_out.expected > 0) & has_enough_rows
        if usable.sum() < LIMITS.min_days:
            return cls._assumed()

        expected_power = held_out.expected[usable] / held_out.rows[usable]
        usual_power = float(expected_power.mean())
        relative_errors = held_out.measured[usable] / held_out.expected[usable] - 1
        weighted_errors = day_weights(expected_power, usual_power) * relative_errors
        day = held_out.day[usable].astype(int)
        variance = long_run_variance(day, weighted_errors)
        is_healthy = ~_near_deep_shortfall(day, weighted_errors)
        healthy_variance = long_run_variance(day[is_healthy], weighted_errors[is_healthy])
        if variance > LIMITS.min_variance_factor_of_ice * healthy_variance:
            return cls(usual_power=usual_power, variance=healthy_variance, days=int(is_healthy.sum()))
        return cls(usual_power=usual_power, variance=variance, days=len(day))

    @classmethod
    def _assumed(cls) -> Self:
        warn(
            f"The model has no record of healthy days, so limits assume {LIMITS.assumed_deviation:.0%} a day. "
            "Train on a month or more."
        )
        return cls(usual_power=LIMITS.assumed_usual_power, variance=LIMITS.assumed_deviation**2, days=0)

    def usual_mw(self, rated_power: float) -> float:
        """Return the turbine's mean power in training."""
        return self.usual_power * rated_power / KWH_PER_MWH

    def weights(self, expected_mwh: Any, rated_power: float) -> Any:
        """Return the weights of days with this expected energy, as an array or a Series like `expected_mwh`."""
        rated_mwh = HOURS_PER_DAY * rated_power / KWH_PER_MWH
        return day_weights(expected_mwh / rated_mwh, self.usual_power)

    def half_width_of_total(self, expected_mwh: FloatArray, rated_power: float) -> float:
        """Return the half-width [MWh] of the 95% interval for a healthy turbine's total energy over these days.

        Its variance has two parts: the days' own errors, and the error of the model's overall level, which was learnt
        from a limited number of days and is the same on all of these.
        """
        expected = expected_mwh[expected_mwh > 0]
        daily_part = np.sum((expected / self.weights(expected, rated_power)) ** 2)
        level_part = expected.sum() ** 2 / max(self.days, LIMITS.min_days)
        return float(Z_95 * np.sqrt(self.variance * (daily_part + level_part)))

    def half_width_with_drift(self, expected_mwh: FloatArray, rated_power: float) -> float:
        """Return that half-width [MWh] for a time after training, by when turbine and sensors have drifted a little."""
        drift = min(LIMITS.drift_per_daily_deviation * np.sqrt(self.variance), LIMITS.max_drift)
        by_drift = Z_95 * drift * expected_mwh.clip(min=0).sum()
        return float(np.hypot(self.half_width_of_total(expected_mwh, rated_power), by_drift))


def day_weights(expected_power: FloatArray, usual_power: float) -> FloatArray:
    """Weight each day by its expected power, up to a cap. A calm day's relative error is large, and costs little."""
    return np.minimum(expected_power / usual_power, LIMITS.max_day_weight)


def _near_deep_shortfall(day: IntArray, errors: FloatArray) -> BoolArray:
    """Mark the days around each deep shortfall; or none, if too few would be left."""
    scatter = median_abs_deviation(errors, scale="normal")
    depth = max(LIMITS.deep_shortfall_deviations * scatter, LIMITS.min_deep_shortfall)
    deep_days = day[errors < np.median(errors) - depth]
    is_near = (np.abs(day[:, None] - deep_days) <= LIMITS.days_near_deep_shortfall).any(axis=1)
    return is_near & ((~is_near).sum() >= LIMITS.min_days)


def long_run_variance(day: IntArray, errors: FloatArray) -> float:
    """Return the variance of a sum of n consecutive days' errors, over n, for large n. `day` may have gaps.

    The errors' mean is taken to be zero, so a bias counts as variance. The result is the larger of two estimates:

    - variance * (1 + r) / (1 - r), which holds if the correlation r of consecutive days decays geometrically;
    - variance + 2 * sum(w * autocovariance) over the lags, with weights w that fall linearly with the lag. This is
      used only if every lag has enough pairs of days.
    """
    variance = float(np.mean(errors**2))
    autocovariances, pair_counts = _autocovariances(day, errors)

    correlation = float(np.clip(autocovariances[0] / (variance or 1), 0, LIMITS.max_autocorrelation))
    geometric_estimate = variance * (1 + correlation) / (1 - correlation)
    if pair_counts.min() < LIMITS.min_pairs_per_lag:
        return geometric_estimate

    lags = np.arange(1, LIMITS.max_lag + 1)
    lag_weights = 1 - lags / (LIMITS.max_lag + 1)
    summed_estimate = variance + 2 * float(autocovariances @ lag_weights)
    return max(geometric_estimate, summed_estimate)


def _autocovariances(day: IntArray, errors: FloatArray) -> tuple[FloatArray, IntArray]:
    """Return the mean product of the errors at each lag from one day up, and the number of pairs that it rests on."""
    series = np.full(np.ptp(day) + 1, np.nan)
    series[day - day.min()] = errors
    autocovariances = []
    pair_counts = []
    for lag in range(1, LIMITS.max_lag + 1):
        products = series[lag:] * series[:-lag]
        n_pairs = np.isfinite(products).sum()
        autocovariances.append(np.nansum(products) / max(n_pairs, 1))
        pair_counts.append(n_pairs)
    return np.array(autocovariances), np.array(pair_counts)
