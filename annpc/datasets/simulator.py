"""Simulated SCADA data, whose truth is known."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from annpc.errors import AnnpcError
from annpc.physics.air import air_density, normalise_wind_speed
from annpc.physics.angles import signed_angle
from annpc.scada.provenance import Provenance
from annpc.scada.weather import with_weather
from annpc.schema import OK, FloatArray
from annpc.turbine import Turbine

SOURCE = "Simulated data: no real turbine."
TURBINE = Turbine(rated_power=2000, cut_in=3, rated_speed=13, cut_out=25, rotor_diameter=90, hub_height=80)
ROWS_A_DAY = 144
_FULL_POWER_SPEED = 11.0  # in steady wind; turbulence rounds the knee


def simulate_scada(
    days: float = 365, *, seed: int = 0, faults: bool = False, noise: float = 0.03, start: str = "2020-01-01"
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
    rows = round(days * ROWS_A_DAY)
    if rows < 1 or noise < 0:
        raise AnnpcError(f"days must be above zero and noise not below it; they are {days} and {noise}.")
    random = np.random.default_rng(seed)
    time = pd.date_range(start, periods=rows, freq="10min", tz="UTC", unit="us")
    return operated(weather(time, random), noise, faults, random)


def operated(data: pd.DataFrame, noise: float, faults: bool, random: np.random.Generator) -> pd.DataFrame:
    """Add what a turbine does in this weather."""
    rows, true = len(data), true_power(data)
    share = true / TURBINE.rated_power
    scatter = np.sqrt(0.5) * (red_noise(rows, 18, random) + random.standard_normal(rows))
    data.insert(2, "power", true * (1 + noise * scatter * (1 - 0.95 * share**6)))
    data["pitch"] = np.where(data["wind_speed"] > 25, 90, 2 * np.maximum(data["wind_speed"] - 11, 0))
    data["true_power"] = true
    if faults:
        _add_faults(data, random)
    return Provenance(SOURCE).on(with_weather(data))


def true_power(data: pd.DataFrame) -> FloatArray:
    """Return the simulated turbine's power [kW], free of noise.

    Density, shear, a terrain effect by direction and yaw error each scale the wind that the rotor feels.
    Turbulence then averages the steady curve over a normal spread of speeds.
    """
    speed = normalise_wind_speed(data["wind_speed"], data["air_density"])
    speed = speed * (1 - 0.08 * (data["wind_shear"].to_numpy() - 0.2))
    speed = speed * (1 + 0.02 * np.cos(np.radians(data["wind_direction"].to_numpy() - 240)))
    speed = speed * np.cos(np.radians(data["yaw_error"].to_numpy().clip(-89, 89))) ** (2 / 3)
    turbulence = data["turbulence_intensity"].to_numpy()
    nodes, weights = np.polynomial.hermite_e.hermegauss(21)
    share = np.zeros(len(data))
    for node, weight in zip(nodes, weights / weights.sum(), strict=True):
        gust = speed * (1 + node * turbulence)
        share += weight * np.clip((gust * gust * gust - 27) / (_FULL_POWER_SPEED**3 - 27), 0, 1)
    return TURBINE.rated_power * share * (data["wind_speed"].to_numpy() <= 25)


def red_noise(rows: int, memory: float, random: np.random.Generator) -> FloatArray:
    """Return standard normal noise that forgets itself over `memory` rows."""
    from scipy.signal import lfilter  # it takes long to load, and every command loads this module

    keep = np.exp(-1 / memory)
    shocks = random.standard_normal(rows) * np.sqrt(1 - keep**2)
    shocks[0] = random.standard_normal()
    return lfilter([1], [1, -keep], shocks)


def weather(time: pd.DatetimeIndex, random: np.random.Generator) -> pd.DataFrame:
    def wander(memory: float) -> FloatArray:
        return red_noise(len(time), memory, random)

    speed = 8.5 * (-np.log(ndtr(wander(100)))) ** (1 / 2.1)
    temperature = 10 - 9 * np.cos(2 * np.pi * (time.day_of_year.to_numpy() - 20) / 365) + 5 * wander(200)
    pressure = 1000 + 9 * wander(400)
    return pd.DataFrame(
        {
            "time": time,
            "turbine_id": "simulated",
            "wind_speed": speed,
            "air_density": air_density(temperature, pressure),
            "turbulence_intensity": 0.11 * np.exp(0.3 * wander(20)),
            "wind_shear": 0.2 + 0.1 * wander(40),
            "wind_direction": (240 + 95 * wander(150)) % 360,
            "yaw_error": signed_angle(7 * wander(3)),
            "temperature": temperature,
            "pressure": pressure,
        }
    )


def _add_faults(data: pd.DataFrame, random: np.random.Generator) -> None:
    """Put faults in place. A row counts as faulty only where the fault changes what is recorded."""
    rows, rated = len(data), TURBINE.rated_power
    speed, power, pitch = (data[name].to_numpy(copy=True) for name in ("wind_speed", "power", "pitch"))
    fault = np.full(rows, OK, dtype=object)

    def episodes(every_days: float, possible: np.ndarray) -> list[np.ndarray]:
        starts = np.flatnonzero(possible)
        count = min(len(starts), int(np.ceil(rows / ROWS_A_DAY / every_days)))
        spans = [
            np.arange(first, min(first + random.integers(12, 72), rows))
            for first in random.choice(starts, count, replace=False)
        ]
        return [span[possible[span]] for span in spans]

    def healthy(*spans: np.ndarray) -> bool:
        return all((fault[span] == OK).all() for span in spans)

    for span in episodes(10, power > 0.03 * rated):
        power[span], pitch[span], fault[span] = -3 * random.random(len(span)), 88, "stopped"
    for span in filter(healthy, episodes(10, power > 0.75 * rated)):
        limit = random.uniform(0.3, 0.65) * rated
        power[span] = limit + 0.001 * rated * random.standard_normal(len(span))
        pitch[span], fault[span] = pitch[span] + 8, "curtailment"
    cold = (data["temperature"].to_numpy() < 0) & (power > 0.1 * rated)
    for span in filter(healthy, episodes(30, cold)):
        power[span], pitch[span], fault[span] = power[span] * random.uniform(0.4, 0.7), 0, "icing"
    for span in filter(healthy, episodes(30, speed > 4)):
        if len(span) >= 12 and span[-1] - span[0] < len(span):
            speed[span], fault[span] = speed[span[0]], "stuck_sensor"
    spikes = (random.random(rows) < 0.002) & (fault == OK)
    power[spikes] = (power[spikes] + rated * random.uniform(0.3, 0.7, spikes.sum())) % rated
    gaps = (random.random(rows) < 0.002) & (fault == OK)
    power[gaps], fault[spikes], fault[gaps] = np.nan, "outlier", "missing"
    data["wind_speed"], data["power"], data["pitch"], data["fault"] = speed, power, pitch, fault
