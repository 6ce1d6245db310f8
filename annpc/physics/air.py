"""Air density, and what it does to power."""

import numpy as np
from numpy.typing import ArrayLike

from annpc.schema import FloatArray

STANDARD_DENSITY = 1.225
_DRY_AIR = 287.05  # gas constants [J/(kg K)]
_VAPOUR = 461.5


def air_density(temperature: ArrayLike, pressure: ArrayLike, humidity: ArrayLike = 50.0) -> FloatArray:
    """Return the density [kg/m³] at a temperature [°C], pressure [hPa] and relative humidity [%].

    Follows IEC 61400-12-1, which takes 50% where the humidity is unknown.
    """
    kelvin = np.asarray(temperature, float) + 273.15
    vapour = np.asarray(humidity, float) / 100 * 2.05e-5 * np.exp(0.0631846 * kelvin)
    return (100 * np.asarray(pressure, float) / _DRY_AIR - vapour * (1 / _DRY_AIR - 1 / _VAPOUR)) / kelvin


def standard_pressure(altitude: float) -> float:
    """Return the pressure [hPa] of the standard atmosphere at an altitude [m]."""
    return float(1013.25 * (1 - 2.25577e-5 * altitude) ** 5.25588)


def standard_altitude(pressure: float) -> float:
    """Return the altitude [m] at which the standard atmosphere has this pressure [hPa]."""
    return float((1 - (pressure / 1013.25) ** (1 / 5.25588)) / 2.25577e-5)


def normalise_wind_speed(
    wind_speed: ArrayLike, density: ArrayLike, reference_density: float = STANDARD_DENSITY
) -> FloatArray:
    """Scale a speed [m/s] to air of the reference density [kg/m³], keeping the power in the wind."""
    return np.asarray(wind_speed, float) * np.cbrt(np.asarray(density, float) / reference_density)


def power_coefficient(power: ArrayLike, wind_speed: ArrayLike, density: ArrayLike, rotor_diameter: float) -> FloatArray:
    """Return Cp: power [kW] over that of the wind [m/s] through a rotor of this diameter [m]."""
    area = np.pi * rotor_diameter**2 / 4
    wind_power = 0.5 * np.asarray(density, float) * area * np.asarray(wind_speed, float) ** 3
    return 1000 * np.asarray(power, float) / np.where(wind_power > 0, wind_power, np.inf)


def thrust_coefficient(cp: ArrayLike) -> FloatArray:
    """Return Ct = 4a(1 - a) for the induction a that gives Cp = 4a(1 - a)², by momentum theory.

    An electrical Cp is below the rotor's own, so this errs low.
    """
    share = np.clip(np.asarray(cp, float) * 27 / 16, 0, 1)  # of Betz's limit
    induction = 4 / 3 * np.sin(np.arcsin(np.sqrt(share)) / 3) ** 2
    return 4 * induction * (1 - induction)
