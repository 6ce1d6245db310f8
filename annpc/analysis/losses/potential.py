"""What a turbine could have produced: by its own anemometer while that is sound, else by neighbours, else by a mast."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from annpc.analysis.losses.validated import ValidatedScada
from annpc.errors import AnnpcWarning
from annpc.models.base import PowerCurveModel
from annpc.models.speed_curve import group_means
from annpc.scada.provenance import Provenance
from annpc.scada.reading import joined_wind
from annpc.schema import MAST_SPEED, SIGNALS, WEATHER, BoolArray, FloatArray, bin_index
from annpc.site.neighbour_model import NeighbourEstimate
from annpc.site.sensor_events import SensorEvent

OWN, NEIGHBOURS, MAST, NOTHING = "own anemometer", "neighbours", "mast", "none"
SOURCES = (OWN, NEIGHBOURS, MAST, NOTHING)
_ENOUGH_TO_CALIBRATE = 144  # a day of rows
_BLIND_PERIODS = 13  # two hours, over which a gust at one turbine evens out
_BLIND_SHARE, _BLIND_GAP = 0.6, 0.08  # under this share of the neighbours' power, and by this much of rated


@dataclass(frozen=True)
class Potential:
    power: FloatArray  # NaN where nothing allows an estimate
    speed: FloatArray  # the wind behind it, as the turbine's anemometer would read it
    source: pd.Categorical
    own: FloatArray  # the power by its own anemometer, less any sensor event; NaN where that is blank or iced

    @classmethod
    def of(
        cls,
        model: PowerCurveModel,
        scada: ValidatedScada,
        beside: NeighbourEstimate | None,
        events: Sequence[SensorEvent],
    ) -> Self:
        table = scada.table
        if "yaw_error" in model.feature_names_in_ and "yaw_error" in table:  # a turbine at rest need not face the wind
            usual = model.conditions(0)["yaw_error"].iloc[0]
            table = table.assign(yaw_error=table["yaw_error"].mask(scada.standing, usual))
        if "weather_yaw_unrest" in table:
            table = table.assign(weather_yaw_unrest=table["weather_yaw_unrest"].mask(scada.standing))
        own = _predicted(model, table)
        if ramp := scada.ramp:  # the model may never have seen a storm
            limit = ramp.limit(scada.speed) * scada.turbine.rated_power
            own = np.where(scada.speed > ramp.start, np.minimum(own, limit), own)
        if beside:
            own[_blind(scada, own, beside.power)] = np.nan
        power, speed = own, np.where(np.isnan(own), np.nan, scada.speed)
        source = np.where(np.isnan(speed), SOURCES.index(NOTHING), SOURCES.index(OWN))
        if beside:
            doubted = [event.covers(table["time"]) for event in events if event.sensor == "anemometer"]
            stand_in = np.any([np.isnan(own), *doubted], axis=0) & np.isfinite(beside.power)
            speed, power = (
                np.where(stand_in & np.isnan(speed), beside.speed, speed),
                np.where(stand_in, beside.power, power),
            )
            source[stand_in] = SOURCES.index(NEIGHBOURS)
        if np.isnan(speed).any() and np.isfinite(mast := _mast_speed(scada)).any():
            stand_in = np.isnan(speed) & np.isfinite(mast)
            mast_speed, mast_power = _by_mast(model, table, mast, own)
            speed, power = np.where(stand_in, mast_speed, speed), np.where(stand_in, mast_power, power)
            source[stand_in] = SOURCES.index(MAST)
        return cls(power, speed, pd.Categorical.from_codes(source, SOURCES), own)


def _blind(scada: ValidatedScada, own: FloatArray, beside: FloatArray) -> BoolArray:
    """Mark an iced anemometer: for hours it promises far less than the neighbours, and the meter is not on its side."""
    gap, both = _BLIND_GAP * scada.turbine.rated_power, np.isfinite(own + beside)

    def far_below(other: FloatArray, among: BoolArray) -> BoolArray:
        powers = pd.DataFrame(np.c_[own, other]).where(pd.Series(among & both), axis=0)
        ours, theirs = powers.rolling(_BLIND_PERIODS, center=True, min_periods=_BLIND_PERIODS // 2).mean().to_numpy().T
        return among & both & (ours < _BLIND_SHARE * theirs) & (ours < theirs - gap)

    running = scada.power > scada.options.stopped.power * scada.turbine.rated_power
    not_running = far_below(beside, ~running) & (scada.speed < scada.turbine.speeds[1])
    standstills = np.cumsum(running)  # ice lasts through the lulls
    not_running |= np.isin(standstills, standstills[not_running]) & ~running & (own < _BLIND_SHARE * beside)
    return not_running | (far_below(beside, running) & far_below(scada.power, running))


def _predicted(model: PowerCurveModel, table: pd.DataFrame) -> FloatArray:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Missing inputs", AnnpcWarning)  # said once, of the export's own rows
        return model.predict(table)


def _mast_speed(scada: ValidatedScada) -> FloatArray:
    table, reading = scada.table, Provenance.of(scada.table).reading
    if MAST_SPEED not in table:
        return np.full(len(table), np.nan)
    speed = table[MAST_SPEED].to_numpy()
    if reading and (absent := scada.calendar.row < 0).any():
        speed = np.where(absent, joined_wind(table["time"], reading), speed)
    return np.where(SIGNALS["wind_speed"].impossible(speed), np.nan, speed)


def _by_mast(
    model: PowerCurveModel, table: pd.DataFrame, mast: FloatArray, own_power: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Scale the mast's wind to the anemometer's, then take out the bias that is left where both can be had."""
    both, table = np.isfinite(own_power) & (mast > 0), table.drop(columns=list(WEATHER), errors="ignore")
    if both.sum() < _ENOUGH_TO_CALIBRATE:
        speed = model.own_speed(mast)
        return speed, _predicted(model, table.assign(wind_speed=speed))
    speed = mast * table["wind_speed"][both].sum() / mast[both].sum()
    power = _predicted(model, table.assign(wind_speed=speed))
    _, centres, bias = group_means(
        bin_index(speed[both], 1.0), np.ones(both.sum()), speed[both], (own_power - power)[both]
    )
    return speed, np.maximum(power + np.interp(speed, centres, bias, left=0, right=0), 0)
