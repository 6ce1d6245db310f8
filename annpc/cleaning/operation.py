"""Rules for rows in which the turbine did not run freely."""

import numpy as np
import pandas as pd

from annpc.cleaning.options import CleanOptions
from annpc.cleaning.rows import Norm, Rows
from annpc.cleaning.states import status_events
from annpc.physics.angles import signed_angle
from annpc.scada.logs.meaning import CURTAILMENT
from annpc.schema import BoolArray, FloatArray

_WANDER = 0.03  # of rated
_WEAK = 0.82


def stopped(rows: Rows, options: CleanOptions) -> BoolArray:
    """Flag no power in a wind that should give some. Idling in a calm is part of the curve."""
    rule = options.stopped
    cut_in = rows.turbine.speeds[0]
    expected = (rows.norm().power > 4 * rule.power) | (rows.speed > cut_in + 1)
    feathered = (np.abs(signed_angle(rows.column("pitch"))) > rule.pitch) & (rows.power < 0.5)
    return (rows.speed > cut_in) & expected & ((rows.power <= rule.power) | feathered)


def curtailment(rows: Rows, options: CleanOptions) -> BoolArray:
    plateaus = _plateaus(rows, options)
    norm = rows.norm(~plateaus)
    excess = _excess_pitch(rows, norm)
    losing = norm.power - rows.power > np.maximum(norm.spread, 0.01)
    pitched_early = (excess > options.curtailment.pitch) & losing & (rows.power < 0.9)
    # A controller limits power by pitching. Level power in the cold, with the blades at work, is left to icing.
    iced = (excess < 1) & (rows.column("temperature") < options.icing.temperature) & options.icing.enabled
    may_be_iced = (rows.column("temperature") < options.icing.temperature) & (norm.power < 0.9) & ~(excess > 1)
    inferred = ((plateaus | (_under_the_edge(rows, options) & ~may_be_iced)) & ~iced) | pitched_early
    return (inferred & ~rows.on_the_ramp) | (status_events(rows, options)["kind"] == CURTAILMENT).to_numpy()


def _under_the_edge(rows: Rows, options: CleanOptions) -> BoolArray:
    """Flag power that stays under the healthy curve, however it wanders; and nearby rows that touch the same level."""
    if not rows.edge:
        return rows.far_under
    limited = rows.lasting(rows.far_under & rows.ok, options.curtailment.rows - 1)
    if rows.expected is not None:  # in the books, a turbine that is weak in every wind has not been curtailed
        limited &= rows.power < _WEAK * rows.expected
    level, reach = pd.Series(np.where(limited, rows.power, np.nan)), 6 * rows.rows_per_period
    near = [np.abs(rows.power - side) <= _WANDER for side in (level.ffill(limit=reach), level.bfill(limit=reach))]
    under = rows.power < rows.edge.at(rows.normalised_speed, rows.edge.lag / 2) - _WANDER
    return limited | ((near[0] | near[1]).to_numpy() & under & (rows.expected is None))


def _plateaus(rows: Rows, options: CleanOptions) -> BoolArray:
    """Flag power that holds a level below the curve, and nearby rows that touch the same level."""
    rule = options.curtailment
    steady = np.abs(rows.power - np.roll(rows.power, 1)) <= rule.tolerance
    flat = rows.ok & (rows.run_lengths(steady) >= rule.rows) & (rows.power > 0.03)
    norm = rows.norm(~flat | (rows.power > 0.98))
    shortfall = norm.power - rows.power
    runs = np.cumsum(~(steady & rows.follows))
    # A steady wind gives steady power too, but then on the curve.
    clear = flat & (shortfall > np.maximum(1.5 * norm.spread, 0.02))
    needed = rule.rows * rows.rows_per_period * np.where(rows.power > 0.9, 2, 1)  # the knee is flat anyway
    limited = flat & (np.bincount(runs, clear)[runs] >= needed) & (shortfall > 0)
    # Nor is it a limit where the wind was as steady as the power.
    swing = pd.DataFrame({"power": rows.power, "wind": norm.power}).groupby(runs).transform("std")
    limited &= (swing["wind"] > 2.5 * swing["power"]).to_numpy() | (norm.power > 0.95)
    level = pd.Series(np.where(limited, rows.power, np.nan))
    reach = 12 * rows.rows_per_period
    near = [
        np.abs(rows.power - side) <= rule.tolerance for side in (level.ffill(limit=reach), level.bfill(limit=reach))
    ]
    return limited | ((near[0] | near[1]).to_numpy() & (shortfall > norm.spread / 2))


def _excess_pitch(rows: Rows, norm: Norm) -> FloatArray:
    """Return how much further out of the wind the blades are than is usual for that power; NaN if unknown."""
    pitch = signed_angle(rows.column("pitch"))
    on_curve = rows.ok & np.isfinite(pitch) & (np.abs(rows.power - norm.power) <= norm.spread + 0.005)
    if rows.turbine.regulation == "stall" or not on_curve.any():
        return np.full(len(pitch), np.nan)
    usual = pd.Series(pitch[on_curve]).groupby((rows.power[on_curve] * 20).round() / 20).median()
    return pitch - np.interp(rows.power, usual.index, usual)


def icing(rows: Rows, options: CleanOptions) -> BoolArray:
    """Flag a lasting loss in the cold, against the curve of warmer rows."""
    rule = options.icing
    cold = rows.column("temperature") < rule.temperature
    if not cold.any():
        return cold
    norm = rows.norm(~cold if (rows.ok & ~cold).sum() > 500 else None)
    losing = norm.power - rows.power > np.maximum(rule.loss * norm.power, 1.5 * norm.spread + 0.005)
    return rows.lasting(cold & losing, rule.rows)
