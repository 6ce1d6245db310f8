"""Tells whether a step of a turbine's whole curve in training is its anemometer's or its own.

If the turbine changed, its power moved against its neighbours' power. If the anemometer changed, it did not.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.models.changes.change import LEVEL, Change
from annpc.site.ensemble import with_relative_power
from annpc.site.reference_signals import ReferenceSignals
from annpc.site.speed_up import power_curve_of, wind_speed_from_power


@dataclass(frozen=True)
class AttributionLimits:
    """Thresholds of the comparison."""

    #: Shares of rated power. Between them, power alone gives the wind speed.
    low_power: float = 0.06
    high_power: float = 0.85
    #: Days that are compared on each side of the step. More would bring in other seasons and other changes.
    window: int = 90
    #: Degrees. The sides are compared sector by sector, since wakes make two turbines' ratio depend on the direction.
    sector_width: float = 15
    #: Rows that a neighbour must share with the turbine on each side, in the same sectors: two days.
    min_rows: int = 288
    #: Share of the step that the neighbours must see in the turbine's power. A half lies midway between the two causes.
    min_share_seen: float = 0.5


LIMITS = AttributionLimits()


def is_turbine_change(own: pd.DataFrame, neighbours: ReferenceSignals, change: Change) -> bool:
    """Judge a step that looks like the anemometer's, from the `reference_signals` of the turbine and its neighbours."""
    near = own.index[abs(own.index - change.time) <= pd.Timedelta(days=LIMITS.window)]
    own_speed = _speed_from_power(own)[near]
    steps = []
    for signals in neighbours.values():
        percent = 100 * np.log(own_speed / _speed_from_power(signals).reindex(near))
        sector = signals["wind_direction"].reindex(near).fillna(0) // LIMITS.sector_width
        steps.append(_step(pd.DataFrame({"percent": percent, "sector": sector}).dropna(), change.time))
    if np.isnan(steps).all():
        return False
    step_if_turbine = -change.speed_terms[LEVEL]
    return bool(np.nanmedian(steps) / step_if_turbine >= LIMITS.min_share_seen)


def _speed_from_power(signals: pd.DataFrame) -> pd.Series:
    """Return the wind speed [m/s] that the power implies, at partial load only."""
    relative = with_relative_power(signals, signals["rated_power"].iloc[0])
    speed = pd.Series(wind_speed_from_power(relative, power_curve_of(relative)), index=signals.index)
    return speed.where(relative["power"].between(LIMITS.low_power, LIMITS.high_power))


def _step(rows: pd.DataFrame, time: pd.Timestamp) -> float:
    """Return the mean over the sectors of how much the median `percent` rose at this time. NaN if rows are too few."""
    before = rows[rows.index < time].groupby("sector")["percent"]
    after = rows[rows.index >= time].groupby("sector")["percent"]
    shared_rows = before.size().combine(after.size(), min, fill_value=0)
    if shared_rows.sum() < LIMITS.min_rows:
        return np.nan
    return float((shared_rows * (after.median() - before.median())).sum() / shared_rows.sum())
