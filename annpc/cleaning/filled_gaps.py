"""Finds the gaps that a historian has filled with a straight line. Such rows are no readings."""

from dataclasses import dataclass

import numpy as np

from annpc.cleaning.rows import Rows
from annpc.schema import BoolArray, FloatArray


@dataclass(frozen=True)
class FilledGapLimits:
    """Thresholds of the rule."""

    #: 10-minute periods. Real wind and power never both keep to a straight line for two hours.
    min_periods: int = 12
    #: m/s and share of rated power by which a row may leave the line, which allows for rounding.
    speed_tolerance: float = 0.11
    power_tolerance: float = 0.0006
    #: Tolerances by which one of the two must move along the line. A constant is left to the rule for stuck sensors.
    min_change: float = 5
    #: Share of all rows. If more lie on lines, the table is a drawn curve and no measurement.
    max_share: float = 0.8


LIMITS = FilledGapLimits()


def on_straight_lines(rows: Rows) -> BoolArray:
    """Mark the rows between two readings that only join them, in both wind speed and power."""
    signals = ((rows.speed, LIMITS.speed_tolerance), (rows.power, LIMITS.power_tolerance))
    has_no_bend = np.zeros(len(rows.speed), bool)
    has_no_bend[1:-1] = np.all([np.abs(np.diff(values, 2)) <= tolerance for values, tolerance in signals], axis=0)
    filled = rows.lasting(has_no_bend, LIMITS.min_periods)

    edges = np.flatnonzero(np.diff(filled, prepend=False, append=False))
    for first, stop in edges.reshape(-1, 2):
        with_ends = [values[first - 1 : stop + 1] / tolerance for values, tolerance in signals]
        moves = any(abs(values[-1] - values[0]) > LIMITS.min_change for values in with_ends)
        is_one_power = rows.power[first - 1] == rows.power[stop]  # as in a stop or under a limit
        filled[first:stop] = moves and not is_one_power and all(map(_is_straight, with_ends))
    return filled if filled.sum() <= LIMITS.max_share * len(filled) else rows.empty_mask()


def _is_straight(values: FloatArray) -> bool:
    return bool(np.abs(values - np.linspace(values[0], values[-1], len(values))).max() <= 1)
