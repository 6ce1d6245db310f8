"""A stretch of time in which a sensor read wrongly."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from annpc.physics.angles import signed_angle
from annpc.schema import BEARINGS, BoolArray

Sensor = Literal["anemometer", "direction", "vane"]
SENSOR_COLUMNS = ["sensor", "start", "end", "size", "unit"]
_COLUMNS = {"anemometer": ["wind_speed"], "direction": [*BEARINGS, "steady_direction"], "vane": ["yaw_error"]}


@dataclass(frozen=True)
class SensorEvent:
    sensor: Sensor
    start: pd.Timestamp
    end: pd.Timestamp  # not included
    size: float  # how much too high it reads

    @property
    def unit(self) -> str:
        return "%" if self.sensor == "anemometer" else "°"

    def covers(self, time: pd.Series | pd.DatetimeIndex) -> BoolArray:
        return np.asarray((time >= self.start) & (time < self.end))


def without_sensor_errors(table: pd.DataFrame, events: Iterable[SensorEvent]) -> pd.DataFrame:
    """Take each event out of its sensor's columns. An impossible value stays as it is, for cleaning to find."""
    for event in events:
        shift = event.size * event.covers(pd.to_datetime(table["time"], utc=True) if "time" in table else table.index)
        for name in table.columns.intersection(_COLUMNS[event.sensor]):
            values = pd.to_numeric(table[name], errors="coerce")
            if event.sensor == "direction":
                mended = (values - shift) % 360
            else:
                mended = signed_angle(values - shift) if event.sensor == "vane" else values / (1 + shift / 100)
            table = table.assign(**{name: values.mask((shift != 0) & (values.abs() <= 360), mended)})
    return table


def as_table(events: Iterable[SensorEvent]) -> pd.DataFrame:
    rows = [(event.sensor, event.start, event.end, event.size, event.unit) for event in events]
    table = pd.DataFrame(rows, columns=SENSOR_COLUMNS).astype({"size": float})
    times = {name: pd.to_datetime(table[name], utc=True).dt.as_unit("us") for name in ("start", "end")}
    return table.assign(**times).sort_values("start", kind="stable", ignore_index=True)
