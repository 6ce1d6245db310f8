"""The wind speed and direction at a turbine, blended from whichever of its neighbours have data.

Each neighbour gives two wind speeds: the one that its power implies, and the one that its anemometer measures. A
speed-up model converts each to the turbine's own position, and the neighbours are then averaged, weighted by how
accurate each is in that direction. `neighbour_model` refines this blend into an estimate of power.

Speeds are in m/s, and power is a share of rated power. A two-dimensional array has a row for each neighbour.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from annpc.schema import FloatArray
from annpc.site.averages import stack_column, weighted_mean
from annpc.site.common_direction import common_direction, north_offsets
from annpc.site.reference_signals import ReferenceSignals
from annpc.site.speed_up import SpeedUpModel, power_curve_of, wind_speed_from_power

#: Shares of rated power. A neighbour that idles as in a calm, at or under the first, while another produces more than
#: the second, has an iced or failing anemometer.
MAX_IDLE_POWER = 0.005
MIN_CLEARLY_RUNNING_POWER = 0.15
#: An anemometer is taken to be iced if it differs from the wind speed that its turbine's power implies by more than
#: this share of that speed, plus this margin in m/s.
MAX_ANEMOMETER_DEVIATION = 0.2
ANEMOMETER_MARGIN = 1

_SIGNAL_COLUMNS = ["power", "wind_speed", "wind_direction", "steady_direction", "air_density", "wind_shear"]


@dataclass(frozen=True)
class NeighbourSignals:
    """The neighbours' signals at a series of times, with NaN for whatever is missing or implausible."""

    #: The wind speed that each neighbour's power implies. It is NaN unless the neighbour runs freely.
    speed_from_power: FloatArray
    #: The wind speed that each neighbour's anemometer measures.
    anemometer_speed: FloatArray
    #: Means over the neighbours.
    direction: FloatArray
    air_density: FloatArray
    wind_shear: FloatArray

    @classmethod
    def from_tables(cls, tables: list[pd.DataFrame], curves: FloatArray, direction_offsets: FloatArray) -> Self:
        """`tables` share one index and have power as a share of rated. The rest is as in `NeighbourEnsemble`."""
        power = stack_column(tables, "power")
        anemometer_speed = stack_column(tables, "wind_speed")
        speed_from_power = np.array(
            [wind_speed_from_power(table, curve) for table, curve in zip(tables, curves, strict=True)]
        )

        false_calm = (power <= MAX_IDLE_POWER) & (power > MIN_CLEARLY_RUNNING_POWER).any(axis=0)
        speed_from_power[false_calm] = np.nan
        anemometer_speed[false_calm] = np.nan

        tolerance = MAX_ANEMOMETER_DEVIATION * speed_from_power + ANEMOMETER_MARGIN
        anemometer_speed[np.abs(anemometer_speed - speed_from_power) > tolerance] = np.nan

        return cls(
            speed_from_power=speed_from_power,
            anemometer_speed=anemometer_speed,
            direction=common_direction(tables, direction_offsets),
            air_density=weighted_mean(stack_column(tables, "air_density")),
            wind_shear=weighted_mean(stack_column(tables, "wind_shear")),
        )


@dataclass(frozen=True)
class Blend:
    """A turbine's wind speed as estimated from one kind of its neighbours' wind speeds."""

    #: The weighted mean of `speed_by_neighbour`.
    speed: FloatArray
    #: The estimate from each neighbour alone, and its weight, which is zero where the estimate is NaN.
    speed_by_neighbour: FloatArray
    weights: FloatArray
    speed_ups: list[SpeedUpModel]

    @classmethod
    def of(cls, speed_ups: list[SpeedUpModel], neighbour_speeds: FloatArray, direction: FloatArray) -> Self:
        neighbours = zip(speed_ups, neighbour_speeds, strict=True)
        speeds = np.array([speed_up.wind_speed(speed, direction) for speed_up, speed in neighbours])
        weights = np.array([speed_up.weight(direction) for speed_up in speed_ups]) * np.isfinite(speeds)
        return cls(
            speed=weighted_mean(speeds, weights), speed_by_neighbour=speeds, weights=weights, speed_ups=speed_ups
        )

    def power_by_neighbour(self) -> FloatArray:
        """Return the turbine's power as estimated from each neighbour alone."""
        neighbours = zip(self.speed_ups, self.speed_by_neighbour, strict=True)
        return np.array([speed_up.power(speed) for speed_up, speed in neighbours])


@dataclass(frozen=True)
class NeighbourEnsemble:
    """What was learnt about each of a turbine's neighbours. Every field has an entry for each."""

    names: list[str]
    #: Rated power, in the unit of the neighbour's data.
    ratings: FloatArray
    #: The neighbour's own mean power curve, by which its power is converted to a wind speed.
    curves: FloatArray
    #: Degrees. The neighbour's direction minus the common direction.
    direction_offsets: FloatArray
    #: From the wind speed that the neighbour's power implies, and from that of its anemometer.
    power_speed_ups: list[SpeedUpModel]
    anemometer_speed_ups: list[SpeedUpModel]

    @classmethod
    def learn(
        cls, own_speed: FloatArray, own_power: pd.Series, neighbours: ReferenceSignals
    ) -> tuple[Self, NeighbourSignals]:
        """Return the ensemble, and the neighbours' signals at the times of `own_power`, from which it was learnt."""
        ratings = np.array([table["rated_power"].max() for table in neighbours.values()], float)
        tables = _aligned_tables(neighbours, list(neighbours), ratings, pd.DatetimeIndex(own_power.index))
        curves = np.array([power_curve_of(table) for table in tables])
        direction_offsets = north_offsets(tables)
        signals = NeighbourSignals.from_tables(tables, curves, direction_offsets)

        power = own_power.to_numpy(float)
        power_speed_ups = [
            SpeedUpModel.learn(speed, signals.direction, own_speed, power) for speed in signals.speed_from_power
        ]
        anemometer_speed_ups = [
            SpeedUpModel.learn(speed, signals.direction, own_speed, power) for speed in signals.anemometer_speed
        ]
        ensemble = cls(
            names=list(neighbours),
            ratings=ratings,
            curves=curves,
            direction_offsets=direction_offsets,
            power_speed_ups=power_speed_ups,
            anemometer_speed_ups=anemometer_speed_ups,
        )
        return ensemble, signals

    def signals_at(self, neighbours: ReferenceSignals, time: pd.DatetimeIndex) -> NeighbourSignals:
        """Return the neighbours' signals at these times. Those of one that is not in `neighbours` are all NaN."""
        tables = _aligned_tables(neighbours, self.names, self.ratings, time)
        return NeighbourSignals.from_tables(tables, self.curves, self.direction_offsets)

    def blend_from_power(self, signals: NeighbourSignals) -> Blend:
        return Blend.of(self.power_speed_ups, signals.speed_from_power, signals.direction)

    def blend_from_anemometers(self, signals: NeighbourSignals) -> Blend:
        return Blend.of(self.anemometer_speed_ups, signals.anemometer_speed, signals.direction)


def with_relative_power(table: pd.DataFrame, rated_power: float) -> pd.DataFrame:
    """Return the table with its `power` as a share of rated power."""
    return table.assign(power=table["power"] / rated_power)


def _aligned_tables(
    neighbours: ReferenceSignals, names: list[str], ratings: FloatArray, time: pd.DatetimeIndex
) -> list[pd.DataFrame]:
    """Return a table for each name, indexed by `time`, with power as a share of rated power."""
    tables = []
    for name, rated_power in zip(names, ratings, strict=True):
        if name in neighbours:
            tables.append(with_relative_power(neighbours[name].reindex(time), rated_power))
        else:
            tables.append(pd.DataFrame(np.nan, index=time, columns=_SIGNAL_COLUMNS))
    return tables
