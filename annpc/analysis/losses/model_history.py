"""What the changes that a model found in its training rows mean for the losses of rows from that time.

A sensor's change is corrected before cleaning, and listed as a sensor event. A change in an input's effect is allowed
for in the expected power. A change of the turbine itself is not: the turbine is held to the best level that it has had.
"""

from dataclasses import replace
from itertools import accumulate

import numpy as np
import pandas as pd

from annpc.errors import warn
from annpc.models.base import PowerCurveModel
from annpc.models.changes.change import LEVEL, SENSOR_KINDS, of_kinds, up_to_date
from annpc.physics.angles import signed_angle
from annpc.site.sensor_events import SensorEvent


def earlier_sensor_readings(model: PowerCurveModel, start: pd.Timestamp) -> list[SensorEvent]:
    """Return the spells since `start` in which a sensor read otherwise than at the end of training."""
    events = []
    for sensor in SENSOR_KINDS:
        changes = [change for change in of_kinds(model.history_, [sensor]) if change.time > start]
        for position, change in enumerate(changes):
            later_sizes = np.array([each.size for each in changes[position:]])
            if sensor == "anemometer":
                size = 100 * (1 / np.prod(1 + later_sizes / 100) - 1)
            else:
                size = signed_angle(-later_sizes.sum())
            spell_start = changes[position - 1].time if position else start
            events.append(SensorEvent(sensor, spell_start, change.time, float(size)))
    return events


def warn_of_level_changes(model: PowerCurveModel, start: pd.Timestamp, has_neighbours: bool) -> None:
    """Say where a change of the whole curve in training decides what counts as a loss since `start`."""
    for change in model.history_:
        if change.kind == "anemometer" and change.time > start and not has_neighbours:
            warn(
                f"The model takes it that {change.in_words()}. If it was the turbine that changed, these "
                f"figures hide it: train with --end {change.time:%Y-%m-%d} to see that."
            )
        if change.kind == "turbine" and change.size < 0:
            warn(
                f"The model found that {change.in_words()}. That counts as a loss. To take it as normal, "
                f"train with --start {change.time:%Y-%m-%d}."
            )


def as_inputs_of_best_level(model: PowerCurveModel, table: pd.DataFrame) -> pd.DataFrame:
    """Return what the model is to predict from, given a table whose sensors are corrected already.

    It has no times, so the model makes no correction of its own.
    """
    changes = of_kinds(model.history_, ["effect"])
    turbine_changes = of_kinds(model.history_, ["turbine"])
    earlier_levels = accumulate(change.speed_terms[LEVEL] for change in reversed(turbine_changes))
    best_level = max(earlier_levels, default=0.0)
    if best_level > 0:
        end_of_time = pd.Timestamp.max.tz_localize("UTC").floor("D")
        changes.append(replace(turbine_changes[0], time=end_of_time, speed_terms={LEVEL: best_level}))
    return up_to_date(table, changes, model.turbine_).drop(columns="time")
