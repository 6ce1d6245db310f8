"""The table of measured and extrapolated annual energy in Rayleigh winds, following IEC 61400-12-1.

Measured energy counts only the bins of wind speed in which the model had enough data. Extrapolated energy counts all
bins, and holds the power of the last measured bin up to cut-out.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.analysis.conditions import Curve
from annpc.analysis.wind import HOURS_PER_YEAR, bin_edges, yearly_energy
from annpc.models.base import PowerCurveModel
from annpc.models.completeness import COMPLETE_PERIODS, Completeness
from annpc.physics.constants import KWH_PER_MWH
from annpc.physics.weibull import Weibull
from annpc.schema import BIN_WIDTH, BoolArray, FloatArray, bin_index

#: m/s. The mean speeds of the table's Rayleigh winds.
MEAN_SPEEDS = range(4, 12)


@dataclass(frozen=True)
class CoverageLimits:
    """Thresholds on how much of a power curve the data must cover."""

    #: Of the extrapolated energy. A row of the table with less measured energy is marked as incomplete.
    min_measured_share: float = 0.95
    #: Of the bins that have data. With fewer complete ones, and no record of a wind, the data is a datasheet's points.
    min_complete_bin_share: float = 0.5
    #: Of rated power. If the curve is this high at the lowest trained speed, the data lacks the light winds.
    max_power_at_lowest_speed: float = 0.1
    #: Of rated power. If the curve is no higher at the last well-covered speed, the data lacks the knee.
    min_power_at_highest_speed: float = 0.85


LIMITS = CoverageLimits()


def iec_table(model: PowerCurveModel, curve: Curve) -> pd.DataFrame:
    """Return `measured_mwh`, `extrapolated_mwh` and `complete` for each `mean_wind_speed`, from a curve in kW."""
    _, _, cut_out = model.turbine_.speeds
    speed = bin_edges(cut_out, BIN_WIDTH)
    power = curve(speed)
    is_measured = _measured_bins(model, speed)
    last_measured_speed = speed[is_measured].max(initial=0)
    has_enough_data = _has_enough_data(model, speed, power)

    def extrapolated_curve(wind_speed: FloatArray) -> FloatArray:
        return curve(np.minimum(wind_speed, last_measured_speed))

    rows = []
    for mean_speed in MEAN_SPEEDS:
        climate = Weibull.rayleigh(mean_speed)
        hours = HOURS_PER_YEAR * np.diff(climate.cdf(speed))
        bin_mwh = hours * (power[1:] + power[:-1]) / 2 / KWH_PER_MWH
        measured_mwh = float(bin_mwh[is_measured[1:]].sum())
        extrapolated_mwh = yearly_energy(extrapolated_curve, climate, cut_out, BIN_WIDTH)
        rows.append(
            {
                "mean_wind_speed": mean_speed,
                "measured_mwh": measured_mwh,
                "extrapolated_mwh": extrapolated_mwh,
                "complete": has_enough_data and measured_mwh >= LIMITS.min_measured_share * extrapolated_mwh,
            }
        )
    return pd.DataFrame(rows)


def covers_partial_load(model: PowerCurveModel) -> bool:
    """Return whether the training data covers the rising part of the curve, from near cut-in to near rated power."""
    lowest_speed = model.inputs_[0].low
    highest_speed = model.envelope_.last
    _, rated_speed, _ = model.turbine_.speeds
    lowest_power, highest_power = model.curve([lowest_speed, highest_speed]) / model.turbine_.rated_power
    starts_low = lowest_power < LIMITS.max_power_at_lowest_speed
    ends_high = highest_power > LIMITS.min_power_at_highest_speed or highest_speed > rated_speed
    return bool(starts_low and ends_high)


def _measured_bins(model: PowerCurveModel, speed: FloatArray) -> BoolArray:
    """Mark the speeds whose bins count as measured: the complete ones, and a single incomplete one between two."""
    bins = bin_index(speed)
    coverage = model.bin_coverage()
    if coverage is None:
        # A checkpoint of format 1 knows only where its data thins out. A datasheet counts up to its last point.
        highest_speed = model.envelope_.last if model.records_.days else model.inputs_[0].high
        return bins <= bin_index(np.array(highest_speed))

    has_enough_periods = coverage.periods >= COMPLETE_PERIODS
    is_datasheet = has_enough_periods.mean() < LIMITS.min_complete_bin_share and not model.records_.wind
    if is_datasheet:
        return bins <= coverage.bin.max()

    complete = np.isin(bins, coverage.bin[has_enough_periods])
    next_is_complete = np.r_[complete[1:], False]
    previous_is_complete = np.r_[False, complete[:-1]]
    return complete | (next_is_complete & previous_is_complete)


def _has_enough_data(model: PowerCurveModel, speed: FloatArray, power: FloatArray) -> bool:
    """Return whether the training data has the hours and the range of speeds that a measured power curve needs."""
    coverage = model.bin_coverage()
    if coverage is None:
        return covers_partial_load(model)
    recorded = getattr(model, "completeness_", None)
    if recorded:
        return bool(recorded["complete"])
    turbine = model.turbine_
    return bool(Completeness.of(coverage, speed, power / turbine.rated_power, turbine).complete)
