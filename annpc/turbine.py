"""A turbine's ratings: rated power, and the cut-in, rated and cut-out wind speeds.

`Turbine` holds them. `estimate_turbine` fills in those that the user did not give, from raw wind speed and power.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from math import isfinite
from numbers import Real
from typing import Any, Literal

import numpy as np

from annpc.errors import AnnpcError
from annpc.healthy_curve import BinnedCurve, BinnedValues, SpeedBins, UpperEnvelope, binned_quantile
from annpc.schema import BIN_WIDTH, SIGNALS, BoolArray, FloatArray

#: m/s. The cut-in and cut-out speeds that are taken where the data does not show them.
DEFAULT_CUT_IN = 3.0
DEFAULT_CUT_OUT = 25.0
#: m/s. A gust can trip a turbine while the 10-minute mean is this far under cut-out.
GUST_MARGIN = 2.0


@dataclass(frozen=True)
class RatedPowerLimits:
    """Thresholds for finding the level at which the power tops out."""

    #: Power over so many times this quantile of all positive power is a bad reading.
    absurd_factor: float = 20
    absurd_quantile: float = 0.9
    #: The quantile of each bin that is taken for the curve. It is above the median, to pass over stops and derates.
    curve_quantile: float = 0.8
    #: A higher quantile, for a turbine that is derated nearly always.
    derated_quantile: float = 0.95
    #: It is used if so many bins reach this ratio to the curve's top. One or two bins may hold spikes.
    min_higher_bins: int = 3
    min_higher_ratio: float = 1.03
    #: The curve has levelled off if its last bin is within this ratio of the bins that lie so many m/s or more before.
    max_final_rise: float = 1.04
    final_rise_span: float = 1.0
    #: If it has not, the top is the power that so many rows reach, of those under this ratio to the curve's top.
    highest_rows: int = 3
    max_highest_row_ratio: float = 3
    #: Ratios to the top. The result is the median of the rows in this range, so that noise does not lift it.
    plateau_range: tuple[float, float] = (0.99, 1.1)
    #: Measured power over so many times rated, or all of it so many times less, points to a wrong unit.
    max_times_rated: float = 1.5
    max_times_less: float = 200


@dataclass(frozen=True)
class SpeedLimits:
    """Thresholds for estimating the cut-in and rated speeds."""

    #: The quantile of each bin that shows cut-in. It is above the median, to pass over stops.
    cut_in_quantile: float = 0.75
    #: Share of rated. Cut-in is the first bin with more power than this, which is more than a meter's noise.
    cut_in_power: float = 0.002
    #: Share of rated. If that bin has this much, the data starts well up the curve and does not show cut-in.
    max_cut_in_power: float = 0.1
    #: m/s. Power in less wind comes from a faulty anemometer.
    min_cut_in: float = 1.0

    #: Share of rated. Rows with no more power are stops, and are left out of the curve that shows rated speed.
    min_running_power: float = 0.005
    #: Rated speed is the first bin that reaches this share of the curve's peak.
    rated_share: float = 0.99
    #: The same for a turbine that is often derated, whose remaining rows give a rougher curve.
    rated_share_if_derated: float = 0.97
    #: Share of rated. A curve with a lower peak has not reached rated power, and is extrapolated.
    min_complete_peak: float = 0.97
    #: Share of rated. A floor for that peak, which keeps the extrapolation finite.
    min_extrapolated_peak: float = 0.01
    #: m/s. Added to the extrapolated speed, because a real curve bends at the knee.
    knee_width: float = 1.0
    #: m/s. An estimated rated speed stays this far from cut-in and cut-out, so that the three are in order.
    rated_speed_margin: float = 0.5
    #: m/s. An estimated cut-out lies at least this far above the rated speed.
    cut_out_margin: float = 1.0


@dataclass(frozen=True)
class CutOutLimits:
    """Thresholds for estimating the cut-out speed."""

    #: Share of rated. In a storm, a turbine with more power counts as running.
    min_running_power: float = 0.1
    #: Rows. So many running rows above the default cut-out show a higher one; fewer may be bad readings.
    min_rows_above_default: int = 3
    #: m/s. Rows at or above this speed are bad readings.
    max_speed: float = 40
    #: m/s. The lowest cut-out that is tried. Low-wind turbines stop at 18 to 22.
    min_cut_out: float = 17.0
    #: Rows. It takes an hour above a speed to show what the turbine does there.
    min_storm_rows: int = 6
    #: The share of the rows above cut-out that may be running: the period of the shutdown still has some power.
    max_running_share: float = 0.05
    #: Rows. Shutdowns within half a day may be one fault, and count as one storm.
    max_rows_of_one_storm: int = 72


POWER_LIMITS = RatedPowerLimits()
SPEED_LIMITS = SpeedLimits()
CUT_OUT_LIMITS = CutOutLimits()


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
        numeric_fields = [field.name for field in fields(self) if field.name != "regulation"]
        for name in numeric_fields:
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
    """Return the fields of a turbine that are set, as keywords for `estimate_turbine`."""
    if turbine is None:
        return {}
    if not isinstance(turbine, Turbine):
        raise AnnpcError(f"turbine must be an annpc.Turbine(rated_power=...), not {turbine!r}.")
    return {name: value for name, value in asdict(turbine).items() if value}


def knows_cut_out(turbine: Turbine, given: Mapping[str, Any]) -> bool:
    """Return whether the cut-out speed was given or found in the data, rather than left at the default."""
    return "cut_out" in given or turbine.cut_out != DEFAULT_CUT_OUT


def estimate_turbine(wind_speed: FloatArray, power: FloatArray, **given: Any) -> Turbine:
    """Complete the given ratings from raw rows in time order. Stops, curtailment and absurd rows do not move them."""
    measured = np.isfinite(wind_speed) & np.isfinite(power) & ~SIGNALS["wind_speed"].impossible(wind_speed)
    speed = wind_speed[measured]
    power = power[measured]
    all_given = {"rated_power", "cut_in", "rated_speed", "cut_out"} <= given.keys()
    if all_given and not np.any(power > given["rated_power"] / POWER_LIMITS.max_times_less):
        return Turbine(**given)  # the turbine stood still, so its power cannot be checked against the rating
    rated_power = _checked_rated_power(speed, power, given.get("rated_power"))

    plausible = power < POWER_LIMITS.max_times_rated * rated_power
    speed = speed[plausible]
    power = power[plausible] / rated_power

    cut_out = given.get("cut_out") or _estimate_cut_out(speed, power)
    cut_in = given.get("cut_in")
    if not cut_in:
        highest_cut_in = given.get("rated_speed", cut_out) / 2
        cut_in = min(_estimate_cut_in(speed, power), highest_cut_in)
    rated_speed = given.get("rated_speed")
    if not rated_speed:
        estimate = _estimate_rated_speed(speed, power, is_stall=given.get("regulation") == "stall")
        margin = SPEED_LIMITS.rated_speed_margin
        rated_speed = float(np.clip(estimate, cut_in + margin, cut_out - margin))
    if not given.get("cut_out"):
        cut_out = max(cut_out, rated_speed + SPEED_LIMITS.cut_out_margin)
    given.update(rated_power=rated_power, cut_in=cut_in, rated_speed=rated_speed, cut_out=cut_out)
    return Turbine(**given)


def _checked_rated_power(speed: FloatArray, power: FloatArray, given_power: float | None) -> float:
    """Return the given rated power, or else an estimate. Refuse one that does not fit the measured power."""
    if not np.any(power > 0):
        raise AnnpcError("No row has both a wind speed and a power above zero. Check the choice of columns.")
    top = full_power(speed, power)
    rated = given_power or round_rating(top)
    if not rated / POWER_LIMITS.max_times_less < top < rated * POWER_LIMITS.max_times_rated:
        raise AnnpcError(
            f"The rated power is {rated:g}, but the measured power tops out at {top:.4g}. "
            "Train with --rated-power in kW, or correct the column with --set read.units.power=UNIT."
        )
    return rated


def round_rating(power: float) -> float:
    """Round a measured power to three significant digits, as on a nameplate."""
    return float(f"{power:.3g}")


def full_power(wind_speed: FloatArray, power: FloatArray) -> float:
    """Return the level at which the power tops out, in the unit of `power`."""
    limits = POWER_LIMITS
    high_power = np.quantile(power[power > 0], limits.absurd_quantile, method="lower")
    plausible = (power > 0) & (power <= limits.absurd_factor * high_power)
    power = power[plausible]
    binned_power = BinnedValues(SpeedBins(wind_speed[plausible]), power)
    curve = binned_power.quantile_curve(limits.curve_quantile)
    top = curve.values.max()

    upper_power = binned_power.quantile_curve(limits.derated_quantile).values
    if len(upper_power) >= limits.min_higher_bins:
        upper_top = np.sort(upper_power)[-limits.min_higher_bins]
        if upper_top > limits.min_higher_ratio * top:  # the turbine is derated nearly always
            top = upper_top

    if not levels_off(curve):  # only the few rows in the highest winds come near the top
        highest_rows = np.sort(power[power < limits.max_highest_row_ratio * top])[-limits.highest_rows :]
        top = max(top, highest_rows[0])

    low, high = limits.plateau_range
    on_plateau = (power >= low * top) & (power <= high * top)
    return float(np.median(power[on_plateau]))


def rough_power_curve(wind_speed: FloatArray, power: FloatArray) -> BinnedCurve:
    """Return a power curve of raw rows that stops and occasional derates do not pull down."""
    return binned_quantile(wind_speed, power, POWER_LIMITS.curve_quantile)


def levels_off(curve: BinnedCurve) -> bool:
    """Return whether a curve reaches winds in which the power stops rising."""
    earlier_power = curve.values[curve.speed <= curve.speed[-1] - POWER_LIMITS.final_rise_span]
    if not len(earlier_power):
        return False
    return bool(curve.values[-1] <= POWER_LIMITS.max_final_rise * earlier_power.max())


def _estimate_cut_in(speed: FloatArray, power: FloatArray) -> float:
    """Return the centre [m/s] of the first bin with power. `power` is a share of rated."""
    curve = binned_quantile(speed, power, SPEED_LIMITS.cut_in_quantile)
    producing_bins = np.flatnonzero(curve.values > SPEED_LIMITS.cut_in_power)
    if not len(producing_bins):
        return DEFAULT_CUT_IN
    first_bin = producing_bins[0]
    cut_in = max(float(curve.speed[first_bin]), SPEED_LIMITS.min_cut_in)
    if curve.values[first_bin] >= SPEED_LIMITS.max_cut_in_power:
        return min(cut_in, DEFAULT_CUT_IN)
    return cut_in


def _estimate_rated_speed(speed: FloatArray, power: FloatArray, is_stall: bool) -> float:
    """Return the speed [m/s] at which the median curve reaches its peak. `power` is a share of rated."""
    limits = SPEED_LIMITS
    running = power > limits.min_running_power
    envelope = UpperEnvelope.of(speed, power)
    if envelope:
        running &= ~envelope.far_under(speed, power)

    peak = 0.0
    peak_speed = 0.0
    if running.any():
        curve = binned_quantile(speed[running], power[running], 0.5)
        peak = float(curve.values.max())
        share = limits.rated_share_if_derated if envelope else limits.rated_share
        peak_speed = float(curve.speed[curve.values >= share * peak][0])
    if is_stall or envelope or peak >= limits.min_complete_peak:
        return peak_speed

    # The data ends below rated power. Follow the cube law up to it, and round up to a bin's centre.
    cube_law_speed = peak_speed * np.cbrt(1 / max(peak, limits.min_extrapolated_peak))
    return float(np.ceil(cube_law_speed / BIN_WIDTH) * BIN_WIDTH + limits.knee_width)


def _estimate_cut_out(speed: FloatArray, power: FloatArray) -> float:
    """Return the default cut-out [m/s], unless the turbine ran beyond it or stopped before it."""
    beyond_default = (speed > DEFAULT_CUT_OUT + BIN_WIDTH) & (speed < CUT_OUT_LIMITS.max_speed)
    running_speeds = speed[beyond_default & (power > CUT_OUT_LIMITS.min_running_power)]
    if len(running_speeds) >= CUT_OUT_LIMITS.min_rows_above_default:
        return float(np.ceil(running_speeds.max()))
    return early_cut_out(speed, power) or DEFAULT_CUT_OUT


def early_cut_out(speed: FloatArray, power: FloatArray) -> float | None:
    """Return the speed [m/s] above which the turbine stands, if the data shows one under the default cut-out.

    The rows are in time order, and `power` is a share of rated.
    """
    running = power > CUT_OUT_LIMITS.min_running_power
    for cut_out in np.arange(CUT_OUT_LIMITS.min_cut_out, DEFAULT_CUT_OUT - BIN_WIDTH, BIN_WIDTH):
        above = speed > cut_out
        if above.sum() < CUT_OUT_LIMITS.min_storm_rows:
            break
        if running[above].mean() <= CUT_OUT_LIMITS.max_running_share:
            return float(cut_out) if _shut_down_in_two_storms(speed, running, cut_out) else None
    return None


def _shut_down_in_two_storms(speed: FloatArray, running: BoolArray, cut_out: float) -> bool:
    """Return whether the turbine stopped as the wind neared this speed, in at least two separate storms.

    Standing in high winds is not enough, because one long outage may span many storms.
    """
    standstill_number = np.cumsum(running)  # constant throughout a standstill
    storm_standstills = standstill_number[~running & (speed > cut_out)]
    was_running = np.r_[False, running[:-1]]
    stops_near_cut_out = ~running & was_running & (speed > cut_out - GUST_MARGIN)
    shutdown_rows = np.flatnonzero(stops_near_cut_out & np.isin(standstill_number, storm_standstills))
    return bool(len(shutdown_rows) and np.ptp(shutdown_rows) > CUT_OUT_LIMITS.max_rows_of_one_storm)
