"""Finding spells in which a turbine's mean yaw error shifted, from its own vane alone.

A model that takes the yaw error as an input would expect the loss that such a shift causes, and so hide it. The shifts
are therefore taken out of that input, and reported as sensor events.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.models.base import PowerCurveModel
from annpc.site.change_points import level_segments
from annpc.site.sensor_events import SensorEvent


@dataclass(frozen=True)
class VaneLimits:
    """Thresholds of the search for shifts of the vane."""

    #: Share of rated power. Below this, a turbine need not face the wind.
    min_power: float = 0.05
    #: Rows of production that give a day its full weight of 1.
    rows_per_full_day: int = 72
    #: Degrees. A smaller shift is not reported, however long it lasts.
    min_shift: float = 4.0
    #: The least shift² × full days to report, such as 12° for two days or 5° for twelve. Weather alone can move the
    #: mean by 7° for four days.
    min_squared_shift_days: float = 280
    #: The penalty per change point, in the same unit. The smallest reported spell must pay for one at each end.
    change_point_penalty: float = min_squared_shift_days / 3


LIMITS = VaneLimits()


def vane_shifts(table: pd.DataFrame, model: PowerCurveModel) -> list[SensorEvent]:
    """Return the spells in which the daily mean of `yaw_error` departs from its normal level."""
    if "yaw_error" not in table:
        return []
    is_producing = table["power"] > LIMITS.min_power * model.turbine_.rated_power
    rows = table[is_producing & table["yaw_error"].notna()]
    days = rows["yaw_error"].groupby(rows["time"].dt.floor("D")).agg(["mean", "size"])
    if days.empty:
        return []
    daily_mean = days["mean"].to_numpy()
    weight = np.minimum(days["size"].to_numpy() / LIMITS.rows_per_full_day, 1)

    segments = level_segments(daily_mean, weight, LIMITS.change_point_penalty)
    levels = [float(np.average(daily_mean[first:stop], weights=weight[first:stop])) for first, stop in segments]
    normal_level = _normal_level(model, levels)

    events = []
    for (first, stop), level in zip(segments, levels, strict=True):
        shift = level - normal_level
        full_days = weight[first:stop].sum()
        if abs(shift) >= LIMITS.min_shift and shift**2 * full_days >= LIMITS.min_squared_shift_days:
            end = days.index[stop - 1] + pd.Timedelta(days=1)
            events.append(SensorEvent(sensor="vane", start=days.index[first], end=end, size=shift))
    return events


def _normal_level(model: PowerCurveModel, levels: list[float]) -> float:
    """Return the yaw error of training or, for a model without that input, the level that is nearest zero."""
    for model_input in model.inputs_:
        if model_input.name == "yaw_error":
            return model_input.reference
    return min(levels, key=abs)
