"""The healthy power curve of a turbine that is often derated, taken from the upper edge of its scatter plot.

Where derates are common, the median power of a bin is a derated power, so cleaning and the estimate of the ratings
compare rows with this envelope instead. Speeds are in m/s, and power is a share of rated.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from annpc.healthy_curve.bins import BinnedCurve, BinnedValues, SpeedBins
from annpc.schema import BoolArray, FloatArray


@dataclass(frozen=True)
class EnvelopeLimits:
    """Thresholds for drawing the upper envelope, and for deciding that derates are common."""

    #: Share of rated. Rows with no more power are stops or calms, not derates.
    min_power: float = 0.05
    #: Share of rated. Rows with as much or more are bad readings.
    max_power: float = 1.25
    #: Rows. Fewer running rows do not show an envelope.
    min_rows: int = 100
    #: The quantile of each bin's power that is the envelope. It is under 1 so that spikes do not lift it.
    quantile: float = 0.95

    #: Share of rated. The healthy scatter is measured under this power, which derates seldom reach down to.
    max_scatter_power: float = 0.3
    #: Rows. More than so many are needed to measure the scatter.
    min_scatter_rows: int = 10
    #: The scatter is the range between these quantiles of the rows' distance from the envelope, along the speed axis.
    #: The upper one is low so that underproducing rows do not widen it.
    scatter_quantiles: tuple[float, float] = (0.05, 0.6)
    #: Widens that range to take in the remaining healthy rows.
    scatter_factor: float = 1.6
    #: m/s. A healthy row may always need this much more wind than the envelope does for the same power.
    min_speed_tolerance: float = 1.0
    #: Share of rated. A further margin, for the flat part of the curve, where a tolerance in speed allows nothing.
    power_tolerance: float = 0.04

    #: A bin is often derated if more than this share of its rows lies far under the envelope.
    min_derated_share: float = 0.35
    #: Rows. In a bin with fewer, that share is too noisy.
    min_rows_per_bin: int = 10
    #: Bins. A single bin that looks derated may be noise.
    min_derated_bins: int = 2
    #: Share of rated for each m/s. Derated power rises by less than this; a healthy curve rises by 0.1 or more.
    max_derated_slope: float = 0.03
    #: The same from one row to the next. It is stricter, because noise in the wind speed flattens that slope anyway.
    max_row_to_row_slope: float = 0.015
    #: (m/s)². The squared changes of wind speed must add up to more, or the row-to-row slope is not determined.
    min_speed_variation: float = 1.0


LIMITS = EnvelopeLimits()

#: Added for each m/s to make a curve rise strictly, so that it can be inverted.
_TINY_SLOPE = 1e-9


@dataclass(frozen=True)
class UpperEnvelope:
    """The highest power that the turbine regularly gives at each bin's centre."""

    speed: FloatArray
    power: FloatArray
    #: m/s. How much more wind a healthy row may need than the envelope, for the same power.
    speed_tolerance: float

    @classmethod
    def of(cls, speed: FloatArray, power: FloatArray) -> Self | None:
        """Return the envelope if derates are common enough to distort the median curve, or else None.

        The rows are in time order.
        """
        running = (power > LIMITS.min_power) & (power < LIMITS.max_power) & np.isfinite(speed)
        speed = speed[running]
        power = power[running]
        if len(speed) < LIMITS.min_rows:
            return None
        bins = SpeedBins(speed)
        upper_curve = BinnedValues(bins, power).quantile_curve(LIMITS.quantile)
        envelope = cls(
            speed=upper_curve.speed,
            power=_without_dips(upper_curve.values),
            speed_tolerance=_speed_tolerance(speed, power, upper_curve),
        )

        far_under = envelope.far_under(speed, power)
        share_far_under = bins.count(far_under) / bins.sizes
        derated_bins = (share_far_under > LIMITS.min_derated_share) & (bins.sizes >= LIMITS.min_rows_per_bin)
        if derated_bins.sum() < LIMITS.min_derated_bins:
            return None
        suspected_rows = far_under & bins.rows_in(derated_bins)
        return envelope if _power_is_independent_of_wind(speed, power, suspected_rows) else None

    def lowest_near(self, speed: FloatArray, tolerance: float) -> FloatArray:
        """Return the lower of the envelope's power at `tolerance` [m/s] below each speed and at half of that above."""
        below = np.interp(speed - tolerance, self.speed, self.power, left=0)
        above = np.interp(speed + tolerance / 2, self.speed, self.power, left=0)
        return np.minimum(below, above)

    def far_under(self, speed: FloatArray, power: FloatArray) -> BoolArray:
        """Mark the running rows that lie further under the envelope than healthy rows scatter."""
        lowest_healthy_power = self.lowest_near(speed, self.speed_tolerance) - LIMITS.power_tolerance
        return (power > LIMITS.min_power) & (power < lowest_healthy_power)


def _without_dips(power: FloatArray) -> FloatArray:
    """Fill each dip that has higher power on both sides. In such a bin, every row was derated."""
    highest_so_far = np.maximum.accumulate(power)
    highest_to_come = np.maximum.accumulate(power[::-1])[::-1]
    return np.minimum(highest_so_far, highest_to_come)


def _speed_tolerance(speed: FloatArray, power: FloatArray, upper_curve: BinnedCurve) -> float:
    """Return the width [m/s] of the healthy scatter, measured on the low part of the curve."""
    within_curve = (power > upper_curve.values[0]) & (power < upper_curve.values.max())
    low_rows = within_curve & (power < LIMITS.max_scatter_power)
    if low_rows.sum() <= LIMITS.min_scatter_rows:
        return LIMITS.min_speed_tolerance
    rising_power = np.maximum.accumulate(upper_curve.values) + _TINY_SLOPE * upper_curve.speed
    speed_on_envelope = np.interp(power[low_rows], rising_power, upper_curve.speed)
    extra_speed = speed[low_rows] - speed_on_envelope
    scatter = float(np.ptp(np.quantile(extra_speed, LIMITS.scatter_quantiles)))
    return max(LIMITS.scatter_factor * scatter, LIMITS.min_speed_tolerance)


def _power_is_independent_of_wind(speed: FloatArray, power: FloatArray, rows: BoolArray) -> bool:
    """Return whether power hardly rises with the wind in these rows: over all of them, or from one to the next.

    Derated rows pass this test. Healthy rows fail it, though they may lie under the envelope: a mast that is sometimes
    in a wake reads too little wind, which lifts the envelope.
    """
    overall_slope = np.polyfit(speed[rows], power[rows], 1)[0]
    if overall_slope < LIMITS.max_derated_slope:
        return True
    consecutive = rows[1:] & rows[:-1]
    speed_changes = np.diff(speed)[consecutive]
    power_changes = np.diff(power)[consecutive]
    # The least-squares slope of power changes on speed changes is covariation / variation.
    variation = speed_changes @ speed_changes
    covariation = speed_changes @ power_changes
    return bool(variation > LIMITS.min_speed_variation and covariation < LIMITS.max_row_to_row_slope * variation)
