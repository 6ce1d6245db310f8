"""Gives a turbine with little or no training data the curve of a like turbine, adapted to its own rows.

1. A turbine is alike if its rated power fits the borrower's rows.
2. Each such curve is fitted to those rows: by one factor on the wind speed, and then by a small one in each 1 m/s.
3. The curve that fits best is taken, without its effect of direction, which is that of another turbine's wakes.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from warnings import catch_warnings

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from annpc.cleaning.ratings import RatedPowerEstimate
from annpc.errors import AnnpcWarning
from annpc.models.base import PowerCurveModel
from annpc.models.borrowing import Borrowing
from annpc.schema import FloatArray


@dataclass(frozen=True)
class LendingLimits:
    """Thresholds of borrowing. They were chosen with La Haute Borne, Kelmarsh and Abruzzo in view."""

    #: Days with healthy rows. With fewer, a turbine's own curve is worse than a borrowed one.
    min_days_for_own_curve: int = 21
    #: Healthy rows: half a day. Fewer cannot show whether a curve fits.
    min_rows: int = 72
    #: Rows that a curve is adapted to, which bounds the time.
    max_rows: int = 3000
    #: Share of the lender's rated power by which the borrower's full power may differ.
    max_rating_difference: float = 0.1
    #: The factor on the wind speed must lie between these. Like turbines' anemometers differ by less.
    speed_factors: tuple[float, float] = (0.85, 1.18)
    #: Rows on the steep part of the curve with which a 1 m/s bin's own correction is believed by half.
    rows_for_half_belief: float = 20
    #: Times the median error, plus the effect of 2% of wind speed. Errors are clipped to this, against outliers.
    max_error: float = 3
    #: Share of the wind speed by which it is nudged to measure the curve's slope.
    nudge: float = 0.02
    #: Share of the lender's rated power. A curve that is off by more on average is that of another type of turbine.
    max_mean_error: float = 0.06


LIMITS = LendingLimits()


def borrowed_curve(
    lenders: Mapping[str, PowerCurveModel], healthy: pd.DataFrame, rated_power: float | None = None
) -> PowerCurveModel | None:
    """Return the best of the lenders' curves for these rows, or None if no turbine is alike.

    `rated_power` [kW] is the borrower's, if the user gave it.
    """
    healthy = healthy.dropna(subset=["wind_speed", "power"]).drop(columns="time", errors="ignore")
    estimate = RatedPowerEstimate.of(healthy) if len(healthy) >= LIMITS.min_rows else None
    if estimate is None:
        return None
    rows = healthy.iloc[:: -(-len(healthy) // LIMITS.max_rows)]

    curves = []
    errors = []
    with catch_warnings(action="ignore", category=AnnpcWarning):  # of missing inputs, which using the curve warns of
        for name, lender in lenders.items():
            curve = _adapted(name, lender, rows) if _is_alike(lender, estimate, rated_power) else None
            if curve is not None:
                curves.append(curve)
                errors.append(np.abs(curve.predict(rows) - rows["power"]).mean() / curve.turbine_.rated_power)
    return curves[np.argmin(errors)] if min(errors, default=np.inf) <= LIMITS.max_mean_error else None


def _is_alike(lender: PowerCurveModel, estimate: RatedPowerEstimate, rated_power: float | None) -> bool:
    """Rows that never reach full power only show that the rating is no lower than their highest power."""
    if lender.borrowing_:
        return False
    excess = (rated_power or estimate.top_power) / lender.turbine_.rated_power - 1
    if rated_power or estimate.has_rated_plateau:
        return abs(excess) <= LIMITS.max_rating_difference
    return excess <= LIMITS.max_rating_difference


def _adapted(name: str, lender: PowerCurveModel, rows: pd.DataFrame) -> PowerCurveModel | None:
    """Return a copy of the lender's model that is fitted to these rows, or None if that takes too large a factor."""
    model = lender.without_changes()
    model.borrowing_ = Borrowing(name, speeds=[], corrections=[])
    speed = rows["wind_speed"].to_numpy(float)
    power = rows["power"].to_numpy(float)
    _, rated_speed, cut_out = model.turbine_.speeds

    def power_at(factor: float) -> FloatArray:
        return model.predict(rows.assign(wind_speed=np.minimum(factor * speed, cut_out)))

    lowest, highest = LIMITS.speed_factors
    search = {"bounds": (lowest - LIMITS.nudge, highest + LIMITS.nudge), "options": {"xatol": 1e-3}}
    factor = minimize_scalar(lambda factor: np.abs(power_at(factor) - power).mean(), **search).x
    if not lowest <= factor <= highest:
        return None

    # By least squares on the curve's slope, with each row shared between the two nearest whole speeds.
    speeds = np.arange(0, min(rated_speed + 2, cut_out - 3))
    shares = np.maximum(1 - np.abs(speed[:, None] - speeds), 0)
    slope = (power_at(factor * (1 + LIMITS.nudge)) - power_at(factor * (1 - LIMITS.nudge))) / (2 * LIMITS.nudge)
    error = power - power_at(factor)
    max_error = LIMITS.max_error * np.median(np.abs(error)) + LIMITS.nudge * np.abs(slope)
    prior = LIMITS.rows_for_half_belief * model.turbine_.rated_power**2  # on the steep part, the slope is about that
    bin_factors = 1 + shares.T @ (slope * error.clip(-max_error, max_error)) / (shares.T @ slope**2 + prior)

    # The correction fades out along the plateau, since the turbine cuts out by its own reading.
    corrections = (factor * bin_factors - 1) * speeds
    model.borrowing_ = replace(
        model.borrowing_, speeds=[*speeds.tolist(), cut_out], corrections=[*corrections.tolist(), 0.0]
    )
    return model
