"""The neighbours together: one wind and direction from whichever of them are running."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from annpc.physics.angles import bearing
from annpc.schema import FloatArray
from annpc.site.northing import usual_offset
from annpc.site.reference_signals import ReferenceSignals
from annpc.site.transfer import Pair, mean_curve, wind_speed_from_power

_AT_REST, _CLEARLY_RUNNING = 0.005, 0.15  # shares of rated
_IMPLAUSIBLE = 0.2  # an anemometer so far, and 1 m/s more, from what its turbine produces is iced
_COLUMNS = ["power", "wind_speed", "wind_direction", "steady_direction", "air_density", "wind_shear"]


@dataclass(frozen=True)
class NeighbourSignals:
    """The neighbours' signals at some times, with a row for each neighbour."""

    tables: list[pd.DataFrame]
    implied: FloatArray  # the wind that its power implies; NaN unless it runs freely
    measured: FloatArray  # by its anemometer
    direction: FloatArray  # of all together

    def mean(self, column: str) -> FloatArray:
        return weighted_mean(stacked(self.tables, column))


@dataclass(frozen=True)
class NeighbourEnsemble:
    """For each neighbour: its rating and curve, its north against the first's, and how its two winds relate to ours."""

    names: list[str]
    ratings: FloatArray
    curves: FloatArray
    norths: FloatArray
    by_power: list[Pair]
    by_anemometer: list[Pair]

    @classmethod
    def learn(cls, own_wind: FloatArray, own_power: pd.Series, others: ReferenceSignals) -> Self:
        """`own_power`, by time, is all that the ratios and curves are to match; `own_wind` only sets their scale."""
        ratings = np.array([table["rated_power"].max() for table in others.values()], float)
        tables = [
            in_shares(table.reindex(own_power.index), rated)
            for table, rated in zip(others.values(), ratings, strict=True)
        ]
        curves = np.array([mean_curve(t["wind_speed"].to_numpy(float), t["power"].to_numpy(float)) for t in tables])
        unpaired = cls(list(others), ratings, curves, norths_of(tables), [], [])
        heard, power = unpaired.hear(others, pd.DatetimeIndex(own_power.index)), own_power.to_numpy(float)
        pairs = (
            [Pair.learn(wind, heard.direction, own_wind, power) for wind in winds]
            for winds in (heard.implied, heard.measured)
        )
        return cls(unpaired.names, ratings, curves, unpaired.norths, *pairs)

    def hear(self, others: ReferenceSignals, time: pd.DatetimeIndex) -> NeighbourSignals:
        absent = pd.DataFrame(np.nan, time, _COLUMNS)
        tables = [
            in_shares(others[name].reindex(time), rated) if name in others else absent
            for name, rated in zip(self.names, self.ratings, strict=True)
        ]
        implied = np.array(
            [wind_speed_from_power(table, curve) for table, curve in zip(tables, self.curves, strict=True)]
        )
        measured, power = stacked(tables, "wind_speed"), stacked(tables, "power")
        # One that stands as if becalmed, while another clearly runs, has an iced or failing anemometer.
        false_calm = (power <= _AT_REST) & (power > _CLEARLY_RUNNING).any(axis=0)
        implied[false_calm] = measured[false_calm] = np.nan
        measured[np.abs(measured - implied) > _IMPLAUSIBLE * implied + 1] = np.nan
        return NeighbourSignals(tables, implied, measured, common_direction(tables, self.norths))

    def blend(self, heard: NeighbourSignals, by_anemometer: bool = False) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return our wind by all neighbours together, by each of them, and the weight that each had."""
        pairs, winds = (self.by_anemometer, heard.measured) if by_anemometer else (self.by_power, heard.implied)
        each = np.array([pair.wind(wind, heard.direction) for pair, wind in zip(pairs, winds, strict=True)])
        weights = np.array([pair.weight(heard.direction) for pair in pairs]) * np.isfinite(each)
        return weighted_mean(each, weights), each, weights

    def powers(self, heard: NeighbourSignals, by_anemometer: bool = False) -> FloatArray:
        """Return our power, as a share of rated, by each neighbour alone."""
        pairs, winds = (self.by_anemometer, heard.measured) if by_anemometer else (self.by_power, heard.implied)
        return np.array([pair.power(wind, heard.direction) for pair, wind in zip(pairs, winds, strict=True)])


def in_shares(table: pd.DataFrame, rated_power: float) -> pd.DataFrame:
    return table.assign(power=table["power"] / rated_power)


def stacked(tables: list[pd.DataFrame], column: str) -> FloatArray:
    return np.array([table[column].to_numpy(float) for table in tables])


def norths_of(tables: list[pd.DataFrame]) -> FloatArray:
    """Return each witness's direction less that of the one which has it most often."""
    aims = [table["steady_direction"] for table in tables]
    fullest = max(aims, key=pd.Series.count)
    return np.array([usual_offset(aim, fullest) for aim in aims])


def common_direction(tables: list[pd.DataFrame], norths: FloatArray) -> FloatArray:
    """Average the directions of those that produce, or of all if none does."""
    steady, aim = stacked(tables, "steady_direction"), stacked(tables, "wind_direction")
    angles = np.radians(np.where(np.isfinite(steady).any(axis=0), steady, aim) - norths[:, None])
    return bearing(weighted_mean(np.sin(angles)), weighted_mean(np.cos(angles)))


def weighted_mean(values: FloatArray, weights: FloatArray | float = 1.0) -> FloatArray:
    """Average the rows, leaving out NaN."""
    weights = np.where(np.isfinite(values), weights, 0)
    total = weights.sum(axis=0)
    return (np.nan_to_num(values) * weights).sum(axis=0) / np.where(total > 0, total, np.nan)
