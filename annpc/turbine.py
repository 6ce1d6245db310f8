"""The turbine's ratings, given or estimated from its data."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from math import isfinite
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from annpc.errors import AnnpcError
from annpc.healthy_curve import UpperEnvelope, binned_quantile
from annpc.schema import BIN_WIDTH, SIGNALS, BoolArray, FloatArray

DEFAULT_CUT_OUT = 25.0
GUST_MARGIN = 2.0  # m/s; a gust trips a turbine while the 10-minute mean is this far under cut-out
_RUNNING = 0.1  # of rated, in a storm
_LOWEST_CUT_OUT = 17.0  # m/s; low-wind turbines stop at 18 to 22
_STORM_ROWS = 6  # an hour above a speed is the least that says anything of it
_RUNNING_IN_STORMS = 0.05  # of the rows: the period in which it shuts down still has some power
_ONE_STORM = 72  # rows; trips within half a day may be one fault


@dataclass(frozen=True)
class Turbine:
    """The ratings of one turbine. Speeds that are left out are estimated from the data.

    Parameters
    ----------
    rated_power
        In the unit of the data [kW].
    cut_in, rated_speed, cut_out
        The wind speeds at which power starts, reaches rated, and stops [m/s].
    regulation
        "pitch", or "stall" for a turbine whose power falls past its peak.
    rotor_diameter, hub_height
        For Cp, wakes and exports [m].

    Examples
    --------
    >>> annpc.Turbine(2050, cut_in=3.5, rotor_diameter=82).cut_in
    3.5
    """

    rated_power: float
    cut_in: float | None = None
    rated_speed: float | None = None
    cut_out: float | None = None
    regulation: Literal["pitch", "stall"] = "pitch"
    rotor_diameter: float | None = None
    hub_height: float | None = None

    def __post_init__(self) -> None:
        if self.regulation not in ("pitch", "stall"):
            raise AnnpcError(f'regulation must be "pitch" or "stall", not {self.regulation!r}.')
        for name in (field.name for field in fields(self) if field.name != "regulation"):
            value = getattr(self, name)
            if value is None and name != "rated_power":
                continue
            if not (isinstance(value, Real) and isfinite(value) and float(value) > 0):
                raise AnnpcError(f"{name} must be a number above zero, not {value!r}.")
            object.__setattr__(self, name, float(value))
        speeds = [speed for speed in (self.cut_in, self.rated_speed, self.cut_out) if speed]
        if speeds != sorted(set(speeds)):
            raise AnnpcError(f"cut_in, rated_speed and cut_out must rise in that order; they are {speeds}.")

    @property
    def speeds(self) -> tuple[float, float, float]:
        """Cut-in, rated and cut-out speed of a turbine that has all three."""
        if not (self.cut_in and self.rated_speed and self.cut_out):
            raise AnnpcError("This needs the turbine's cut_in, rated_speed and cut_out. Give all three.")
        return self.cut_in, self.rated_speed, self.cut_out


def given_ratings(turbine: Turbine | None) -> dict[str, Any]:
    if turbine is not None and not isinstance(turbine, Turbine):
        raise AnnpcError(f"turbine must be an annpc.Turbine(rated_power=...), not {turbine!r}.")
    return {name: value for name, value in asdict(turbine).items() if value} if turbine else {}


def knows_cut_out(turbine: Turbine, given: Mapping[str, Any]) -> bool:
    return "cut_out" in given or turbine.cut_out != DEFAULT_CUT_OUT


def estimate_turbine(wind_speed: FloatArray, power: FloatArray, **given: Any) -> Turbine:
    """Complete the given ratings from raw data. Stops, curtailment and absurd rows do not move them."""
    real = np.isfinite(wind_speed) & np.isfinite(power) & ~SIGNALS["wind_speed"].impossible(wind_speed)
    speed, power = wind_speed[real], power[real]
    if {"rated_power", "cut_in", "rated_speed", "cut_out"} <= given.keys() and not np.any(
        power > given["rated_power"] / 200
    ):
        return Turbine(**given)  # a turbine that stood still
    if not np.any(power > 0):
        raise AnnpcError("No row has both a wind speed and a power above zero. Check the choice of columns.")
    top = full_power(speed, power)
    rated = given.get("rated_power") or float(f"{top:.3g}")
    if not rated / 200 < top < rated * 1.5:
        raise AnnpcError(
            f"The rated power is {rated:g}, but the measured power tops out at {top:.4g}. "
            "Train with --rated-power in kW, or correct the column with --set read.units.power=UNIT."
        )
    real = power < 1.5 * rated
    speed, power = speed[real], power[real] / rated
    running = power > 0.005
    edge = UpperEnvelope.of(speed, power)
    if edge:
        running &= ~edge.far_under(speed, power)
    curve = binned_quantile(speed[running], power[running], 0.5) if running.any() else pd.Series([0.0])

    cut_out = given.get("cut_out") or _cut_out(speed, power)
    cut_in = given.get("cut_in") or min(_cut_in(speed, power), given.get("rated_speed", cut_out) / 2)
    rated_speed = given.get("rated_speed") or float(
        np.clip(_rated_speed(curve, bool(edge), given.get("regulation") == "stall"), cut_in + 0.5, cut_out - 0.5)
    )
    cut_out = given.get("cut_out") or max(cut_out, rated_speed + 1)
    given.update(rated_power=rated, cut_in=cut_in, rated_speed=rated_speed, cut_out=cut_out)
    return Turbine(**given)


def full_power(wind_speed: FloatArray, power: FloatArray) -> float:
    """Return the level at which the power tops out."""
    sane = (power > 0) & (power <= 20 * np.quantile(power[power > 0], 0.9, method="lower"))
    wind_speed, power = wind_speed[sane], power[sane]
    top = binned_quantile(wind_speed, power, 0.8).max()
    edge = binned_quantile(wind_speed, power, 0.95)
    if len(edge) > 2 and (third := edge.nlargest(3).iloc[-1]) > 1.03 * top:  # it is derated nearly always
        top = third
    if not levels_off(wind_speed, power):  # the few rows of higher wind are all there is to go by
        top = max(top, np.sort(power[power < 3 * top])[-3:][0])
    return float(np.median(power[(power >= 0.99 * top) & (power <= 1.1 * top)]))


def levels_off(wind_speed: FloatArray, power: FloatArray) -> bool:
    """Tell whether the data reaches winds in which the power no longer rises."""
    curve = binned_quantile(wind_speed, power, 0.8)
    return bool(curve.iloc[-1] <= 1.04 * curve[curve.index <= curve.index[-1] - 1].max())


def _cut_in(speed: FloatArray, power: FloatArray) -> float:
    curve = binned_quantile(speed, power, 0.75)
    producing = curve.index[curve > 0.002]
    first = float(producing[0]) if len(producing) else 3.0
    # Data that starts well up the curve says nothing of cut-in: take the usual value.
    return max(first, 1.0) if curve.get(first, 1.0) < 0.1 else min(max(first, 1.0), 3.0)


def _rated_speed(curve: pd.Series, derated: bool, stall: bool) -> float:
    peak = float(curve.max())
    first = float(curve.index[curve >= (0.97 if derated else 0.99) * peak][0])
    if stall or derated or peak >= 0.97:
        return first
    return float(np.ceil(2 * first * np.cbrt(1 / max(peak, 0.01))) / 2 + 1)  # the cube law, and a knee


def _cut_out(speed: FloatArray, power: FloatArray) -> float:
    storm = np.sort(speed[(speed > DEFAULT_CUT_OUT + BIN_WIDTH) & (speed < 40) & (power > _RUNNING)])
    return float(np.ceil(storm[-1])) if len(storm) >= 3 else early_cut_out(speed, power) or DEFAULT_CUT_OUT


def early_cut_out(speed: FloatArray, power: FloatArray) -> float | None:
    """Return the speed, if under the usual cut-out, above which the turbine stands. Rows are in time order.

    One outage may span many storms, so the turbine must have been seen to stop as the wind got there, more than once.
    """
    running = power > _RUNNING  # as a share of rated
    for limit in np.arange(_LOWEST_CUT_OUT, DEFAULT_CUT_OUT - BIN_WIDTH, BIN_WIDTH):
        above = speed > limit
        if above.sum() < _STORM_ROWS:
            break
        if running[above].mean() <= _RUNNING_IN_STORMS:
            return float(limit) if _shut_down_in_two_storms(speed, running, limit) else None
    return None


def _shut_down_in_two_storms(speed: FloatArray, running: BoolArray, limit: float) -> bool:
    standstill = np.cumsum(running)  # the same number all through one
    stops_here = ~running & np.r_[False, running[:-1]] & (speed > limit - GUST_MARGIN)
    shutdowns = np.flatnonzero(stops_here & np.isin(standstill, standstill[~running & (speed > limit)]))
    return bool(len(shutdowns) and np.ptp(shutdowns) > _ONE_STORM)
