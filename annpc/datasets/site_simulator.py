"""Simulated SCADA data of several turbines with shared weather and wakes, and faults of known size to put into it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from annpc.datasets.simulator import (
    CLIMATE,
    DEFAULT_NOISE,
    RESPONSE,
    ROWS_PER_DAY,
    SOURCE,
    TURBINE,
    red_noise,
    simulate_operation,
    simulate_weather,
    true_power,
)
from annpc.physics.air import STANDARD_DENSITY
from annpc.physics.angles import bearing, signed_angle
from annpc.scada.provenance import Provenance
from annpc.schema import BEARINGS, FloatArray


@dataclass(frozen=True)
class SiteParameters:
    """The simulated site's layout, its wakes, and how each turbine's wind differs from the site's."""

    turbines_per_row: int = 3
    #: Rotor diameters between turbines, and between rows.
    spacing: float = 5
    #: The thrust coefficient below rated power.
    thrust_coefficient: float = 0.75
    #: Metres of wake radius for each metre downwind, for Jensen's wake on land.
    wake_growth: float = 0.075
    #: Standard deviations of a turbine's wind from the site's: as a share of the speed, and in degrees.
    local_speed_deviation: float = 0.04
    local_direction_deviation: float = 3.0
    #: Rows. The correlation time of those differences.
    local_memory: float = 3


SITE = SiteParameters()
_ROTOR_DIAMETER = float(TURBINE.rotor_diameter or 0)


@dataclass(frozen=True)
class Fault:
    """A fault of one turbine from `start` up to `end`, in UTC.

    `size` is in percent for a loss of power or an anemometer's error, and in degrees for an error of direction or for
    the vane. A vane fault is a true yaw error, which costs power and which the vane shows.
    """

    turbine_id: str
    kind: Literal["loss", "anemometer", "direction", "vane"]
    start: str | pd.Timestamp
    end: str | pd.Timestamp
    size: float


def site_layout(turbines: int, prefix: str = "T") -> pd.DataFrame:
    """Return the names and positions [m] of turbines in staggered rows."""
    row, place_in_row = np.divmod(np.arange(turbines), SITE.turbines_per_row)
    stagger = row % 2 / 2
    spacing = SITE.spacing * _ROTOR_DIAMETER
    names = [f"{prefix}{number + 1}" for number in range(turbines)]
    return pd.DataFrame({"turbine_id": names, "east": spacing * (place_in_row + stagger), "north": spacing * row})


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
    random = np.random.default_rng(seed)
    layout = site_layout(turbines, prefix)
    positions = layout[["east", "north"]].to_numpy()
    site_weather = simulate_weather(start, round(days * ROWS_PER_DAY), random)
    tables = []
    for name, position in zip(layout["turbine_id"], positions, strict=True):
        weather = _local_weather(site_weather, positions - position, random).assign(turbine_id=name)
        tables.append(simulate_operation(weather, noise=DEFAULT_NOISE, faults=faults, random=random))
    return Provenance(SOURCE).attach_to(pd.concat(tables, ignore_index=True))


def _local_weather(site_weather: pd.DataFrame, offsets: FloatArray, random: np.random.Generator) -> pd.DataFrame:
    """Return the weather at one turbine. `offsets` has the metres east and north from it to each turbine."""
    row_count = len(site_weather)
    speed_noise = SITE.local_speed_deviation * red_noise(row_count, SITE.local_memory, random)
    direction_noise = SITE.local_direction_deviation * red_noise(row_count, SITE.local_memory, random)
    yaw_error = CLIMATE.yaw_error_deviation * red_noise(row_count, CLIMATE.yaw_error_memory, random)
    waked_speed = site_weather["wind_speed"] * (1 - _wake_deficit(site_weather, offsets))
    return site_weather.assign(
        wind_speed=waked_speed * (1 + speed_noise),
        wind_direction=(site_weather["wind_direction"] + direction_noise) % 360,
        yaw_error=yaw_error,
    )


def _wake_deficit(site_weather: pd.DataFrame, offsets: FloatArray) -> FloatArray:
    """Return the share of wind speed that is lost to the wakes of turbines so far east and north [m].

    Each wake has Jensen's deficit (1 - √(1 - Ct))·(rotor radius / wake radius)² on its centre line, and a Gaussian
    profile across it. The wakes are added in quadrature. Arrays have a row for each neighbour.
    """
    east, north = offsets[offsets.any(axis=1)].T  # without the turbine itself
    distance = np.hypot(east, north)[:, None]
    neighbour_bearing = bearing(east, north)[:, None]
    rotor_radius = _ROTOR_DIAMETER / 2
    wake_radius = rotor_radius + SITE.wake_growth * distance
    angle_off_centre = signed_angle(site_weather["wind_direction"].to_numpy() - neighbour_bearing)
    distance_off_centre = distance * np.radians(angle_off_centre)

    # Thrust falls once the blades pitch.
    speed_ratio = np.minimum(RESPONSE.full_power_speed / site_weather["wind_speed"].to_numpy(), 1)
    thrust = SITE.thrust_coefficient * speed_ratio**3
    centre_deficits = (1 - np.sqrt(1 - thrust)) * (rotor_radius / wake_radius) ** 2
    deficits = centre_deficits * np.exp(-((distance_off_centre / wake_radius) ** 2))
    return np.sqrt((deficits**2).sum(axis=0))


def with_faults(data: pd.DataFrame, *faults: Fault) -> pd.DataFrame:
    """Put faults into any turbines' data, real or simulated."""
    for fault in faults:
        start = pd.to_datetime(fault.start, utc=True)
        end = pd.to_datetime(fault.end, utc=True)
        affected = (data["turbine_id"] == fault.turbine_id) & data["time"].between(start, end, inclusive="left")
        size = fault.size * affected  # zero in the other rows
        if fault.kind == "loss":
            data = data.assign(power=data["power"] * (1 - size / 100))
        elif fault.kind == "anemometer":
            data = data.assign(wind_speed=data["wind_speed"] * (1 + size / 100))
        elif fault.kind == "direction":
            data = data.assign(**{name: (data[name] + size) % 360 for name in BEARINGS if name in data})
        else:
            data = _with_extra_yaw_error(data, size)
    return data


def _with_extra_yaw_error(data: pd.DataFrame, degrees: pd.Series) -> pd.DataFrame:
    """Add to the yaw error, and take off the share of power that the simulated turbine would lose in the same wind."""
    conditions = data[["wind_speed", "yaw_error"]].fillna(0)
    conditions = conditions.assign(
        air_density=STANDARD_DENSITY,
        wind_shear=CLIMATE.mean_shear,
        wind_direction=0.0,
        turbulence_intensity=CLIMATE.median_turbulence,
    )
    power_before = true_power(conditions)
    power_after = true_power(conditions.assign(yaw_error=conditions["yaw_error"] + degrees))
    remaining_share = np.divide(power_after, power_before, out=np.ones(len(data)), where=power_before > 0)
    return data.assign(power=data["power"] * remaining_share, yaw_error=signed_angle(data["yaw_error"] + degrees))
