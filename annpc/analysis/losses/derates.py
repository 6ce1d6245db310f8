"""Detection of derates: limits on a turbine's power that last a week or more, and are not in its status log.

A derate shows only when the wind is strong enough to reach the limit, so cleaning flags it as many short curtailments.
This module joins them up:

1. The limit is the median power of the flagged periods, between two times at which the turbine reached full power.
2. The time is cut into stretches, each of which ends when the power passes the limit.
3. A stretch is a derate if the turbine met the limit on several days over a week or more, and lost energy mostly there.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd

from annpc.analysis.losses.periods import PeriodLosses
from annpc.analysis.losses.states import CURTAILED, RUNNING
from annpc.analysis.losses.undeclared_schedules import UndeclaredSchedule
from annpc.physics.constants import KWH_PER_MWH

DERATE_COLUMNS = ["start", "end", "detected", "ongoing", "confirmed"]


@dataclass(frozen=True)
class DerateLimits:
    """Thresholds of the detection of derates."""

    #: From the first day at the limit to the last. A shorter limit is left as curtailment.
    min_duration: timedelta = timedelta(days=7)
    #: Days on which the turbine met the limit. Fewer may be separate curtailments with calm weather between them.
    min_days_at_limit: int = 3
    #: Of rated power. A turbine that gives more is under no limit.
    full_power: float = 0.97
    #: Of rated power. The power wanders by this much about a limit.
    limit_margin: float = 0.04
    #: Of the stretch's loss, which must arise at the limit. A turbine that is merely weak loses energy in every wind.
    min_loss_share_at_limit: float = 0.75
    #: Of the loss by the turbine's own estimate. A derate is confirmed if the neighbours' estimate shows more.
    min_confirmed_loss_share: float = 0.5


LIMITS = DerateLimits()


def derates_of(losses: PeriodLosses, schedules: Sequence[UndeclaredSchedule]) -> pd.DataFrame:
    """Return a row for each derate. A limit that keeps to one of the `schedules` is none.

    `start` and `end` are its first and last day at the limit, and `detected` the first on which it had lasted long
    enough. It is `ongoing` if the power has not passed the limit since, and `confirmed` if neighbours show the loss.
    """
    periods = losses.periods
    power = pd.Series(losses.scada.power)
    rated_power = losses.scada.turbine.rated_power
    margin = LIMITS.limit_margin * rated_power

    is_producing = periods["state"].isin([RUNNING, CURTAILED])
    is_unlogged_curtailment = losses.scada.masks["curtailment"] & (losses.logged.curtailment <= 0)
    is_limited = is_producing & is_unlogged_curtailment & (periods["expected"] > periods["actual"])
    for schedule in schedules:
        is_limited &= ~schedule.covers(periods["time"])

    full_power_count = (power > LIMITS.full_power * rated_power).cumsum()
    limit = power.where(is_limited).groupby(full_power_count).transform("median")
    is_above_limit = power > limit + margin
    # One period at full power ends a stretch. Below that, one above the limit may be a spike, so it takes two in a row.
    has_passed_limit = is_above_limit & is_above_limit.shift(fill_value=False)
    stretch = has_passed_limit.cumsum() + full_power_count

    lost_mwh = periods["lost"].where(is_producing, 0)
    is_at_limit = power > limit - margin

    derates = []
    for stretch_number, limited_periods in periods[is_limited].groupby(stretch[is_limited]):
        days = losses.scada.options.clock.dates(limited_periods["time"]).unique()
        if len(days) < LIMITS.min_days_at_limit or days[-1] - days[0] < LIMITS.min_duration:
            continue
        span = slice(limited_periods.index[0], limited_periods.index[-1])
        if not _is_lost_mostly_at_limit(lost_mwh.loc[span], is_at_limit.loc[span]):
            continue
        first_day_long_enough = days.searchsorted(days[0] + LIMITS.min_duration)
        derates.append(
            {
                "start": days[0],
                "end": days[-1],
                "detected": days[max(LIMITS.min_days_at_limit - 1, first_day_long_enough)],
                "ongoing": stretch_number == stretch.iloc[-1],
                "confirmed": _is_confirmed_by_neighbours(losses, limited_periods),
            }
        )
    return pd.DataFrame(derates, columns=DERATE_COLUMNS)


def _is_lost_mostly_at_limit(lost_mwh: pd.Series, is_at_limit: pd.Series) -> bool:
    return bool(lost_mwh[is_at_limit].sum() > LIMITS.min_loss_share_at_limit * lost_mwh.sum())


def _is_confirmed_by_neighbours(losses: PeriodLosses, limited_periods: pd.DataFrame) -> bool:
    """Return whether the neighbours' estimate also shows the loss, in those of the periods for which there is one."""
    neighbour_estimate = losses.neighbour_estimate
    if not neighbour_estimate:
        return False
    neighbours_mwh = neighbour_estimate.power[limited_periods.index] * limited_periods["hours"] / KWH_PER_MWH
    compared = limited_periods[np.isfinite(neighbours_mwh)]
    actual_mwh = compared["actual"].sum()
    loss_by_neighbours = neighbours_mwh.sum() - actual_mwh
    own_loss = compared["expected"].sum() - actual_mwh
    return bool(loss_by_neighbours > LIMITS.min_confirmed_loss_share * own_loss)
