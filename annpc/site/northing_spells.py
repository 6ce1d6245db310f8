"""Northing, stage 3: from a turbine's own steps to the spells in which its direction needs a correction.

The steps divide the data into periods, each with its own north. One period's north is chosen as the true one, and
every period that differs from it becomes a sensor event.
"""

from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from annpc.physics.angles import signed_angle
from annpc.schema import FloatArray
from annpc.site.northing_pairs import LIMITS as STEP_LIMITS
from annpc.site.northing_pairs import DirectionPair, DirectionStep
from annpc.site.sensor_events import SensorEvent

#: A start and an end.
Span = tuple[pd.Timestamp, pd.Timestamp]

#: A north that holds this long in training counts as settled, and not as a passing fault.
MIN_SETTLED_TIME = pd.Timedelta(days=30)
#: Degrees. No terrain explains a north that lies this much further from the neighbours' than another period's does.
MAX_TERRAIN_OFFSET = 30.0


def offset_spells(
    steps: Sequence[DirectionStep], pairs: Collection[DirectionPair], data_span: Span, training_span: Span | None
) -> list[SensorEvent]:
    """Return the spells in which a turbine's north is not its true one, from its own steps in time order."""
    data_start, data_end = data_span
    # A step since training leaves an empty first period, whose level is that of training.
    step_times = [max(step.time, data_start) for step in steps]
    periods = list(pairwise([data_start, *step_times, data_end]))
    levels = np.cumsum([0.0] + [step.size for step in steps])

    if training_span:
        true_period = _last_settled_period(periods, training_span)
    elif any(pair.has_training_offset for pair in pairs):
        true_period = 0
    else:
        true_period = _first_plausible_period(levels, pairs)
    offsets = signed_angle(levels - levels[true_period])

    spells = []
    for (start, end), offset in zip(periods, offsets, strict=True):
        if start < end and abs(offset) >= STEP_LIMITS.min_step:
            spells.append(SensorEvent(sensor="direction", start=start, end=end, size=float(offset)))
    return spells


def _last_settled_period(periods: Sequence[Span], training_span: Span) -> int:
    """Return the index of the last period that is settled within training; or, if none is, of the longest in it."""
    training_start, training_end = training_span
    overlaps = [min(end, training_end) - max(start, training_start) for start, end in periods]
    capped = np.array([min(overlap, MIN_SETTLED_TIME) for overlap in overlaps])
    return int(np.flatnonzero(capped == capped.max())[-1])


def _first_plausible_period(levels: FloatArray, pairs: Collection[DirectionPair]) -> int:
    """Return 0 or, if the data seems to begin during a fault, the index of the period nearest the neighbours' north."""
    distances = [np.abs(signed_angle(pair.first_level + levels)) for pair in pairs]
    distance_by_period = np.median(distances, axis=0)
    begins_during_fault = distance_by_period[0] > distance_by_period.min() + MAX_TERRAIN_OFFSET
    return int(distance_by_period.argmin()) if begins_during_fault else 0
