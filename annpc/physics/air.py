"""Air density from temperature and pressure, and the quantities that depend on it: normalised speed, Cp and Ct."""

import numpy as np
from numpy.typing import ArrayLike

from annpc.schema import FloatArray

STANDARD_DENSITY = 1.225  # kg/m³

_DRY_AIR_GAS_CONSTANT = 287.05  # J/(kg K)
_VAPOUR_GAS_CONSTANT = 461.5  # J/(kg K)
_ZERO_CELSIUS = 273.15  # K
_PASCALS_PER_HECTOPASCAL = 100
_WATTS_PER_KILOWATT = 1000

# The standard atmosphere: pressure = sea-level pressure · (1 - lapse · altitude)^exponent.
_SEA_LEVEL_PRESSURE = 1013.25  # hPa
_RELATIVE_LAPSE_RATE = 2.25577e-5  # 1/m
_BAROMETRIC_EXPONENT = 5.25588


def air_density(temperature: ArrayLike, pressure: ArrayLike, humidity: ArrayLike = 50.0) -> FloatArray:
    """Return the density [kg/m³] at a temperature [°C], pressure [hPa] and relative humidity [%].

    Follows IEC 61400-12-1 as open implementations have it, which take 50% where the humidity is unknown.
    """
    kelvin = np.asarray(temperature, float) + _ZERO_CELSIUS
    pascals = _PASCALS_PER_HECTOPASCAL * np.asarray(pressure, float)
    humidity_share = np.asarray(humidity, float) / 100
    vapour_pressure = humidity_share * 2.05e-5 * np.exp(0.0631846 * kelvin)  # Pa
    vapour_correction = vapour_pressure * (1 / _DRY_AIR_GAS_CONSTANT - 1 / _VAPOUR_GAS_CONSTANT)
    return (pascals / _DRY_AIR_GAS_CONSTANT - vapour_correction) / kelvin


def standard_pressure(altitude: float) -> float:
    """Return the pressure [hPa] of the standard atmosphere at an altitude [m]."""
    return float(_SEA_LEVEL_PRESSURE * (1 - _RELATIVE_LAPSE_RATE * altitude) ** _BAROMETRIC_EXPONENT)


def standard_altitude(pressure: float) -> float:
    """Return the altitude [m] at which the standard atmosphere has this pressure [hPa]."""
    temperature_ratio = (pressure / _SEA_LEVEL_PRESSURE) ** (1 / _BAROMETRIC_EXPONENT)
    return float((1 - temperature_ratio) / _RELATIVE_LAPSE_RATE)


def normalise_wind_speed(
    wind_speed: ArrayLike, density: ArrayLike, reference_density: float = STANDARD_DENSITY
) -> FloatArray:
    """Return the speed [m/s] at which air of the reference density [kg/m³] carries the same power."""
    return np.asarray(wind_speed, float) * np.cbrt(np.asarray(density, float) / reference_density)


def power_coefficient(power: ArrayLike, wind_speed: ArrayLike, density: ArrayLike, rotor_diameter: float) -> FloatArray:
    """Return Cp: power [kW] over that of the wind [m/s] through a rotor of this diameter [m]. In a calm it is zero."""
    rotor_area = np.pi * rotor_diameter**2 / 4
    wind_watts = 0.5 * np.asarray(density, float) * rotor_area * np.asarray(wind_speed, float) ** 3
    watts = _WATTS_PER_KILOWATT * np.asarray(power, float)
    return watts / np.where(wind_watts > 0, wind_watts, np.inf)


def thrust_coefficient(cp: ArrayLike) -> FloatArray:
    """Return Ct = 4a(1 - a) for the axial induction a that gives Cp = 4a(1 - a)², by momentum theory.

    An electrical Cp is below the rotor's own, so this errs low.
    """
    share_of_betz_limit = np.clip(np.asarray(cp, float) * 27 / 16, 0, 1)
    # The root of the cubic that lies between 0 and 1/3, in its trigonometric form.
    induction = 4 / 3 * np.sin(np.arcsin(np.sqrt(share_of_betz_limit)) / 3) ** 2
    return 4 * induction * (1 - induction)
