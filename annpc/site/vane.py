"""Shifts of the vane's mean. A model that takes yaw error would expect their loss, and so hide it."""

import numpy as np
import pandas as pd

from annpc.models.base import PowerCurveModel
from annpc.site.change_points import level_segments
from annpc.site.sensor_events import SensorEvent

_LEAST_SHIFT = 4.0  # degrees
#: In degrees squared times days of production: 12° for two days, or 5° for twelve. Weather gives up to 7° for four.
_LEAST_EVIDENCE = 280
_PENALTY = _LEAST_EVIDENCE / 3
_TURNING = 0.05  # of rated
_A_DAY = 72  # rows of production that give a day its whole weight


def vane_shifts(table: pd.DataFrame, model: PowerCurveModel) -> list[SensorEvent]:
    """Find spells in which the mean yaw error is not that of training; or, if the model takes none, the least."""
    if "yaw_error" not in table:
        return []
    rows = table[(table["power"] > _TURNING * model.turbine_.rated_power) & table["yaw_error"].notna()]
    days = rows["yaw_error"].groupby(rows["time"].dt.floor("D")).agg(["mean", "size"])
    if days.empty:
        return []
    means, weight = days["mean"].to_numpy(), np.minimum(days["size"].to_numpy() / _A_DAY, 1)
    spells = {
        (a, b): float(np.average(means[a:b], weights=weight[a:b])) for a, b in level_segments(means, weight, _PENALTY)
    }
    usual = {known.name: known.reference for known in model.inputs_}.get("yaw_error", min(spells.values(), key=abs))
    return [
        SensorEvent("vane", days.index[first], days.index[stop - 1] + pd.Timedelta(days=1), level - usual)
        for (first, stop), level in spells.items()
        if abs(level - usual) >= _LEAST_SHIFT and (level - usual) ** 2 * weight[first:stop].sum() >= _LEAST_EVIDENCE
    ]
