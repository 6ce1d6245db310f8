"""Sensor events: spells in which an anemometer, a direction signal or a vane read wrongly by a constant amount.

This module has the record of one, the correction of a table of signals for them, and their table for the results.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.physics.angles import signed_angle
from annpc.schema import BEARINGS, BoolArray, FloatArray

#: The unit of an event in which an input's effect has lapsed. Such an event is no error of a reading.
LAPSE_UNIT = "% of effect"
#: The columns of the table of sensor events.
SENSOR_COLUMNS = ["sensor", "start", "end", "size", "unit"]

#: A reading beyond ± this is impossible for any of the sensors. It is not corrected, so that cleaning still finds it.
MAX_POSSIBLE_READING = 360

_SIGNALS_OF_SENSOR = {
    "anemometer": ["wind_speed"],
    "direction": [*BEARINGS, "steady_direction"],
    "vane": ["yaw_error"],
}


@dataclass(frozen=True)
class SensorEvent:
    """A sensor's error from `start` up to, but not including, `end`."""

    #: anemometer, direction or vane; or, in a lapse, any other input.
    sensor: str
    start: pd.Timestamp
    end: pd.Timestamp
    #: How much too high the sensor reads, in `unit`.
    size: float
    #: Whether the learnt effect of the sensor's input does not hold. `size` is then the share of it that is lacking.
    is_lapse: bool = False

    @property
    def unit(self) -> str:
        if self.is_lapse:
            return LAPSE_UNIT
        return "%" if self.sensor == "anemometer" else "°"

    def covers(self, time: pd.Series | pd.DatetimeIndex) -> BoolArray:
        return np.asarray((time >= self.start) & (time < self.end))


def without_sensor_errors(table: pd.DataFrame, events: Iterable[SensorEvent]) -> pd.DataFrame:
    """Return the table with its signals corrected for these events. Times are its `time` column, or else its index."""
    for event in events:
        time = pd.to_datetime(table["time"], utc=True, cache=False) if "time" in table else table.index
        error = event.size * event.covers(time)
        for column in table.columns.intersection(_SIGNALS_OF_SENSOR[event.sensor]):
            readings = pd.to_numeric(table[column], errors="coerce")
            needs_correction = (error != 0) & (readings.abs() <= MAX_POSSIBLE_READING)
            corrected = readings.mask(needs_correction, _true_values(event.sensor, readings, error))
            table = table.assign(**{column: corrected})
    return table


def sensor_event_table(events: Iterable[SensorEvent]) -> pd.DataFrame:
    """Return a row for each event, in order of their starts. The columns have the same types if there is none."""
    rows = [(event.sensor, event.start, event.end, event.size, event.unit) for event in events]
    table = pd.DataFrame(rows, columns=SENSOR_COLUMNS).astype({"size": float})
    for column in ("start", "end"):
        table[column] = pd.to_datetime(table[column], utc=True).dt.as_unit("us")
    return table.sort_values("start", kind="stable", ignore_index=True)


def _true_values(sensor: str, readings: pd.Series, error: np.ndarray) -> pd.Series | FloatArray:
    if sensor == "direction":
        return (readings - error) % 360
    if sensor == "vane":
        return signed_angle(readings - error)
    return readings / (1 + error / 100)
