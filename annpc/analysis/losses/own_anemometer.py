"""The power that a turbine's model expects from the turbine's own signals, unless its anemometer is iced."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.analysis.lapses.lapse import held_at_reference, with_mean_effects
from annpc.analysis.losses.model_history import as_inputs_of_best_level
from annpc.analysis.losses.validated import ValidatedScada
from annpc.errors import AnnpcWarning
from annpc.models.base import PowerCurveModel
from annpc.schema import BoolArray, FloatArray
from annpc.site.neighbour_model import NeighbourEstimate


@dataclass(frozen=True)
class IcedAnemometerLimits:
    """When an anemometer reads so much too low that it must be iced. Both limits of power must be passed."""

    #: Periods of the centred mean that is compared: two hours, over which a gust at one turbine evens out.
    window: int = 13
    #: Share of the power that the neighbours show. The two estimates of a healthy turbine differ far less.
    max_share: float = 0.6
    #: Share of rated power by which it must fall short, since in light wind any ratio is noisy.
    min_gap: float = 0.08


LIMITS = IcedAnemometerLimits()


def power_by_own_anemometer(
    model: PowerCurveModel, scada: ValidatedScada, neighbours: NeighbourEstimate | None
) -> FloatArray:
    """Return the expected power [kW] of each period; NaN where the anemometer is blank, faulty or iced."""
    power = predict_quietly(model, model_inputs(model, scada))
    if scada.ramp:  # the model may never have seen a storm
        allowed = scada.ramp.limit(scada.speed) * scada.turbine.rated_power
        power = np.where(scada.speed > scada.ramp.start, np.minimum(power, allowed), power)
    if neighbours:
        power[_iced_anemometer(scada, power, neighbours.power)] = np.nan
    return power


def model_inputs(model: PowerCurveModel, scada: ValidatedScada) -> pd.DataFrame:
    """Return what the model predicts from. While the turbine stood, it is taken to have faced the wind."""
    table = scada.table
    if "yaw_error" in model.feature_names_in_ and "yaw_error" in table:
        usual_yaw_error = model.conditions(0)["yaw_error"].iloc[0]
        table = table.assign(yaw_error=table["yaw_error"].mask(scada.standing, usual_yaw_error))
    if "weather_yaw_unrest" in table:
        table = table.assign(weather_yaw_unrest=table["weather_yaw_unrest"].mask(scada.standing))
    table = as_inputs_of_best_level(model, table)
    time = scada.table["time"]
    _, _, cut_out = model.turbine_.speeds
    return with_mean_effects(held_at_reference(table, time, scada.lapses, model), time, scada.lapses, cut_out)


def predict_quietly(model: PowerCurveModel, table: pd.DataFrame) -> FloatArray:
    """Predict with no warning of missing inputs. Validation has given that once, of the export's own rows."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Missing inputs", AnnpcWarning)
        return model.predict(table)


def _iced_anemometer(scada: ValidatedScada, own: FloatArray, by_neighbours: FloatArray) -> BoolArray:
    """Mark the periods in which the anemometer implies far less power than the neighbours do, for hours on end."""
    rated_power = scada.turbine.rated_power
    _, rated_speed, _ = scada.turbine.speeds
    comparable = np.isfinite(own + by_neighbours)
    producing = scada.power > scada.standstill_power

    # While it produces, its own power must show too that the wind was stronger.
    under_neighbours = _far_below(own, by_neighbours, comparable & producing, rated_power)
    under_meter = _far_below(own, scada.power, comparable & producing, rated_power)
    iced_while_producing = under_neighbours & under_meter

    # Above rated speed, a low expected power means a storm and no slow anemometer.
    iced_at_rest = _far_below(own, by_neighbours, comparable & ~producing, rated_power) & (scada.speed < rated_speed)

    # Ice lasts through the lulls of a standstill, in which the gap is too small to show it.
    standstill = np.cumsum(producing)
    in_iced_standstill = np.isin(standstill, standstill[iced_at_rest]) & ~producing
    iced_in_lull = in_iced_standstill & (own < LIMITS.max_share * by_neighbours)
    return iced_while_producing | iced_at_rest | iced_in_lull


def _far_below(power: FloatArray, other: FloatArray, among: BoolArray, rated_power: float) -> BoolArray:
    """Mark where one power's rolling mean is far below another's. Only the periods `among` count."""
    both = pd.DataFrame(np.where(among[:, None], np.c_[power, other], np.nan))
    means = both.rolling(LIMITS.window, center=True, min_periods=LIMITS.window // 2).mean()
    mean_power, mean_other = means.to_numpy().T
    small_share = mean_power < LIMITS.max_share * mean_other
    large_gap = mean_power < mean_other - LIMITS.min_gap * rated_power
    return among & small_share & large_gap
