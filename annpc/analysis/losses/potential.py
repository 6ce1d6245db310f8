"""A turbine's potential power: what it could have produced in each period.

It comes from the turbine's own anemometer while that is sound, else from the neighbours, else from a met mast, and
last from an outside wind.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.analysis.losses.outside_estimate import OutsideEstimate
from annpc.analysis.losses.own_anemometer import model_inputs, predict_quietly
from annpc.analysis.losses.validated import ValidatedScada
from annpc.models.base import PowerCurveModel
from annpc.models.speed_curve import group_means
from annpc.scada.reading import joined_wind
from annpc.schema import MAST_SPEED, SIGNALS, WEATHER, BoolArray, FloatArray, bin_index
from annpc.site.neighbour_model import NeighbourEstimate

#: The values of the column `estimated_from`.
OWN = "own anemometer"
NEIGHBOURS = "neighbours"
MAST = "mast"
OUTSIDE_WIND = "outside wind"
NOTHING = "none"
SOURCES = (OWN, NEIGHBOURS, MAST, OUTSIDE_WIND, NOTHING)

#: Periods with both wind speeds that it takes to calibrate a mast against the turbine: one day's.
MIN_CALIBRATION_PERIODS = 144
#: m/s. The bins in which the mast's remaining bias is taken out are wide, so that one day's rows can fill them.
BIAS_BIN_WIDTH = 1.0


@dataclass(frozen=True)
class Potential:
    """Each array has a value for each period."""

    power: FloatArray  # [kW]; NaN where nothing allows an estimate
    speed: FloatArray  # the wind behind that power [m/s], as the turbine's anemometer would read it
    source: pd.Categorical  # one of `SOURCES`
    own: FloatArray  # the power by its own anemometer [kW], whichever source was used


def potential_power(
    model: PowerCurveModel,
    scada: ValidatedScada,
    own_power: FloatArray,
    neighbours: NeighbourEstimate | None,
    in_anemometer_fault: BoolArray,
    outside: OutsideEstimate | None = None,
) -> Potential:
    """Take the first estimate that is available in each period. `own_power` is that by the own anemometer [kW]."""
    no_own_estimate = np.isnan(own_power)
    power = own_power
    speed = np.where(no_own_estimate, np.nan, scada.speed)
    source = np.where(np.isnan(speed), SOURCES.index(NOTHING), SOURCES.index(OWN))

    if neighbours:
        use_neighbours = (no_own_estimate | in_anemometer_fault) & np.isfinite(neighbours.power)
        power = np.where(use_neighbours, neighbours.power, power)
        speed = np.where(use_neighbours & np.isnan(speed), neighbours.speed, speed)
        source[use_neighbours] = SOURCES.index(NEIGHBOURS)

    if MAST_SPEED in scada.table and np.isnan(speed).any():
        mast_speed = _mast_speed(scada)
        use_mast = np.isnan(speed) & np.isfinite(mast_speed)
        if use_mast.any():
            calibrated_speed, mast_power = _estimate_from_mast(model, scada, mast_speed, own_power)
            power = np.where(use_mast, mast_power, power)
            speed = np.where(use_mast, calibrated_speed, speed)
            source[use_mast] = SOURCES.index(MAST)

    if outside:
        is_frozen = outside.frozen(scada, speed)
        use_outside = (np.isnan(speed) | is_frozen) & np.isfinite(outside.speed)
        power = np.where(use_outside, outside.power, power)
        speed = np.where(use_outside, outside.speed, speed)
        own_power = np.where(is_frozen, np.nan, own_power)
        source[use_outside] = SOURCES.index(OUTSIDE_WIND)

    return Potential(power, speed, pd.Categorical.from_codes(source, SOURCES), own_power)


def _mast_speed(scada: ValidatedScada) -> FloatArray:
    """Return the mast's wind speed [m/s]. Where the export has no row, it is read from the mast's file."""
    speed = scada.table[MAST_SPEED].to_numpy()
    no_row = scada.calendar.row < 0
    if scada.reading and no_row.any():
        speed = np.where(no_row, joined_wind(scada.table["time"], scada.reading), speed)
    return np.where(SIGNALS["wind_speed"].impossible(speed), np.nan, speed)


def _estimate_from_mast(
    model: PowerCurveModel, scada: ValidatedScada, mast_speed: FloatArray, own_power: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the wind speed [m/s] and the power [kW] at the turbine, from the mast's wind speed.

    Over the periods that have both, the mast is scaled to the turbine's anemometer, and the bias that is then left in
    the power is taken out bin by bin.
    """
    # The weather columns derive from the turbine's own anemometer.
    inputs = model_inputs(model, scada).drop(columns=list(WEATHER), errors="ignore")
    both = np.isfinite(own_power) & (mast_speed > 0)
    if both.sum() < MIN_CALIBRATION_PERIODS:
        speed = model.own_speed(mast_speed)
        return speed, predict_quietly(model, inputs.assign(wind_speed=speed))

    speed = mast_speed * scada.speed[both].sum() / mast_speed[both].sum()
    power = predict_quietly(model, inputs.assign(wind_speed=speed))
    bins = bin_index(speed[both], BIAS_BIN_WIDTH)
    equal_weights = np.ones(both.sum())
    _, bin_speed, bin_bias = group_means(bins, equal_weights, speed[both], (own_power - power)[both])
    bias = np.interp(speed, bin_speed, bin_bias, left=0, right=0)
    return speed, np.maximum(power + bias, 0)
