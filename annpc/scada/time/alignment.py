"""Putting signals on a common clock: resampling to 10 minutes, and joining another file."""

import numpy as np
import pandas as pd

from annpc.physics.angles import bearing, signed_angle
from annpc.scada.derivation import possible
from annpc.scada.time.sampling import sampling_step
from annpc.schema import BEARINGS, TEN_MINUTES, FloatArray

_ANGLES = (*BEARINGS, "yaw_error")
_OVERLAP_MINUTES = range(0, 10, 2)


def resample(data: pd.DataFrame, step: pd.Timedelta, min_coverage: float, overlap: bool) -> pd.DataFrame:
    """Average one turbine's samples over 10 minutes. A mean of too few samples is missing."""
    data = data.dropna(subset="time").drop_duplicates("time")
    values = {
        name: possible(data, name) for name in data.columns.drop(["time", "turbine_id", "state"], errors="ignore")
    }
    parts = pd.DataFrame(values)
    for name in values.keys() & _ANGLES:
        parts[name], parts[f"{name}:north"] = (
            np.sin(np.radians(values[name])),
            np.cos(np.radians(values[name])),
        )
    if "turbulence_intensity" in parts and "wind_speed" in parts:
        parts["wind_speed_std"] = parts.pop("turbulence_intensity") * parts["wind_speed"]
    if "wind_speed_std" in parts:
        parts["wind_speed_std"] **= 2

    windows = []
    for minutes in _OVERLAP_MINUTES if overlap else [0]:
        shift = pd.Timedelta(minutes=minutes)
        starts = pd.DatetimeIndex((data["time"] - shift).dt.floor("10min") + shift, name="time")
        groups = parts.groupby(starts)
        means = groups.mean().where(groups.count() >= min_coverage * (TEN_MINUTES / step) - 1e-9)
        if "wind_speed" in parts:  # the variance between the samples, plus that within them
            variance = groups["wind_speed"].var(ddof=0) + means.get("wind_speed_std", 0)
            means["wind_speed_std"] = np.sqrt(variance).where(means["wind_speed"].notna())
        if "state" in data:  # the rarest in a period, as that is the one that did something
            rarity = data["state"].map(data["state"].value_counts()).to_numpy(float)
            means["state"] = (
                data["state"].set_axis(starts).iloc[np.argsort(rarity, kind="stable")].groupby("time").first()
            )
        windows.append(means)
    result = pd.concat(windows).sort_index().reset_index()
    for name in values.keys() & _ANGLES:
        result[name] = _angle(name, result[name].to_numpy(), result.pop(f"{name}:north").to_numpy())
    return result.assign(turbine_id=data["turbine_id"].iloc[0]) if "turbine_id" in data else result


def _angle(name: str, east: FloatArray, north: FloatArray) -> FloatArray:
    return bearing(east, north) if name in BEARINGS else signed_angle(bearing(east, north))


def values_at(time: pd.Series, other: pd.DataFrame, column: str) -> FloatArray:
    """Interpolate another file's column at these times, but never across a gap in it."""
    known = pd.DataFrame({"time": other["time"], "value": possible(other, column)}).dropna()
    known = known.drop_duplicates("time").sort_values("time")
    if known.empty:
        return np.full(len(time), np.nan)
    step = (sampling_step(other["time"]) or pd.Timedelta(TEN_MINUTES)).total_seconds()
    at, given = ((t - known["time"].iloc[0]).dt.total_seconds().to_numpy() for t in (time, known["time"]))
    after = np.searchsorted(given, at).clip(max=len(given) - 1)
    before = (after - 1).clip(min=0)
    nearest = np.where(np.abs(given[after] - at) <= np.abs(given[before] - at), after, before)
    bridged = (given[after] - given[before] <= 1.5 * step) & (at >= given[0]) & (at <= given[-1])
    at = np.where(bridged, at, np.where(np.abs(given[nearest] - at) <= step / 2, given[nearest], np.nan))
    values = known["value"].to_numpy()
    if column in _ANGLES:
        east, north = (np.interp(at, given, part(np.radians(values))) for part in (np.sin, np.cos))
        values = _angle(column, east, north)
    else:
        values = np.interp(at, given, values)
    return np.where(np.isnan(at), np.nan, values)
