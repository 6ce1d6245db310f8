"""The record of a lapse, how its input is held at the reference, and the warning that tells of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.errors import warn
from annpc.models.base import PowerCurveModel
from annpc.models.changes.terms import inputs_of_effect
from annpc.models.inputs import raw_floats
from annpc.schema import BoolArray, signal
from annpc.site.sensor_events import SensorEvent


@dataclass(frozen=True)
class Lapse:
    """A spell in which one input's effect does not hold, from `start` up to `end`."""

    input: str
    start: pd.Timestamp
    end: pd.Timestamp
    #: Percent of the learnt effect that is lacking. It is over 100 where the effect is reversed.
    size: float
    #: Whether it lasts to the end of the rows.
    ongoing: bool
    #: The factor on wind speed that is worth the input's mean effect in the spell.
    mean_effect: float

    def covers(self, time: pd.Series) -> BoolArray:
        return np.asarray((time >= self.start) & (time < self.end))

    def as_event(self) -> SensorEvent:
        """Return it as a row of the sensor events. An input that has no sensor of its own name stands for itself."""
        sensor = {"yaw_error": "vane", "wind_direction": "direction"}.get(self.input, self.input)
        return SensorEvent(sensor, self.start, self.end, self.size, is_lapse=True)


def held_at_reference(
    table: pd.DataFrame, time: pd.Series, lapses: Sequence[Lapse], model: PowerCurveModel
) -> pd.DataFrame:
    """Return the table with each lapsed input, and its weather columns, at the reference during its lapse."""
    for lapse in lapses:
        during = lapse.covers(time)
        for known in inputs_of_effect(lapse.input, model.inputs_):
            if known.name in table:
                values = raw_floats(table[known.name], known.name)
                table = table.assign(**{known.name: np.where(during, known.reference, values)})
    return table


def with_mean_effects(table: pd.DataFrame, time: pd.Series, lapses: Sequence[Lapse], cut_out: float) -> pd.DataFrame:
    """Scale the wind speed by each held input's mean effect, so that holding it moves no sum of energy."""
    for lapse in lapses:
        speed = table["wind_speed"].to_numpy()
        scaled = np.minimum(lapse.mean_effect * speed, cut_out)
        table = table.assign(wind_speed=np.where(lapse.covers(time) & (speed <= cut_out), scaled, speed))
    return table


def warn_of_lapses(lapses: Sequence[Lapse]) -> None:
    for lapse in lapses:
        start = f"{lapse.start:%Y-%m-%d}"
        if lapse.ongoing:
            spell = f"from {start} on"
            advice = f"Train again on the rows from {start}, once there is a month of them."
        else:
            spell = f"from {start} to {lapse.end:%Y-%m-%d}"
            advice = "It holds again afterwards, so the model can stay."
        suspect = "North may have moved" if lapse.input == "wind_direction" else "Its sensor may have changed"
        warn(
            f"The effect of {signal(lapse.input).label} that the model learnt does not hold {spell}, so "
            f"that input is held at its reference. {suspect}. {advice}"
        )
