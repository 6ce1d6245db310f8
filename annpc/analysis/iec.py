"""Measured and extrapolated annual energy, following IEC 61400-12-1."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from annpc.analysis.conditions import Curve
from annpc.analysis.wind import HOURS_PER_YEAR, yearly_energy
from annpc.models.base import PowerCurveModel
from annpc.models.completeness import COMPLETE_PERIODS, Completeness
from annpc.physics.weibull import Weibull
from annpc.schema import BIN_WIDTH, BoolArray, FloatArray, bin_index

_COMPLETE_SHARE = 0.95  # of the extrapolated energy


def iec_table(model: PowerCurveModel, curve: Curve) -> pd.DataFrame:
    """Measured energy counts complete bins only. Extrapolated energy fills the rest, and holds the last to cut-out."""
    cut_out = model.turbine_.speeds[2]
    speed = np.append(np.arange(0, cut_out - BIN_WIDTH / 2, BIN_WIDTH), cut_out)
    power, counted = curve(speed), _counted_bins(model, speed)
    last = speed[counted].max(initial=0)
    enough = _has_enough_data(model, speed, power)
    rows = []
    for mean in range(4, 12):
        climate = Weibull.rayleigh(mean)
        steps = HOURS_PER_YEAR * np.diff(climate.cdf(speed)) * (power[1:] + power[:-1]) / 2 / 1000
        measured = float(steps[counted[1:]].sum())
        extrapolated = yearly_energy(lambda v: curve(np.minimum(v, last)), climate, cut_out, BIN_WIDTH)
        rows.append((mean, measured, extrapolated, enough and measured >= _COMPLETE_SHARE * extrapolated))
    return pd.DataFrame(rows, columns=["mean_wind_speed", "measured_mwh", "extrapolated_mwh", "complete"])


def spans_the_slope(model: PowerCurveModel) -> bool:
    ends = model.curve([model.inputs_[0].low, model.envelope_.last]) / model.turbine_.rated_power
    return bool(ends[0] < 0.1 and (ends[1] > 0.85 or model.envelope_.last > model.turbine_.speeds[1]))


def _counted_bins(model: PowerCurveModel, speed: FloatArray) -> BoolArray:
    """A lone incomplete bin between two complete ones is interpolated. On a datasheet, one point makes a bin."""
    bins, coverage = bin_index(speed), model.bin_coverage()
    if coverage is None:  # a datasheet, or a checkpoint of format 1, which knows only where its data thins out
        top = model.envelope_.last if model.records_.days else model.inputs_[0].high
        return bins <= bin_index(np.array(top))
    if (coverage.periods >= COMPLETE_PERIODS).mean() < 0.5 and not model.records_.wind:
        return bins <= coverage.bin.max()
    complete = np.isin(bins, coverage.bin[coverage.periods >= COMPLETE_PERIODS])
    return complete | (np.r_[complete[1:], False] & np.r_[False, complete[:-1]])


def _has_enough_data(model: PowerCurveModel, speed: FloatArray, power: FloatArray) -> bool:
    if (coverage := model.bin_coverage()) is None:
        return spans_the_slope(model)
    turbine = model.turbine_
    own = getattr(model, "completeness_", None)
    return bool((own or asdict(Completeness.of(coverage, speed, power / turbine.rated_power, turbine)))["complete"])
