"""The rule for curtailment: rows in which the controller held the power under what the wind would give.

It has four signs: power that holds a level under the curve, power that stays under the upper envelope, blades that
pitch early, and the export's own state or set-point. Power is a share of rated.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.cleaning.options import CleanOptions
from annpc.cleaning.rows import Rows, UsualPower
from annpc.cleaning.states import curtailed_by_status
from annpc.physics.angles import signed_angle
from annpc.schema import BoolArray, FloatArray, IntArray


@dataclass(frozen=True)
class PlateauLimits:
    """Thresholds for power that holds a level under the curve."""

    #: Share of rated. Level power up to here is idling or a stop.
    min_power: float = 0.03
    #: Share of rated. Level power above this is normal running at rated, and stays in the median curve.
    full_power: float = 0.98
    #: A row is clearly under the curve beyond so many interquartile ranges, and at least this share of rated.
    #: A steady wind gives level power too, but on the curve.
    min_shortfall_spreads: float = 1.5
    min_shortfall: float = 0.02
    #: Above this share of rated the curve is nearly flat anyway, so a plateau needs so many times as many rows.
    knee_power: float = 0.9
    knee_length_factor: int = 2
    #: Over the plateau, the usual power must vary so many times as much as the measured. If not, the wind was steady.
    min_variation_ratio: float = 2.5
    #: Share of rated. Above this the usual power does not vary with the wind, so that test is skipped.
    max_varying_power: float = 0.95
    #: 10-minute periods. A row at the same level within two hours of a plateau is under the same limit.
    nearby_periods: int = 12
    #: Interquartile ranges. Such a row must lie this far under the curve, or the wind alone explains its power.
    nearby_shortfall_spreads: float = 0.5


@dataclass(frozen=True)
class DerateLimits:
    """Thresholds for power that stays under the upper envelope, at a level that need not be constant."""

    #: Share of a model's power. A row with more belongs to a turbine that is weak in every wind, and is not curtailed.
    max_share_of_expected: float = 0.82
    #: 10-minute periods. A row at the same level within an hour of a derate is under the same limit.
    nearby_periods: int = 6
    #: Share of rated by which that level may drift. The row must also lie this far under the envelope.
    level_tolerance: float = 0.03


@dataclass(frozen=True)
class PitchLimits:
    """Thresholds for early pitching, and for distinguishing curtailment from icing by the pitch."""

    #: Share of rated. The usual pitch is learnt from rows within one interquartile range of the curve, plus this much
    #: because the range is all but zero at rated power.
    on_curve_margin: float = 0.005
    #: The usual pitch is the median in each of so many steps from zero to rated power.
    power_steps: int = 20
    #: Share of rated. Early pitching counts only with a shortfall of more than this and than one interquartile range.
    min_shortfall: float = 0.01
    #: Share of rated. From here up, pitching is normal regulation.
    max_power: float = 0.9
    #: Degrees over the usual pitch. A controller limits power by pitching, so a cold row with less is left to icing.
    max_iced_excess_pitch: float = 1
    #: Share of rated. Where the usual power is under this, a cold row with no pitch reading may be iced too.
    max_iced_usual_power: float = 0.9


PLATEAU_LIMITS = PlateauLimits()
DERATE_LIMITS = DerateLimits()
PITCH_LIMITS = PitchLimits()


def curtailment(rows: Rows, options: CleanOptions) -> BoolArray:
    """Flag the rows that show any sign of curtailment. Storm control and likely icing are left out."""
    on_plateau = _on_plateau(rows, options)
    usual = rows.usual_power(among=~on_plateau)
    excess_pitch = _excess_pitch(rows, usual)

    cold = rows.column("temperature") < options.icing.temperature
    likely_iced = cold & (excess_pitch < PITCH_LIMITS.max_iced_excess_pitch) & options.icing.enabled
    pitched_out = excess_pitch > PITCH_LIMITS.max_iced_excess_pitch  # False where the pitch is unknown
    possibly_iced = cold & ~pitched_out & (usual.power < PITCH_LIMITS.max_iced_usual_power)
    derated = _stays_under_envelope(rows, options) & ~possibly_iced
    inferred = (on_plateau | derated) & ~likely_iced

    pitched_early = (excess_pitch > options.curtailment.pitch) & (rows.power < PITCH_LIMITS.max_power)
    if pitched_early.any():
        inferred |= pitched_early & (usual.shortfall > np.maximum(usual.spread, PITCH_LIMITS.min_shortfall))
    return (inferred & ~rows.on_storm_ramp) | curtailed_by_status(rows, options)


def _on_plateau(rows: Rows, options: CleanOptions) -> BoolArray:
    """Mark power that holds a level under the curve while the wind varies, and nearby rows at the same level."""
    settings = options.curtailment
    limits = PLATEAU_LIMITS
    runs = rows.run_numbers(np.abs(rows.power - np.roll(rows.power, 1)) <= settings.tolerance)
    level = rows.unflagged & (rows.run_lengths(runs) >= settings.rows) & (rows.power > limits.min_power)
    if not level.any():
        return level

    usual = rows.usual_power(among=~level | (rows.power > limits.full_power))
    min_shortfall = np.maximum(limits.min_shortfall_spreads * usual.spread, limits.min_shortfall)
    clearly_under = level & (usual.shortfall > min_shortfall)
    clearly_under_in_run = np.bincount(runs, weights=clearly_under)[runs]
    length_factor = np.where(rows.power > limits.knee_power, limits.knee_length_factor, 1)
    rows_needed = settings.rows * rows.rows_per_period * length_factor
    limited = level & (clearly_under_in_run >= rows_needed) & (usual.shortfall > 0)
    if not limited.any():
        return limited

    limited &= _wind_varied(rows, usual, runs, limited) | (usual.power > limits.max_varying_power)
    nearby = _at_nearby_level(rows, limited, periods=limits.nearby_periods, tolerance=settings.tolerance)
    return limited | (nearby & (usual.shortfall > limits.nearby_shortfall_spreads * usual.spread))


def _wind_varied(rows: Rows, usual: UsualPower, runs: IntArray, candidates: BoolArray) -> BoolArray:
    """Of the runs that hold a candidate, mark those in which the usual power varied much more than the measured."""
    tested = np.isin(runs, runs[candidates])
    powers = pd.DataFrame({"measured": rows.power[tested], "usual": usual.power[tested]})
    deviations = powers.groupby(runs[tested]).transform("std")
    varied = rows.empty_mask()
    varied[tested] = deviations["usual"] > PLATEAU_LIMITS.min_variation_ratio * deviations["measured"]
    return varied


def _stays_under_envelope(rows: Rows, options: CleanOptions) -> BoolArray:
    """Where derates are common, mark power that stays under the healthy curve, and nearby rows at the same level."""
    envelope = rows.upper_envelope
    if not envelope:
        return rows.empty_mask()
    limits = DERATE_LIMITS
    limited = rows.lasting(rows.far_under_envelope & rows.unflagged, options.curtailment.rows - 1)
    if rows.expected is not None:
        return limited & (rows.power < limits.max_share_of_expected * rows.expected)
    nearby = _at_nearby_level(rows, limited, periods=limits.nearby_periods, tolerance=limits.level_tolerance)
    healthy_power = envelope.lowest_near(rows.normalised_speed, envelope.speed_tolerance / 2)
    return limited | (nearby & (rows.power < healthy_power - limits.level_tolerance))


def _at_nearby_level(rows: Rows, limited: BoolArray, periods: int, tolerance: float) -> BoolArray:
    """Mark the rows with the power of the last or the next limited row, if that is within so many periods."""
    max_distance = periods * rows.rows_per_period
    levels = pd.Series(np.where(limited, rows.power, np.nan))
    last_level = levels.ffill(limit=max_distance).to_numpy()
    next_level = levels.bfill(limit=max_distance).to_numpy()
    return (np.abs(rows.power - last_level) <= tolerance) | (np.abs(rows.power - next_level) <= tolerance)


def _excess_pitch(rows: Rows, usual: UsualPower) -> FloatArray:
    """Return how many degrees further out of the wind the blades are than is usual for that power; NaN if unknown."""
    unknown = np.full(len(rows.power), np.nan)
    if rows.turbine.regulation == "stall" or "pitch" not in rows.data:
        return unknown
    pitch = signed_angle(rows.column("pitch"))
    on_curve = np.abs(usual.shortfall) <= usual.spread + PITCH_LIMITS.on_curve_margin
    reference = rows.unflagged & np.isfinite(pitch) & on_curve
    if not reference.any():
        return unknown
    rounded_power = (rows.power[reference] * PITCH_LIMITS.power_steps).round() / PITCH_LIMITS.power_steps
    usual_pitch = pd.Series(pitch[reference]).groupby(rounded_power).median()
    return pitch - np.interp(rows.power, usual_pitch.index, usual_pitch)
