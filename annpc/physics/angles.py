"""Arithmetic on the circle, in degrees."""

import numpy as np
from numpy.typing import ArrayLike

from annpc.schema import BoolArray, FloatArray


def signed_angle(angle: ArrayLike) -> FloatArray:
    """Wrap to -180 to 180°."""
    return (np.asarray(angle, float) + 180) % 360 - 180


def bearing(east: ArrayLike, north: ArrayLike) -> FloatArray:
    """Return the compass bearing of a vector, 0 to 360°."""
    return np.degrees(np.arctan2(np.asarray(east, float), np.asarray(north, float))).round(9) % 360


def in_sector(direction: ArrayLike, start: float, end: float) -> BoolArray:
    """Tell which directions lie clockwise from `start` to `end`; the sector may pass through north."""
    width = 360 if end - start >= 360 else (end - start) % 360
    return (np.asarray(direction, float) - start) % 360 <= width


def wake_sector(east: float, north: float, rotor_diameter: float) -> tuple[float, float] | None:
    """Return the sector in the wake of a turbine so far east and north [m], if within 20 diameters.

    The width follows IEC 61400-12-1, Annex A.
    """
    distance = float(np.hypot(east, north)) / rotor_diameter
    if not 0 < distance <= 20:
        return None
    half = (1.3 * float(np.degrees(np.arctan(2.5 / distance + 0.15))) + 10) / 2
    centre = float(bearing(east, north))
    return (centre - half) % 360, (centre + half) % 360
