"""A northing check for a turbine without neighbours, from how well its model fits when the direction is rotated.

A model that takes the wind direction has learnt in which sectors terrain and wakes change the power. If north moves,
that pattern fits better after rotating the direction back. This is too coarse for a correction, so it only warns.
"""

from dataclasses import dataclass
from warnings import catch_warnings

import numpy as np
import pandas as pd

from annpc.errors import AnnpcWarning, warn
from annpc.models.base import PowerCurveModel
from annpc.physics.angles import signed_angle
from annpc.physics.constants import KWH_PER_MWH
from annpc.schema import WEATHER, FloatArray

#: Degrees. The rotations that are tried are also the directions at which the model is tabulated.
SECTOR_WIDTH = 5
ROTATIONS = np.arange(0, 360, SECTOR_WIDTH)


@dataclass(frozen=True)
class LoneNorthingLimits:
    """Thresholds of the northing check without neighbours."""

    #: Degrees. The method cannot resolve a smaller rotation.
    min_rotation: float = 20
    #: Degrees, between two given periods. It is a sector less, as each period's rotation is rounded to a sector.
    min_rotation_between_periods: float = 15
    #: Days with data that a rotation must rest on, so that one spell of weather cannot pass for it.
    min_days: int = 20
    #: Standard deviations by which the fit must improve. It is high because every day and rotation is tried.
    min_significance: float = 4.0
    #: The same for each of two given periods. It is lower because no day is searched for.
    min_significance_between_periods: float = 2.0
    #: m/s. Rows this close to the cut-in or rated speed are left out, as the curve is flat there.
    speed_margin: float = 1
    #: m/s between the wind speeds at which the model is tabulated.
    speed_step: float = 0.5
    #: Multiples of the median absolute error. Errors are clipped to this, so that outliers do not dominate.
    max_error_in_medians: float = 3


LIMITS = LoneNorthingLimits()


def warn_if_north_moved(rows: pd.DataFrame, model: PowerCurveModel) -> None:
    """Warn if, from some day on, the model fits clearly better with the direction rotated.

    `rows` are periods of free running, with the model's inputs, `time`, `hours` and the `actual` energy in MWh.
    """
    if not _has_direction(rows, model):
        return
    improvements = _daily_improvements(rows, model)
    if len(improvements) < LIMITS.min_days:
        return

    # These have a row for each day on which north may have moved, and a column for each rotation.
    candidate_days = len(improvements) - LIMITS.min_days + 1
    total = _sum_from_each_day(improvements)[:candidate_days]
    variance = _sum_from_each_day(improvements**2)[:candidate_days]
    total = np.where(np.abs(signed_angle(ROTATIONS)) >= LIMITS.min_rotation, total, 0)

    day, rotation = np.unravel_index(total.argmax(), total.shape)
    if total[day, rotation] > LIMITS.min_significance * np.sqrt(variance[day, rotation]):
        warn(
            f"North seems to have moved by about {signed_angle(ROTATIONS[rotation]):+.0f}° "
            f"around {improvements.index[day]:%Y-%m-%d}, which misleads the model. "
            "Check the direction. With two neighbours, annpc fleet corrects it."
        )


def warn_if_north_moved_between(before: pd.DataFrame, after: pd.DataFrame, model: PowerCurveModel) -> None:
    """Warn if the model fits two periods best with clearly different rotations. The rows are running ones."""
    if not _has_direction(before, model):
        return
    improvements_before = _daily_improvements(before, model)
    improvements_after = _daily_improvements(after, model)
    if min(len(improvements_before), len(improvements_after)) < LIMITS.min_days:
        return

    best_before = int(improvements_before.sum().argmax())
    best_after = int(improvements_after.sum().argmax())
    rotation = float(signed_angle(ROTATIONS[best_after] - ROTATIONS[best_before]))
    if (
        abs(rotation) >= LIMITS.min_rotation_between_periods
        and _fits_clearly_better(improvements_before, best_before, than=best_after)
        and _fits_clearly_better(improvements_after, best_after, than=best_before)
    ):
        warn(
            f"North seems to have moved by about {rotation:+.0f}° between the periods, which moves this answer too. "
            "Check the direction, or give --reference turbines."
        )


def _has_direction(rows: pd.DataFrame, model: PowerCurveModel) -> bool:
    return "wind_direction" in model.feature_names_in_ and "wind_direction" in rows


def _sum_from_each_day(daily: pd.DataFrame) -> FloatArray:
    """Return, for each row, the sum of it and all later rows."""
    return daily.iloc[::-1].cumsum().iloc[::-1].to_numpy()


def _fits_clearly_better(improvements: pd.DataFrame, rotation: int, than: int) -> bool:
    """Return whether one rotation beats another by more than the scatter of the days explains."""
    advantage = improvements[rotation] - improvements[than]
    return bool(advantage.sum() > LIMITS.min_significance_between_periods * np.linalg.norm(advantage))


def _daily_improvements(rows: pd.DataFrame, model: PowerCurveModel) -> pd.DataFrame:
    """Return by how much the squared error of power falls if a rotation is subtracted from the direction.

    The result has a row for each day, and a column for each index of `ROTATIONS`. Instead of predicting every row at
    every rotation, the change in the prediction is looked up in a table of the model by wind speed and direction.
    """
    cut_in, rated_speed, _ = model.turbine_.speeds
    speeds = np.arange(cut_in + LIMITS.speed_margin, rated_speed - LIMITS.speed_margin, LIMITS.speed_step)
    rows = rows.dropna(subset=["wind_direction", "wind_speed"])
    rows = rows[rows["wind_speed"].between(speeds[0], speeds[-1])] if len(speeds) else rows[:0]

    with catch_warnings(action="ignore", category=AnnpcWarning):
        power_table = _power_by_speed_and_direction(model, speeds)
        # The table is drawn without the weather inputs, which also carry signs of wakes. The errors must match it.
        expected = model.predict(rows.drop(columns=list(WEATHER), errors="ignore"))
    actual = (rows["actual"] * KWH_PER_MWH / rows["hours"]).to_numpy()  # kW
    error = _clipped_errors(actual - expected)

    speed_index = np.searchsorted(speeds, rows["wind_speed"])
    sector = np.round(rows["wind_direction"].to_numpy() / SECTOR_WIDTH).astype(int)
    days, day_index = np.unique(rows["time"].dt.floor("D"), return_inverse=True)
    unrotated_power = power_table[speed_index, sector % len(ROTATIONS)]

    columns = []
    for rotation in range(len(ROTATIONS)):
        rotated_power = power_table[speed_index, (sector - rotation) % len(ROTATIONS)]
        rotated_error = error - (rotated_power - unrotated_power)
        improvement = error**2 - rotated_error**2
        columns.append(np.bincount(day_index, improvement, len(days)).astype(float))
    return pd.DataFrame(np.column_stack(columns), index=days)


def _power_by_speed_and_direction(model: PowerCurveModel, speeds: FloatArray) -> FloatArray:
    power = model.curve(np.repeat(speeds, len(ROTATIONS)), wind_direction=np.tile(ROTATIONS, len(speeds)))
    return power.reshape(len(speeds), len(ROTATIONS))


def _clipped_errors(error: FloatArray) -> FloatArray:
    if len(error) == 0:
        return error
    max_error = LIMITS.max_error_in_medians * np.median(np.abs(error))
    return error.clip(-max_error, max_error)
