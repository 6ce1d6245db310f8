"""Derives turbulence, yaw error, shear and air density from other signals. A measured column is never replaced."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from annpc.physics.air import air_density, standard_pressure
from annpc.physics.angles import signed_angle
from annpc.physics.shear import rotor_equivalent_ratio, shear_exponent, shear_gradient
from annpc.schema import AT_HEIGHT, ROTOR_EQUIVALENT, FloatArray, signal

#: m/s. The least speed by which a deviation is divided, which prevents a division by zero.
MIN_DIVISOR_SPEED = 1e-3
#: The cap on a derived turbulence intensity. In a calm the ratio grows without meaning.
MAX_DERIVED_TURBULENCE = 1
#: Heights inside the rotor. Fewer do not describe the profile across it.
MIN_ROTOR_HEIGHTS = 3
#: Percent. The middle of the range, for rows that have no humidity.
DEFAULT_HUMIDITY = 50.0


def possible_values(data: pd.DataFrame, column: str) -> FloatArray:
    """Return a column with NaN in place of values outside its physical range."""
    values = data[column].to_numpy(float)
    name_without_height = column.partition("@")[0]
    return np.where(signal(name_without_height).impossible(values), np.nan, values)


def derive_from_wind(data: pd.DataFrame, shear: str, ratings: Mapping[str, Any]) -> list[str]:
    """Add turbulence, yaw error and shear to `data`, and drop its wind profile. Return notes on what was done.

    These need signals from one place, so they are derived before a mast is joined.
    """
    notes = derive_from_signals(data)
    profile_columns = [name for name in data if name.startswith(AT_HEIGHT)]
    if len(profile_columns) > 1:
        notes += _derive_from_profile(data, profile_columns, shear, ratings)
    for name in profile_columns:
        del data[name]
    return notes


def derive_from_signals(data: pd.DataFrame) -> list[str]:
    """Add turbulence and yaw error to `data`, where it lacks them. Return notes on what was done."""
    notes = []
    if "turbulence_intensity" not in data and "wind_speed" in data and "wind_speed_std" in data:
        speed = np.maximum(possible_values(data, "wind_speed"), MIN_DIVISOR_SPEED)
        data["turbulence_intensity"] = np.minimum(
            possible_values(data, "wind_speed_std") / speed, MAX_DERIVED_TURBULENCE
        )
        notes.append("turbulence_intensity is wind_speed_std / wind_speed.")
    if "yaw_error" not in data and "wind_direction" in data and "nacelle_position" in data:
        data["yaw_error"] = signed_angle(
            possible_values(data, "wind_direction") - possible_values(data, "nacelle_position")
        )
        notes.append("yaw_error is wind_direction - nacelle_position.")
    return notes


def _derive_from_profile(data: pd.DataFrame, columns: list[str], shear: str, ratings: Mapping[str, Any]) -> list[str]:
    """Add the shear, and the rotor-equivalent wind speed, from the speeds at several heights."""
    notes = []
    heights = np.array([float(name.removeprefix(AT_HEIGHT)) for name in columns])
    speeds = np.column_stack([possible_values(data, name) for name in columns])
    if "wind_shear" not in data:
        measure = shear_exponent if shear == "exponent" else shear_gradient
        limits = signal("wind_shear")
        data["wind_shear"] = measure(speeds, heights).clip(limits.low, limits.high)
        listed_heights = ", ".join(f"{height:g}" for height in sorted(heights))
        notes.append(f"wind_shear is the {shear} over {listed_heights} m.")

    hub_height = ratings.get("hub_height")
    diameter = ratings.get("rotor_diameter")
    if not hub_height or not diameter or "wind_speed" not in data:
        return notes
    inside_rotor = np.abs(heights - hub_height) <= diameter / 2
    if inside_rotor.sum() >= MIN_ROTOR_HEIGHTS:
        ratio = rotor_equivalent_ratio(np.where(speeds > 0, speeds, np.nan), heights, hub_height, diameter)
        data[ROTOR_EQUIVALENT] = data["wind_speed"] * ratio
        notes.append(f"{ROTOR_EQUIVALENT} is derived from the heights inside the rotor.")
    return notes


def derive_density(data: pd.DataFrame, altitude: float | None) -> list[str]:
    """Add air density to `data`. With no pressure, use the standard one at `altitude` [m]. Return notes on that."""
    if "air_density" in data or "temperature" not in data:
        return []
    pressure: FloatArray | float = standard_pressure(altitude or 0)
    if "pressure" in data:
        pressure = possible_values(data, "pressure")
        pressure_basis = "pressure"
    elif altitude is None:
        pressure_basis = "sea-level pressure (--set read.altitude=METRES gives the hub's altitude)"
    else:
        pressure_basis = f"the standard pressure at {altitude:.0f} m"

    humidity: FloatArray | float = DEFAULT_HUMIDITY
    humidity_basis = f"{DEFAULT_HUMIDITY:.0f}% humidity"
    if "humidity" in data:
        humidity = np.nan_to_num(possible_values(data, "humidity"), nan=DEFAULT_HUMIDITY).clip(max=100)
        humidity_basis = "humidity"
    data["air_density"] = air_density(possible_values(data, "temperature"), pressure, humidity)
    return [f"air_density is derived from temperature, {humidity_basis} and {pressure_basis}."]
