"""One wind direction for a group of turbines, from their own directions, whose norths differ.

The result uses the north of one of the turbines. That is consistent over time, but need not be geographic north.
The tables are those of `reference_signals`, on one index.
"""

import numpy as np
import pandas as pd

from annpc.physics.angles import bearing
from annpc.schema import FloatArray
from annpc.site.averages import stack_column, weighted_mean
from annpc.site.northing import mean_offset


def north_offsets(tables: list[pd.DataFrame]) -> FloatArray:
    """Return each turbine's mean direction minus that of the turbine with the most readings, in degrees."""
    directions = [table["steady_direction"] for table in tables]
    most_complete = max(directions, key=pd.Series.count)
    return np.array([mean_offset(direction, most_complete) for direction in directions])


def common_direction(tables: list[pd.DataFrame], offsets: FloatArray) -> FloatArray:
    """Return the circular mean of the turbines' directions at each time, after subtracting their `north_offsets`.

    An idle turbine need not face the wind, so idle turbines count only at times when none is producing.
    """
    while_producing = stack_column(tables, "steady_direction")
    at_any_time = stack_column(tables, "wind_direction")
    any_producing = np.isfinite(while_producing).any(axis=0)
    directions = np.where(any_producing, while_producing, at_any_time)
    angles = np.radians(directions - offsets[:, None])
    return bearing(weighted_mean(np.sin(angles)), weighted_mean(np.cos(angles)))
