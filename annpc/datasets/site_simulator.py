"""A simulated site: shared weather, wakes, and sensor faults of known size."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from annpc.datasets.simulator import ROWS_A_DAY, SOURCE, TURBINE, operated, red_noise, true_power, weather
from annpc.physics.angles import bearing, signed_angle
from annpc.scada.provenance import Provenance
from annpc.schema import FloatArray

_ROTOR = float(TURBINE.rotor_diameter or 0)
_SPACING = 5 * _ROTOR
_THRUST, _WAKE_GROWTH = 0.75, 0.075  # for Jensen's wake, on land
_LOCAL_WIND = 0.04  # the deviation of one turbine's wind from the site's
_LOCAL_DIRECTION = 3.0


@dataclass(frozen=True)
class Fault:
    """`size` is in percent for a loss or an anemometer, and in degrees for north or the vane.

    A vane fault is a true yaw error, which costs power and which the vane shows.
    """

    turbine_id: str
    kind: Literal["loss", "anemometer", "direction", "vane"]
    start: str | pd.Timestamp
    end: str | pd.Timestamp
    size: float


def site_layout(turbines: int, prefix: str = "T") -> pd.DataFrame:
    """Return turbines in staggered rows of three [m]."""
    row, place = np.divmod(np.arange(turbines), 3)
    names = [f"{prefix}{number + 1}" for number in range(turbines)]
    return pd.DataFrame({"turbine_id": names, "east": _SPACING * (place + row % 2 / 2), "north": _SPACING * row})


def simulate_site(
    turbines: int = 4,
    days: float = 365,
    *,
    seed: int = 0,
    faults: bool = False,
    start: str = "2020-01-01",
    prefix: str = "T",
) -> pd.DataFrame:
    """Return the turbines of `site_layout` as `simulate_scada` returns one. `with_faults` adds those of sensors."""
    random, layout = np.random.default_rng(seed), site_layout(turbines, prefix)
    site = weather(pd.date_range(start, periods=round(days * ROWS_A_DAY), freq="10min", tz="UTC", unit="us"), random)
    points, parts = layout[["east", "north"]].to_numpy(), []
    for name, point in zip(layout["turbine_id"], points, strict=True):
        gusts, veering, yaw = (red_noise(len(site), 3, random) for _ in range(3))
        own = site.assign(
            turbine_id=name,
            wind_speed=site["wind_speed"] * (1 - _wake_deficit(points - point, site)) * (1 + _LOCAL_WIND * gusts),
            wind_direction=(site["wind_direction"] + _LOCAL_DIRECTION * veering) % 360,
            yaw_error=7 * yaw,
        )
        parts.append(operated(own, 0.03, faults, random))
    return Provenance(SOURCE).on(pd.concat(parts, ignore_index=True))


def with_faults(data: pd.DataFrame, *faults: Fault) -> pd.DataFrame:
    """Put faults into any turbines' data, real or simulated."""
    for fault in faults:
        start, end = (pd.to_datetime(time, utc=True) for time in (fault.start, fault.end))
        size = fault.size * ((data["turbine_id"] == fault.turbine_id) & data["time"].between(start, end, "left"))
        if fault.kind == "loss":
            data = data.assign(power=data["power"] * (1 - size / 100))
        elif fault.kind == "anemometer":
            data = data.assign(wind_speed=data["wind_speed"] * (1 + size / 100))
        elif fault.kind == "direction":
            names = data.columns.intersection(["wind_direction", "nacelle_position"])
            data = data.assign(**{name: (data[name] + size) % 360 for name in names})
        else:
            data = _misaligned(data, size)
    return data


def _misaligned(data: pd.DataFrame, degrees: pd.Series) -> pd.DataFrame:
    """The loss is that of the simulated turbine in the same wind."""
    usual = {"air_density": 1.225, "wind_shear": 0.2, "wind_direction": 0.0, "turbulence_intensity": 0.11}
    plain = data[["wind_speed", "yaw_error"]].fillna(0).assign(**usual)
    aligned, askew = (true_power(plain.assign(yaw_error=plain["yaw_error"] + extra)) for extra in (0, degrees))
    kept = np.divide(askew, aligned, out=np.ones(len(data)), where=aligned > 0)
    return data.assign(power=data["power"] * kept, yaw_error=signed_angle(data["yaw_error"] + degrees))


def _wake_deficit(others: FloatArray, site: pd.DataFrame) -> FloatArray:
    """Add up in quadrature the wakes of turbines so far east and north. Thrust falls once they pitch."""
    others = others[others.any(axis=1)]
    distance, towards = np.hypot(*others.T)[:, None], bearing(*others.T)[:, None]
    radius = _ROTOR / 2 + _WAKE_GROWTH * distance
    aside = distance * np.radians(signed_angle(site["wind_direction"].to_numpy() - towards))
    thrust = _THRUST * np.minimum(11 / site["wind_speed"].to_numpy(), 1) ** 3
    deficits = (1 - np.sqrt(1 - thrust)) * (_ROTOR / 2 / radius) ** 2 * np.exp(-((aside / radius) ** 2))
    return np.sqrt((deficits**2).sum(axis=0))
