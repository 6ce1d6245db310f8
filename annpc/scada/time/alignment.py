"""Averages fast samples to 10-minute means, and interpolates a mast's or reanalysis's signals to a turbine's times.

Angles are averaged and interpolated through their sines and cosines, so that 350° and 10° give 0°.
"""

import numpy as np
import pandas as pd

from annpc.physics.angles import bearing, signed_angle
from annpc.scada.derivation import possible_values
from annpc.scada.time.sampling import sampling_step
from annpc.schema import BEARINGS, TEN_MINUTES, FloatArray

#: Minutes after each full 10 minutes at which overlapping windows start.
OVERLAP_OFFSET_MINUTES = (0, 2, 4, 6, 8)
#: Samples. Keeps floating-point error from rejecting a window that has exactly the required coverage.
COVERAGE_TOLERANCE = 1e-9
#: Sampling steps. Two samples that are further apart have a missing one between them, and are not interpolated.
MAX_INTERPOLATION_STEPS = 1.5

_ANGLES = (*BEARINGS, "yaw_error")
_NOT_AVERAGED = ["time", "turbine_id", "state"]


def resample(data: pd.DataFrame, steps: pd.Series, min_coverage: float, overlap: bool) -> pd.DataFrame:
    """Average one turbine's samples, each of which lasts one of `steps`, over 10 minutes.

    A mean is missing if the window has less than the share `min_coverage` of its samples. With `overlap`, a window
    starts every 2 minutes.
    """
    data = data.dropna(subset="time").drop_duplicates("time")
    signal_names = data.columns.drop(_NOT_AVERAGED, errors="ignore")
    signals = {name: possible_values(data, name) for name in signal_names}
    angles = signals.keys() & _ANGLES
    samples = _to_averageable(signals, angles)
    samples_per_window = (TEN_MINUTES / steps[data.index]).reset_index(drop=True)

    means_by_offset = []
    for minutes in OVERLAP_OFFSET_MINUTES if overlap else (0,):
        offset = pd.Timedelta(minutes=minutes)
        window_starts = pd.DatetimeIndex((data["time"] - offset).dt.floor("10min") + offset, name="time")
        min_samples = min_coverage * samples_per_window.groupby(window_starts).min() - COVERAGE_TOLERANCE
        means = _window_means(samples, window_starts, min_samples)
        if "state" in data:
            means["state"] = _rarest_state(data["state"], window_starts)
        means_by_offset.append(means)
    result = pd.concat(means_by_offset).sort_index().reset_index()

    for name in angles:
        east = result[name].to_numpy()
        north = result.pop(f"{name}:north").to_numpy()
        result[name] = _angle_from_components(name, east, north)
    if "turbine_id" in data:
        result = result.assign(turbine_id=data["turbine_id"].iloc[0])
    return result


def _to_averageable(signals: dict[str, FloatArray], angles: set[str]) -> pd.DataFrame:
    """Return the signals in forms whose arithmetic mean is meaningful.

    An angle's column holds its sine, and "NAME:north" its cosine. `wind_speed_std` holds the variance [m²/s²], which
    comes from the turbulence intensity if there is one.
    """
    samples = pd.DataFrame(signals)
    for name in angles:
        radians = np.radians(signals[name])
        samples[name] = np.sin(radians)
        samples[f"{name}:north"] = np.cos(radians)
    if "turbulence_intensity" in samples and "wind_speed" in samples:
        samples["wind_speed_std"] = samples.pop("turbulence_intensity") * samples["wind_speed"]
    if "wind_speed_std" in samples:
        samples["wind_speed_std"] **= 2
    return samples


def _window_means(samples: pd.DataFrame, window_starts: pd.DatetimeIndex, min_samples: pd.Series) -> pd.DataFrame:
    """Average the result of `_to_averageable` by window, and give each window its `wind_speed_std` [m/s]."""
    windows = samples.groupby(window_starts)
    means = windows.mean().where(windows.count().ge(min_samples, axis=0))
    if "wind_speed" in samples:
        variance_between_samples = windows["wind_speed"].var(ddof=0)
        variance_within_samples = means.get("wind_speed_std", 0)
        deviation = np.sqrt(variance_between_samples + variance_within_samples)
        means["wind_speed_std"] = deviation.where(means["wind_speed"].notna())
    return means


def _rarest_state(state: pd.Series, window_starts: pd.DatetimeIndex) -> pd.Series:
    """Return each window's state that is rarest in the whole data, so that normal running does not hide a fault."""
    occurrences = state.map(state.value_counts()).to_numpy(float)
    rarest_first = np.argsort(occurrences, kind="stable")
    return state.set_axis(window_starts).iloc[rarest_first].groupby("time").first()


def _angle_from_components(name: str, east: FloatArray, north: FloatArray) -> FloatArray:
    """Return a direction from 0 to 360°, or a yaw error from -180 to 180°."""
    direction = bearing(east, north)
    return direction if name in BEARINGS else signed_angle(direction)


def interpolate_at(time: pd.Series, other: pd.DataFrame, column: str, are_means: bool = False) -> FloatArray:
    """Interpolate a column of `other` linearly at these times, but never across a gap in it.

    In a gap or beyond either end, a time takes the value of a sample within half a sampling step, or else NaN.
    With `are_means`, both tables' times start their periods, and each value belongs to the middle of its own.
    """
    samples = pd.DataFrame({"time": other["time"], "value": possible_values(other, column)}).dropna()
    samples = samples.drop_duplicates("time").sort_values("time")
    if samples.empty:
        return np.full(len(time), np.nan)

    step = sampling_step(other["time"]) or pd.Timedelta(TEN_MINUTES)
    origin = samples["time"].iloc[0]
    sample_seconds = (samples["time"] - origin).dt.total_seconds().to_numpy()
    wanted_seconds = (time - origin).dt.total_seconds().to_numpy()
    if are_means:
        own_step = sampling_step(time) or pd.Timedelta(TEN_MINUTES)
        wanted_seconds = wanted_seconds + (own_step - step).total_seconds() / 2
    lookup_seconds = _lookup_times(wanted_seconds, sample_seconds, step.total_seconds())

    sample_values = samples["value"].to_numpy()
    if column in _ANGLES:
        radians = np.radians(sample_values)
        east = np.interp(lookup_seconds, sample_seconds, np.sin(radians))
        north = np.interp(lookup_seconds, sample_seconds, np.cos(radians))
        values = _angle_from_components(column, east, north)
    else:
        values = np.interp(lookup_seconds, sample_seconds, sample_values)
    return np.where(np.isnan(lookup_seconds), np.nan, values)


def _lookup_times(wanted: FloatArray, sample_times: FloatArray, step: float) -> FloatArray:
    """Return where to interpolate for each wanted time: there, at the nearest sample, or nowhere (NaN). All in s."""
    next_index = np.searchsorted(sample_times, wanted).clip(max=len(sample_times) - 1)
    next_time = sample_times[next_index]
    previous_time = sample_times[(next_index - 1).clip(min=0)]

    within_range = (wanted >= sample_times[0]) & (wanted <= sample_times[-1])
    can_interpolate = within_range & (next_time - previous_time <= MAX_INTERPOLATION_STEPS * step)

    nearest_time = np.where(np.abs(next_time - wanted) <= np.abs(previous_time - wanted), next_time, previous_time)
    nearest_if_close = np.where(np.abs(nearest_time - wanted) <= step / 2, nearest_time, np.nan)
    return np.where(can_interpolate, wanted, nearest_if_close)
