"""Inputs that follow from other signals. A measured column is never replaced."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from annpc.physics.air import air_density, standard_pressure
from annpc.physics.angles import signed_angle
from annpc.physics.shear import rotor_equivalent_ratio, shear_exponent, shear_gradient
from annpc.schema import AT_HEIGHT, ROTOR_EQUIVALENT, FloatArray, signal


def possible(data: pd.DataFrame, column: str) -> FloatArray:
    """Return a column with NaN in place of what cannot be real."""
    values = data[column].to_numpy(float)
    return np.where(signal(column.partition("@")[0]).impossible(values), np.nan, values)


def derive_from_wind(data: pd.DataFrame, shear: str, ratings: Mapping[str, Any]) -> list[str]:
    """Add turbulence, yaw error and shear, which need signals from one place. Return what was done."""
    notes = []
    if "turbulence_intensity" not in data and {"wind_speed", "wind_speed_std"} <= set(data):
        speed = possible(data, "wind_speed")
        ratio = possible(data, "wind_speed_std") / np.maximum(speed, 1e-3)
        data["turbulence_intensity"] = np.minimum(ratio, 1)  # in a calm the ratio means nothing
        notes.append("turbulence_intensity is wind_speed_std / wind_speed.")
    if "yaw_error" not in data and {"wind_direction", "nacelle_position"} <= set(data):
        data["yaw_error"] = signed_angle(possible(data, "wind_direction") - possible(data, "nacelle_position"))
        notes.append("yaw_error is wind_direction - nacelle_position.")

    columns = [name for name in data if name.startswith(AT_HEIGHT)]
    if len(columns) > 1:
        heights = np.array([float(name.removeprefix(AT_HEIGHT)) for name in columns])
        speeds = np.column_stack([possible(data, name) for name in columns])
        if "wind_shear" not in data:
            measure = shear_exponent if shear == "exponent" else shear_gradient
            data["wind_shear"] = measure(speeds, heights).clip(signal("wind_shear").low, signal("wind_shear").high)
            notes.append(f"wind_shear is the {shear} over {', '.join(f'{h:g}' for h in sorted(heights))} m.")
        hub, diameter = ratings.get("hub_height"), ratings.get("rotor_diameter")
        if hub and diameter and "wind_speed" in data and np.sum(np.abs(heights - hub) <= diameter / 2) >= 3:
            ratio = rotor_equivalent_ratio(np.where(speeds > 0, speeds, np.nan), heights, hub, diameter)
            data[ROTOR_EQUIVALENT] = data["wind_speed"] * ratio
            notes.append(f"{ROTOR_EQUIVALENT} is derived from the heights inside the rotor.")
    for name in columns:
        del data[name]
    return notes


def derive_density(data: pd.DataFrame, altitude: float | None) -> list[str]:
    """Add air density. Return what was done."""
    if "air_density" in data or "temperature" not in data:
        return []
    pressure: FloatArray | float = standard_pressure(altitude or 0)
    if "pressure" in data:
        pressure, basis = possible(data, "pressure"), "pressure"
    elif altitude is None:
        basis = "sea-level pressure (--set read.altitude=METRES gives the hub's altitude)"
    else:
        basis = f"the standard pressure at {altitude:.0f} m"
    humid = "humidity" in data
    humidity = np.nan_to_num(possible(data, "humidity"), nan=50).clip(max=100) if humid else 50.0
    data["air_density"] = air_density(possible(data, "temperature"), pressure, humidity)
    return [f"air_density is derived from temperature, {'' if humid else '50% '}humidity and {basis}."]
