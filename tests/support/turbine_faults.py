"""Faults of a turbine that bend its curve in known ways. Each takes a table, the rows to change, and a size."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq


def _with_power(data, rows, factor):
    return data.assign(power=data["power"].mask(rows & (data["power"] > 0), data["power"] * factor))


def _rated(data):
    return data["power"].quantile(0.9995)


def partial_load(data, rows, size):
    """Take a share off the power, which fades to nothing over the last fifth up to rated."""
    rated = _rated(data)
    return _with_power(data, rows, 1 - size * ((rated - data["power"]) / (0.2 * rated)).clip(0, 1))


def proportional(data, rows, size):
    return _with_power(data, rows, 1 - size)


def rated_power(data, rows, size):
    return data.assign(power=data["power"].mask(rows, data["power"].clip(upper=(1 - size) * _rated(data))))


def pitch_moved(data, rows, degrees):
    """Move the fine pitch, to which the blades go at partial load."""
    fine_pitch = data["pitch"][data["power"].between(0.2 * _rated(data), 0.5 * _rated(data))].median()
    moved = np.maximum(data["pitch"] + min(degrees, 0), fine_pitch + degrees)
    return data.assign(pitch=data["pitch"].mask(rows, moved))


def rotor_moved(data, rows, percent):
    return data.assign(rotor_speed=data["rotor_speed"].mask(rows, data["rotor_speed"] * (1 + percent / 100)))


def pitch(data, rows, size):
    return partial_load(pitch_moved(data, rows, 2), rows, size)


def rotor_speed(data, rows, size):
    return partial_load(rotor_moved(data, rows, -5), rows, size)


def yaw(data, rows, size):
    """The nacelle stands 10° off the wind, and the vane shows it."""
    turned = {"nacelle_position": data["nacelle_position"].mask(rows, (data["nacelle_position"] - 10) % 360)}
    if "yaw_error" in data:
        turned["yaw_error"] = data["yaw_error"].mask(rows, data["yaw_error"] + 10)
    return partial_load(data.assign(**turned), rows, size)


def sector(data, rows, size):
    """The loss lies in the 60° that hold the most energy."""
    within = {start: (data["wind_direction"] - start) % 360 < 60 for start in range(5, 360, 30)}
    best = max(within, key=lambda start: data["power"][rows & within[start]].sum())
    return partial_load(data, rows & within[best], size)


def time_of_day(data, rows, size):
    return partial_load(data, rows & ~data["time"].dt.hour.between(6, 21), size)


#: By signature: the fault, and the signal that it needs.
FAULTS = {
    "partial_load": (partial_load, "power"),
    "rated_power": (rated_power, "power"),
    "proportional": (proportional, "power"),
    "pitch": (pitch, "pitch"),
    "rotor_speed": (rotor_speed, "rotor_speed"),
    "yaw": (yaw, "nacelle_position"),
    "sector": (sector, "wind_direction"),
    "time_of_day": (time_of_day, "power"),
}


def costing(signature, data, rows, share):
    """Return the table with this fault in these rows, at the size that costs this share of their energy."""
    fault, _ = FAULTS[signature]
    energy = data["power"][rows].clip(lower=0).sum()
    size = brentq(
        lambda size: 1 - fault(data, rows, size)["power"][rows].clip(lower=0).sum() / energy - share,
        0,
        0.95,
        xtol=0.002,
    )
    return fault(data, rows, size)


def declining(data, rows, percent_a_year):
    years = (data["time"] - data["time"].min()) / pd.Timedelta(days=365.25)
    return _with_power(data, rows, 1 - percent_a_year / 100 * years)
