"""Finds the shifts of the vane's zero and of north in the rows at partial load."""

import numpy as np
import pandas as pd

from annpc.models.changes.change import Change
from annpc.models.changes.days import midnight
from annpc.models.changes.north import DEGREES, DirectionRows, north_steps
from annpc.models.changes.partial_load import PartialLoad
from annpc.models.changes.regression import residuals, speed_polynomial, usual_terms
from annpc.models.changes.steps import StepLimits, find_steps
from annpc.turbine import Turbine

#: Of the daily mean of yaw error, in degrees. As in monitoring, a shift of under 4° is not worth a report.
VANE_STEP = StepLimits(min_size=4, min_significance=6, window=30)
#: Besides power, the signals that rise in a wake or behind rough ground, and so show where north is.
WAKE_SIGNALS = ("turbulence_intensity", "weather_unrest", "weather_meander")
#: Quantiles at which those signals are clipped, since they have long tails.
WAKE_QUANTILES = (0.02, 0.98)


def vane_changes(rows: PartialLoad) -> list[Change]:
    """Find the steps in the daily mean of the yaw error."""
    if "yaw_error" not in rows.columns:
        return []
    rows = rows[np.isfinite(rows.columns["yaw_error"])]
    yaw_error = rows.columns["yaw_error"]
    days = find_steps(rows.days, yaw_error, VANE_STEP)
    means_between_steps = pd.Series(yaw_error).groupby(np.searchsorted(days, rows.day, side="right")).mean()
    shifts = zip(days, np.diff(means_between_steps), strict=True)
    return [Change(midnight(day), "vane", "yaw_error", float(shift)) for day, shift in shifts]


def north_changes(rows: PartialLoad, turbine: Turbine) -> list[Change]:
    """Find the steps of north, from what the wind speed and the other inputs leave of power and the signs of wakes."""
    if "wind_direction" not in rows.columns:
        return []
    rows = rows[np.isfinite(rows.columns["wind_direction"])]
    signals = [residuals(usual_terms(rows, turbine, with_directions=False), rows.surplus)]
    for name in WAKE_SIGNALS:
        if name in rows.columns:
            values = rows.columns[name].clip(*np.nanquantile(rows.columns[name], WAKE_QUANTILES))
            signals.append(residuals(speed_polynomial(rows, turbine), np.nan_to_num(values - np.nanmean(values))))
    departures = rows.days.less_slow_level(np.column_stack(signals))
    departures /= np.maximum(departures.std(axis=0), np.finfo(float).eps)

    whole_degrees = rows.columns["wind_direction"].round().astype(int) % DEGREES
    steps = north_steps(DirectionRows(rows.day, whole_degrees, departures))
    return [Change(midnight(day), "direction", "wind_direction", rotation) for day, rotation in steps.items()]
