"""What each signal's values look like."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from annpc.physics.angles import signed_angle
from annpc.scada import units
from annpc.schema import SIGNALS, FloatArray

ENOUGH = 100  # rows, for values to say anything
_STEPS, _FILLED = 40, 3  # bins of a curve, and the rows that fill one
_MOST_SCATTER = 0.5  # of the power about the curve, over that about its median
_LEAST_CORRELATION = 0.3
_CUT_IN = 1.5, 6.0  # m/s at which a turbine gives a few percent of its best
_CUBE_LAW = 1.9, 5.5  # exponents; losses make the foot of a curve steeper than three


@dataclass(frozen=True)
class Curve:
    """How well one column follows from another, as power does from wind."""

    scatter: float
    rises: bool  # at all
    is_power_curve: bool

    @classmethod
    def of(cls, speed: FloatArray, power: FloatArray) -> Self | None:
        both = np.isfinite(speed + power) & (speed >= 0)
        if both.sum() < ENOUGH or not (top := np.quantile(power[both], 0.995)) > 0:
            return None
        speed, power = speed[both], power[both] / top
        running = power > 0.02
        if running.sum() < ENOUGH / 2 or not (np.ptp(speed[running]) and np.ptp(power[running])):
            return None
        rows = pd.DataFrame({"speed": speed, "power": power, "running": np.where(running, power, np.nan)})
        steps = rows.groupby((_STEPS * speed / (np.quantile(speed, 0.995) + 1e-9)).round())
        filled = steps.size() >= min(_FILLED, steps.size().max())
        speeds = steps["speed"].median()[filled].to_numpy()
        powers = steps["power"].quantile(0.75)[filled].to_numpy(copy=True)  # stops and derates lie below
        peak = int(np.argmax(powers >= 0.8 * powers.max()))
        powers[: peak + 1] = np.minimum.accumulate(powers[peak::-1])[
            ::-1
        ]  # an iced anemometer puts power into the calms
        errors = power - np.interp(speed, speeds, steps["running"].median()[filled].fillna(0))
        spread = np.mean(np.abs(power[running] - np.median(power[running])))
        scatter = float(np.median(np.abs(errors[running])) / spread)
        low, lower, upper = np.interp(
            [0.04, 0.12, min(0.55, 0.8 * powers.max())], np.maximum.accumulate(powers) + 1e-9 * speeds, speeds
        )
        shares = np.interp([lower, upper], speeds, powers).clip(1e-3)
        exponent = np.log(shares[1] / shares[0]) / np.log(upper / lower) if upper > lower > 0 else 0
        starts = _CUT_IN[0] <= low <= _CUT_IN[1] and powers[0] < 0.15 and np.quantile(power, 0.02) > -0.1
        rises = bool(np.corrcoef(speed[running], pd.Series(power[running]).rank())[0, 1] > _LEAST_CORRELATION)
        return cls(
            scatter,
            rises,
            bool(rises and scatter < _MOST_SCATTER and starts and _CUBE_LAW[0] < exponent < _CUBE_LAW[1]),
        )


def finite(values: FloatArray) -> FloatArray:
    return values[np.isfinite(values)]


def like_wind(values: FloatArray) -> bool:
    """Wind has a tail, where a rotor's speed piles up at its least and its most."""
    if len(known := finite(values)) < ENOUGH:
        return False
    least, low, middle, high, most = np.quantile(known, [0.01, 0.25, 0.5, 0.9, 0.995])
    _, counts = np.unique((known[known > 1] / (0.02 * middle + 1e-9)).round(), return_counts=True)
    no_pile = counts.max(initial=0) < 0.12 * len(known) or len(counts) < 30
    return bool(
        least >= 0
        and 2 < middle < 16
        and most < 45
        and low < middle
        and no_pile
        and most - high > 0.15 * (high - middle)
    )


def like_vane(values: FloatArray, days: float = 0) -> bool:
    """A vane centres on zero and scatters to both sides. From 0 to 360°, only `days` tell it from north wind."""
    if len(known := finite(values)) < ENOUGH or np.abs(known).max() > 360:
        return False
    angles = signed_angle(known)
    centred = abs(np.median(angles)) < 12 and 1 < np.quantile(np.abs(angles), 0.75) < 30
    crossings = np.mean(angles[1:] * angles[:-1] < 0)  # a steady north wind crosses it seldom
    return bool(centred and crossings > 0.08 and ((known < 0).any() or days >= 7))


def like_direction(values: FloatArray) -> bool:
    """A direction goes round the compass in small steps, and wraps at north."""
    if len(known := finite(values)) < ENOUGH or known.min() < 0 or not 300 < known.max() <= 360:
        return False
    steps = np.abs(np.diff(known))
    return bool(0 < np.median(steps) < 20 and (steps > 300).sum() >= 2 and not like_vane(known))


def like_machine_part(values: FloatArray, power: FloatArray | None) -> bool:
    """A temperature that is hotter than any air, or that rises with the load."""
    known = finite(values)
    if len(known) < ENOUGH or np.median(known) > 200:  # kelvin
        return False
    with_load = (
        0.0 if power is None else np.nan_to_num(pd.Series(values).corr(pd.Series(power))) if np.ptp(known) else 0
    )
    return bool(with_load > 0.5 or (np.median(known) > 38 and with_load > 0.2))


def daily_rhythm(values: FloatArray, time: pd.Series | None) -> float:
    """Return the share of the variation within days that one wave a day explains."""
    if time is None or len(rows := pd.DataFrame({"value": values, "time": time}).dropna()) < 3 * ENOUGH:
        return 0.0
    within = (rows["value"] - rows["value"].groupby(rows["time"].dt.floor("D")).transform("mean")).to_numpy()
    wave = np.exp(2j * np.pi * (rows["time"].dt.hour + rows["time"].dt.minute / 60).to_numpy() / 24)
    return float(2 * np.abs(np.mean(within * wave)) ** 2 / (np.var(within) + 1e-12))


def share_possible(column: str, values: FloatArray, unit: str | None) -> float:
    """Return the share of the values that the signal can have, in this unit or the one that their range shows."""
    if not len(known := finite(values)):
        return 0.0
    if column not in SIGNALS or column in ("wind_direction", "nacelle_position", "yaw_error"):
        return float(np.mean(np.abs(known) <= 1260)) if column in SIGNALS else 1.0
    converted = units.convert(column, known, unit or units.unit_from_range(column, known))
    return float(np.mean(~SIGNALS[column].impossible(converted)))


def the_same(one: FloatArray, other: FloatArray) -> bool:
    both = np.isfinite(one + other)
    return bool(both.sum() >= 10 and np.isclose(one[both], other[both], rtol=1e-4).mean() > 0.8)
