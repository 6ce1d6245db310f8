"""Stops, curtailment, icing and bad readings for one simulated turbine, with a label on each row that they change.

The labels are the names of cleaning's flags, so that tests can compare the two.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.schema import OK, BoolArray, IntArray


@dataclass(frozen=True)
class FaultParameters:
    """How often each fault occurs, in which rows it can, and how large it is. Ranges are drawn from uniformly."""

    #: Rows. An episode lasts from 2 to 12 hours.
    episode_rows: tuple[int, int] = (12, 72)

    #: A stop every so many days, in rows over this share of rated. It draws up to so many kW, at this pitch [°].
    days_between_stops: float = 10
    min_power_for_stop: float = 0.03
    max_idle_consumption: float = 3
    stopped_pitch: float = 88

    #: A curtailment every so many days, in rows over this share of rated, so that the limit always costs power.
    days_between_curtailments: float = 10
    min_power_for_curtailment: float = 0.75
    #: The limit and the deviation of power about it, as shares of rated, and the pitch [°] that it adds.
    curtailment_limit: tuple[float, float] = (0.3, 0.65)
    curtailment_noise: float = 0.001
    curtailment_pitch: float = 8

    #: Icing every so many days, in rows under this temperature [°C] and over this share of rated.
    days_between_icings: float = 30
    max_temperature_for_icing: float = 0
    min_power_for_icing: float = 0.1
    #: The share of the power that is left.
    iced_power_share: tuple[float, float] = (0.4, 0.7)

    #: A stuck anemometer every so many days, above this speed [m/s], for at least so many consecutive rows.
    days_between_stuck_sensors: float = 30
    min_speed_for_stuck_sensor: float = 4
    min_stuck_rows: int = 12

    #: The share of rows with a spike in power, and its size as a share of rated.
    spike_share: float = 0.002
    spike_size: tuple[float, float] = (0.3, 0.7)
    #: The share of rows with no power reading.
    missing_share: float = 0.002


FAULTS = FaultParameters()


def add_faults(data: pd.DataFrame, rated_power: float, days: float, random: np.random.Generator) -> None:
    """Put faults into a table of so many days, in place, and add the column `fault` that names each row's."""
    signals = _FaultySignals(data, rated_power, days, random)
    signals.add_stops()
    signals.add_curtailment()
    signals.add_icing(data["temperature"].to_numpy() < FAULTS.max_temperature_for_icing)
    signals.add_stuck_anemometer()
    signals.add_spikes_and_gaps()
    data["wind_speed"] = signals.speed
    data["power"] = signals.power
    data["pitch"] = signals.pitch
    data["fault"] = signals.labels


class _FaultySignals:
    """Copies of the signals that faults change, and each row's label."""

    def __init__(self, data: pd.DataFrame, rated_power: float, days: float, random: np.random.Generator) -> None:
        self.speed = data["wind_speed"].to_numpy(copy=True)
        self.power = data["power"].to_numpy(copy=True)
        self.pitch = data["pitch"].to_numpy(copy=True)
        self.labels = np.full(len(data), OK, dtype=object)
        self.rated_power = rated_power
        self.days = days
        self.random = random

    def add_stops(self) -> None:
        eligible = self.power > FAULTS.min_power_for_stop * self.rated_power
        for rows in self._episodes(FAULTS.days_between_stops, eligible):
            self.power[rows] = -FAULTS.max_idle_consumption * self.random.random(len(rows))
            self.pitch[rows] = FAULTS.stopped_pitch
            self.labels[rows] = "stopped"

    def add_curtailment(self) -> None:
        eligible = self.power > FAULTS.min_power_for_curtailment * self.rated_power
        for rows in self._episodes_without_overlap(FAULTS.days_between_curtailments, eligible):
            limit = self.random.uniform(*FAULTS.curtailment_limit) * self.rated_power
            noise = FAULTS.curtailment_noise * self.rated_power * self.random.standard_normal(len(rows))
            self.power[rows] = limit + noise
            self.pitch[rows] += FAULTS.curtailment_pitch
            self.labels[rows] = "curtailment"

    def add_icing(self, cold: BoolArray) -> None:
        eligible = cold & (self.power > FAULTS.min_power_for_icing * self.rated_power)
        for rows in self._episodes_without_overlap(FAULTS.days_between_icings, eligible):
            self.power[rows] *= self.random.uniform(*FAULTS.iced_power_share)
            self.pitch[rows] = 0
            self.labels[rows] = "icing"

    def add_stuck_anemometer(self) -> None:
        eligible = self.speed > FAULTS.min_speed_for_stuck_sensor
        for rows in self._episodes_without_overlap(FAULTS.days_between_stuck_sensors, eligible):
            is_consecutive = rows[-1] - rows[0] < len(rows)
            if is_consecutive and len(rows) >= FAULTS.min_stuck_rows:
                self.speed[rows] = self.speed[rows[0]]
                self.labels[rows] = "stuck_sensor"

    def add_spikes_and_gaps(self) -> None:
        healthy = self.labels == OK
        spikes = healthy & (self.random.random(len(healthy)) < FAULTS.spike_share)
        sizes = self.rated_power * self.random.uniform(*FAULTS.spike_size, size=spikes.sum())
        self.power[spikes] = (self.power[spikes] + sizes) % self.rated_power  # wraps, to stay within range
        self.labels[spikes] = "outlier"
        gaps = healthy & (self.random.random(len(healthy)) < FAULTS.missing_share)
        self.power[gaps] = np.nan
        self.labels[gaps] = "missing"

    def _episodes(self, days_between: float, eligible: BoolArray) -> list[IntArray]:
        """Draw episodes that start at an eligible row, and return the eligible rows of each."""
        possible_starts = np.flatnonzero(eligible)
        count = min(len(possible_starts), int(np.ceil(self.days / days_between)))
        episodes = []
        for start in self.random.choice(possible_starts, count, replace=False):
            length = self.random.integers(*FAULTS.episode_rows)
            rows = np.arange(start, min(start + length, len(eligible)))
            episodes.append(rows[eligible[rows]])
        return episodes

    def _episodes_without_overlap(self, days_between: float, eligible: BoolArray) -> Iterator[IntArray]:
        """Yield the episodes whose rows have no fault when their turn comes."""
        for rows in self._episodes(days_between, eligible):
            if (self.labels[rows] == OK).all():
                yield rows
