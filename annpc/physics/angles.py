"""Arithmetic on compass directions in degrees: differences, bearings, sectors and wakes."""

import numpy as np
from numpy.typing import ArrayLike

from annpc.schema import BoolArray, FloatArray

#: Rotor diameters. The wake of a turbine that is further away is ignored.
MAX_WAKE_DISTANCE = 20
#: Bearings are rounded to so many decimals, so that a rounding error just under north gives 0° and not 360°.
BEARING_DECIMALS = 9


def signed_angle(angle: ArrayLike) -> FloatArray:
    """Wrap an angle to the range from -180 to 180°."""
    return (np.asarray(angle, float) + 180) % 360 - 180


def bearing(east: ArrayLike, north: ArrayLike) -> FloatArray:
    """Return the compass bearing of a vector, 0 to 360°."""
    radians = np.arctan2(np.asarray(east, float), np.asarray(north, float))
    return np.degrees(radians).round(BEARING_DECIMALS) % 360


def in_sector(direction: ArrayLike, start: float, end: float) -> BoolArray:
    """Mark the directions that lie clockwise from `start` to `end`, both included. The sector may span north."""
    width = 360 if end - start >= 360 else (end - start) % 360
    return (np.asarray(direction, float) - start) % 360 <= width


def wake_sector(east: float, north: float, rotor_diameter: float) -> tuple[float, float] | None:
    """Return the wind directions that bring the wake of a turbine so far east and north [m]; None if it is too far.

    At L rotor diameters the sector is 1.3·atan(2.5/L + 0.15) + 10° wide, which follows IEC 61400-12-1, Annex A.
    """
    diameters = float(np.hypot(east, north)) / rotor_diameter
    if not 0 < diameters <= MAX_WAKE_DISTANCE:
        return None
    width = 1.3 * float(np.degrees(np.arctan(2.5 / diameters + 0.15))) + 10
    centre = float(bearing(east, north))
    return (centre - width / 2) % 360, (centre + width / 2) % 360
