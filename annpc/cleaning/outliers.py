"""The rule for outliers: single rows that lie far from the median curve, compared with others in their bin.

Where no thermometer lets the icing rule work, it also flags hours of deep shortfall, which a model must not learn.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.cleaning.options import CleanOptions
from annpc.cleaning.rows import Rows, UsualPower
from annpc.healthy_curve import BinnedValues, SpeedBins
from annpc.schema import BIN_WIDTH, BoolArray, FloatArray


@dataclass(frozen=True)
class OutlierLimits:
    """Thresholds of the outlier rule."""

    #: Rows. A bin with fewer has no fences of its own, because its quartiles are too noisy.
    min_rows_per_bin: int = 10
    #: Share of rated. A floor for a bin's spread: at rated power the quartiles all but meet.
    min_spread: float = 0.008
    #: Past the knee most rows sit at rated while healthy gusty ones trail below. So the spread may shrink only by this
    #: factor from one bin to the next, over so many bins.
    spread_decay: float = 0.6
    spread_decay_bins: int = 3
    #: Share of rated. Beyond the last filled bin the curve may still rise, unless it has passed this power.
    full_power: float = 0.95

    #: 10-minute periods over which a lasting shortfall is summed. Gusts and shear even out in six hours.
    lasting_periods: int = 37
    #: Share of the usual power that it must exceed. The thin air of a hot day takes up to 15%.
    min_lasting_shortfall: float = 0.2
    #: Share of rated. It must also exceed this, and the spread of single rows, as any share is noisy in light wind.
    min_lasting_power: float = 0.03


LIMITS = OutlierLimits()


def outlier(rows: Rows, options: CleanOptions) -> BoolArray:
    """Flag residuals that lie more than `factor` spreads outside the central half of their bin's residuals."""
    reference = rows.unflagged & rows.measured
    bins = SpeedBins(rows.normalised_speed[reference])
    filled = bins.sizes >= LIMITS.min_rows_per_bin
    if not filled.any():
        return rows.empty_mask()
    usual = rows.usual_power()
    residual = rows.power - usual.power

    low, high = _central_half(BinnedValues(bins, residual[reference]), options.outlier.method)
    low = low[filled]
    high = high[filled]
    centres = bins.centres[filled]
    fence_distance = options.outlier.factor * _slowly_shrinking(high - low)
    lower_fence = np.interp(rows.normalised_speed, centres, low - fence_distance)
    upper_fence = np.interp(rows.normalised_speed, centres, high + fence_distance)

    within_filled_bins = rows.normalised_speed < centres[-1] + BIN_WIDTH / 2
    curve_is_known = within_filled_bins | (usual.power > LIMITS.full_power)
    too_low = (residual < lower_fence) & ~rows.on_storm_ramp
    too_high = (residual > upper_fence) & curve_is_known
    return too_low | too_high | _in_lasting_shortfall(rows, usual)


def _in_lasting_shortfall(rows: Rows, usual: UsualPower) -> BoolArray:
    """Mark the rows with no temperature around which the power stays well under the usual for hours."""
    has_no_temperature = np.isnan(rows.column("temperature"))
    if "time" not in rows.data or not has_no_temperature.any():
        return rows.empty_mask()
    is_judged = rows.unflagged & rows.measured & ~rows.on_storm_ramp
    window = LIMITS.lasting_periods * rows.rows_per_period
    values = pd.DataFrame({"shortfall": usual.shortfall, "power": usual.power, "spread": usual.spread})
    means = values.where(pd.Series(is_judged), axis=0).rolling(window, center=True, min_periods=window // 2).mean()
    normal_scatter = means["spread"].clip(lower=LIMITS.min_lasting_power)
    is_deep = means["shortfall"] > np.maximum(LIMITS.min_lasting_shortfall * means["power"], normal_scatter)
    return is_deep.to_numpy() & is_judged & has_no_temperature


def _central_half(residuals: BinnedValues, method: str) -> tuple[FloatArray, FloatArray]:
    """Return, for each bin, the ends of a range that holds half its residuals. For Tukey, they are the quartiles."""
    if method == "tukey":
        return residuals.interpolated_quantile(0.25), residuals.interpolated_quantile(0.75)
    ranges = np.array([_shortest_half(values) for values in residuals.by_bin()])
    return ranges[:, 0], ranges[:, 1]


def _shortest_half(sorted_values: FloatArray) -> tuple[float, float]:
    """Return the narrowest range that holds half the values. Its middle is the least-median-of-squares estimate."""
    half = len(sorted_values) // 2
    widths = sorted_values[half:] - sorted_values[: len(sorted_values) - half]
    start = int(np.argmin(widths))
    return sorted_values[start], sorted_values[start + half]


def _slowly_shrinking(spread: FloatArray) -> FloatArray:
    """Raise each bin's spread to the floor, and to decayⁿ times the spread of the bin that lies n bins before it."""
    result = np.maximum(spread, LIMITS.min_spread)
    for distance in range(1, LIMITS.spread_decay_bins + 1):
        carried_over = LIMITS.spread_decay**distance * spread[:-distance]
        result[distance:] = np.maximum(result[distance:], carried_over)
    return result
