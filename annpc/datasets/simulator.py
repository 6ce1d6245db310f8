"""Simulated 10-minute SCADA data of one turbine, whose true power is known, for examples and tests.

The weather is drawn first, then the power that it gives, then noise, and then any faults. The order of the random draws
is fixed, so that a seed always gives the same table.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr

from annpc.datasets.simulated_faults import add_faults
from annpc.errors import AnnpcError
from annpc.physics.air import air_density, normalise_wind_speed
from annpc.physics.angles import signed_angle
from annpc.scada.provenance import Provenance
from annpc.scada.weather import with_weather
from annpc.schema import FloatArray
from annpc.turbine import Turbine

SOURCE = "Simulated data: no real turbine."
TURBINE = Turbine(rated_power=2000, cut_in=3, rated_speed=13, cut_out=25, rotor_diameter=90, hub_height=80)
ROWS_PER_DAY = 144
#: The standard deviation of power below rated, as a share of itself.
DEFAULT_NOISE = 0.03


@dataclass(frozen=True)
class Climate:
    """The simulated weather. A deviation is a standard deviation, and a memory is a correlation time in rows."""

    #: The Weibull distribution of wind speed: scale [m/s] and shape.
    weibull_scale: float = 8.5
    weibull_shape: float = 2.1
    speed_memory: float = 100
    #: °C. The temperature follows a cosine over the year, with noise on top.
    mean_temperature: float = 10
    seasonal_amplitude: float = 9
    coldest_day_of_year: int = 20
    temperature_deviation: float = 5
    temperature_memory: float = 200
    #: hPa.
    mean_pressure: float = 1000
    pressure_deviation: float = 9
    pressure_memory: float = 400
    #: Turbulence intensity is log-normal.
    median_turbulence: float = 0.11
    log_turbulence_deviation: float = 0.3
    turbulence_memory: float = 20
    #: The power-law exponent.
    mean_shear: float = 0.2
    shear_deviation: float = 0.1
    shear_memory: float = 40
    #: Degrees.
    prevailing_direction: float = 240
    direction_deviation: float = 95
    direction_memory: float = 150
    #: Degrees.
    yaw_error_deviation: float = 7
    yaw_error_memory: float = 3


@dataclass(frozen=True)
class TurbineResponse:
    """How the simulated turbine responds to the weather."""

    #: m/s. A steady wind gives rated power from here. Turbulence rounds the knee, so the rated speed is higher.
    full_power_speed: float = 11.0
    #: The share of effective wind speed that is lost for each unit of shear exponent over the mean.
    shear_effect: float = 0.08
    #: The share of effective wind speed that the terrain adds in the prevailing direction, and takes in the opposite.
    terrain_effect: float = 0.02
    #: The effective wind speed goes with this power of the yaw error's cosine, so power goes with its square.
    yaw_exponent: float = 2 / 3
    #: Degrees. Larger yaw errors are clipped, which keeps the cosine positive.
    max_yaw_error: float = 89
    #: The number of Gauss-Hermite points with which the steady curve is averaged over turbulence.
    quadrature_points: int = 21

    #: Degrees of pitch for each m/s over the full-power speed, and the pitch above cut-out.
    pitch_slope: float = 2
    feathered_pitch: float = 90

    #: Rows. Half of the noise's variance has this correlation time, and the other half is white.
    noise_memory: float = 18
    #: The controller removes this share of the noise at rated power. It sets in with this power of the load.
    noise_damping: float = 0.95
    noise_damping_exponent: int = 6


CLIMATE = Climate()
RESPONSE = TurbineResponse()


def simulate_scada(
    days: float = 365, *, seed: int = 0, faults: bool = False, noise: float = DEFAULT_NOISE, start: str = "2020-01-01"
) -> pd.DataFrame:
    """Simulate 10-minute data of a 2000 kW turbine, with all six inputs. Weather and noise are autocorrelated.

    Parameters
    ----------
    days, start
        How long [days], and from which UTC time.
    seed
        The same seed gives the same table.
    faults
        Add stops, curtailment and bad readings. The column `fault` then names each row's.
    noise
        The deviation of power below rated, as a share of itself.

    Returns
    -------
    DataFrame
        As `read_scada` returns it, with `true_power` [kW]: the power without noise or faults.

    Examples
    --------
    >>> len(annpc.datasets.simulate_scada(days=2))
    288
    """
    row_count = round(days * ROWS_PER_DAY)
    if row_count < 1 or noise < 0:
        raise AnnpcError(f"days must be above zero and noise not below it; they are {days} and {noise}.")
    random = np.random.default_rng(seed)
    weather = simulate_weather(start, row_count, random)
    return simulate_operation(weather, noise=noise, faults=faults, random=random)


def simulate_weather(start: str, row_count: int, random: np.random.Generator) -> pd.DataFrame:
    """Return 10-minute rows of wind and air from this UTC time on."""
    climate = CLIMATE
    time = pd.date_range(start, periods=row_count, freq="10min", tz="UTC", unit="us")

    # The normal distribution function makes the noise uniform, and the inverse Weibull one makes that a wind speed.
    exceedance = ndtr(red_noise(row_count, climate.speed_memory, random))
    speed = climate.weibull_scale * (-np.log(exceedance)) ** (1 / climate.weibull_shape)

    season_angle = 2 * np.pi * (time.day_of_year.to_numpy() - climate.coldest_day_of_year) / 365
    temperature = climate.mean_temperature - climate.seasonal_amplitude * np.cos(season_angle)
    temperature += climate.temperature_deviation * red_noise(row_count, climate.temperature_memory, random)
    pressure = climate.pressure_deviation * red_noise(row_count, climate.pressure_memory, random)
    pressure += climate.mean_pressure

    log_turbulence = climate.log_turbulence_deviation * red_noise(row_count, climate.turbulence_memory, random)
    shear = climate.mean_shear + climate.shear_deviation * red_noise(row_count, climate.shear_memory, random)
    direction_offset = climate.direction_deviation * red_noise(row_count, climate.direction_memory, random)
    yaw_error = climate.yaw_error_deviation * red_noise(row_count, climate.yaw_error_memory, random)
    columns = {
        "time": time,
        "turbine_id": "simulated",
        "wind_speed": speed,
        "air_density": air_density(temperature, pressure),
        "turbulence_intensity": climate.median_turbulence * np.exp(log_turbulence),
        "wind_shear": shear,
        "wind_direction": (climate.prevailing_direction + direction_offset) % 360,
        "yaw_error": signed_angle(yaw_error),
        "temperature": temperature,
        "pressure": pressure,
    }
    return pd.DataFrame(columns, copy=False)


def simulate_operation(data: pd.DataFrame, noise: float, faults: bool, random: np.random.Generator) -> pd.DataFrame:
    """Return a table of weather with the turbine's power and pitch, and the weather columns. `data` is changed too."""
    _add_power_and_pitch(data, noise, random)
    if faults:
        add_faults(data, TURBINE.rated_power, days=len(data) / ROWS_PER_DAY, random=random)
    return Provenance(SOURCE).attach_to(with_weather(data))


def _add_power_and_pitch(data: pd.DataFrame, noise: float, random: np.random.Generator) -> None:
    exact_power = true_power(data)
    slow_noise = red_noise(len(data), RESPONSE.noise_memory, random)
    unit_noise = np.sqrt(0.5) * (slow_noise + random.standard_normal(len(data)))
    load = exact_power / TURBINE.rated_power
    undamped_share = 1 - RESPONSE.noise_damping * load**RESPONSE.noise_damping_exponent
    data.insert(2, "power", exact_power * (1 + noise * unit_noise * undamped_share))

    speed = data["wind_speed"].to_numpy()
    regulating_pitch = RESPONSE.pitch_slope * np.maximum(speed - RESPONSE.full_power_speed, 0)
    data["pitch"] = np.where(speed > TURBINE.speeds[2], RESPONSE.feathered_pitch, regulating_pitch)
    data["true_power"] = exact_power


def true_power(data: pd.DataFrame) -> FloatArray:
    """Return the simulated turbine's power [kW], free of noise.

    In a steady wind, power rises with the cube of the effective speed from cut-in to rated power. Turbulence averages
    that curve over a normal distribution of speeds.
    """
    cut_in, _, cut_out = TURBINE.speeds
    speed = _effective_speed(data)
    turbulence = data["turbulence_intensity"].to_numpy()
    nodes, weights = np.polynomial.hermite_e.hermegauss(RESPONSE.quadrature_points)
    load = np.zeros(len(data))
    for node, weight in zip(nodes, weights / weights.sum(), strict=True):
        gust = speed * (1 + node * turbulence)
        steady_load = (gust * gust * gust - cut_in**3) / (RESPONSE.full_power_speed**3 - cut_in**3)
        load += weight * np.clip(steady_load, 0, 1)
    return TURBINE.rated_power * load * (data["wind_speed"].to_numpy() <= cut_out)


def _effective_speed(data: pd.DataFrame) -> FloatArray:
    """Return the wind speed [m/s], scaled for air density, shear, the terrain in that direction, and yaw error."""
    speed = normalise_wind_speed(data["wind_speed"], data["air_density"])
    extra_shear = data["wind_shear"].to_numpy() - CLIMATE.mean_shear
    speed = speed * (1 - RESPONSE.shear_effect * extra_shear)
    off_prevailing = np.radians(data["wind_direction"].to_numpy() - CLIMATE.prevailing_direction)
    speed = speed * (1 + RESPONSE.terrain_effect * np.cos(off_prevailing))
    yaw_error = data["yaw_error"].to_numpy().clip(-RESPONSE.max_yaw_error, RESPONSE.max_yaw_error)
    return speed * np.cos(np.radians(yaw_error)) ** RESPONSE.yaw_exponent


def red_noise(row_count: int, memory: float, random: np.random.Generator) -> FloatArray:
    """Return first-order autoregressive noise of unit variance, whose correlation falls to 1/e over `memory` rows."""
    from scipy.signal import lfilter  # it takes long to load, and every command loads this module

    correlation = np.exp(-1 / memory)
    innovations = random.standard_normal(row_count) * np.sqrt(1 - correlation**2)
    innovations[0] = random.standard_normal()  # so that the first row has unit variance too
    return lfilter([1], [1, -correlation], innovations)
