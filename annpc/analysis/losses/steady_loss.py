"""Keep a steady loss from being booked as icing and curtailment.

Cleaning judges each row against the model. A turbine that is 15% down for weeks thus has many rows flagged: as iced
when it is cold, and as curtailed when its full power has sunk. But ice comes and goes, and a limit spares light wind.
So the loss that the turbine has day after day at partial load is measured, and a flag must hold against what is left.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from annpc.analysis.losses.calendar import runs_of
from annpc.analysis.losses.states import LIMITS as STATE_LIMITS
from annpc.analysis.losses.validated import ValidatedScada
from annpc.schema import BoolArray, FloatArray


@dataclass(frozen=True)
class SteadyLossLimits:
    """What makes a loss steady."""

    #: Shares of rated power. In this range the power is large enough to measure, and under most limits on it.
    partial_load: tuple[float, float] = (0.08, 0.45)
    #: Rows that give a day its median loss.
    min_rows_per_day: int = 3
    #: Days with such a median, all but one of which must show the loss. Ice seldom holds one depth for so long.
    days: int = 9
    #: Share of the expected power. Healthy turbines stray by less, and no flag is doubted for that.
    min_loss: float = 0.04
    #: Share of the expected power. No wear or setting costs more: that is ice, or a very low limit.
    max_loss: float = 0.5
    #: A loss may hold only at some hours, or in some directions. These are the hours and degrees that are taken as one.
    hours_per_block: int = 2
    sector_width: int = 20


LIMITS = SteadyLossLimits()


def with_steady_loss_unflagged(scada: ValidatedScada, own_power: FloatArray) -> ValidatedScada:
    """Take back the flags of icing and curtailment that a steady loss explains. `own_power` is the expected [kW]."""
    masks = scada.masks
    if not (masks["icing"].any() or masks["curtailment"].any()):
        return scada
    loss = steady_loss(scada, own_power)
    remaining_power = (1 - loss) * own_power
    is_doubted = loss > 0
    icing = masks["icing"] & (spells_that_lose(masks["icing"], scada, remaining_power) | ~is_doubted)
    is_limited = scada.power < (1 - STATE_LIMITS.min_curtailment) * remaining_power
    curtailment = masks["curtailment"] & (is_limited | ~is_doubted)
    return replace(scada, masks=masks | {"icing": icing, "curtailment": curtailment})


def spells_that_lose(iced: BoolArray, scada: ValidatedScada, expected_power: FloatArray) -> BoolArray:
    """Mark the spells that, as a whole, lose the share of their energy that the icing rule asks for."""
    spell = runs_of(iced)
    measured = np.isfinite(expected_power + scada.power)
    expected = np.bincount(spell, np.where(measured, expected_power, 0))
    produced = np.bincount(spell, np.where(measured, scada.power, 0))
    return (expected - produced > scada.options.icing.loss * expected)[spell]


def steady_loss(scada: ValidatedScada, own_power: FloatArray) -> FloatArray:
    """Return the share of each period's power that is lost day after day: always, at its hour, or in its direction."""
    low, high = (share * scada.turbine.rated_power for share in LIMITS.partial_load)
    is_measured = (own_power > low) & (own_power < high) & ~scada.standing & ~scada.masks["status_log"]
    loss = 1 - scada.power / np.where(is_measured, own_power, np.nan)

    time = scada.table["time"].dt
    day = (time.floor("D") - time.floor("D").iloc[0]).dt.days.to_numpy()
    groupings = [np.zeros(len(day)), time.hour.to_numpy() // LIMITS.hours_per_block]
    if "wind_direction" in scada.table:
        groupings.append(np.nan_to_num(scada.table["wind_direction"].to_numpy() // LIMITS.sector_width, nan=-1))
    return np.max([_steady_in_groups(loss, day, group) for group in groupings], axis=0)


def _steady_in_groups(loss: FloatArray, day: np.ndarray, group: np.ndarray) -> FloatArray:
    is_measured = np.isfinite(loss)
    by_day = pd.Series(loss[is_measured]).groupby([group[is_measured], day[is_measured]])
    daily_loss = by_day.median()[by_day.size() >= LIMITS.min_rows_per_day]
    steady = np.zeros(len(loss))
    for number, of_group in daily_loss.groupby(level=0):
        in_group = group == number
        days = of_group.index.get_level_values(1)
        steady[in_group] = np.interp(day[in_group], days, _held_for_days(of_group.to_numpy()))
    return np.where(steady >= LIMITS.min_loss, steady, 0)


def _held_for_days(daily_loss: FloatArray) -> FloatArray:
    """Return for each day the largest median of the runs of days around it in which the loss is steady."""
    if len(daily_loss) < LIMITS.days:
        return np.zeros(len(daily_loss))
    runs = np.sort(np.lib.stride_tricks.sliding_window_view(daily_loss, LIMITS.days), axis=1)
    median, second_lowest = runs[:, LIMITS.days // 2], runs[:, 1]
    is_steady = (second_lowest > median / 2) & (median < LIMITS.max_loss)
    by_run = np.pad(np.where(is_steady, median, 0), LIMITS.days - 1)
    return np.lib.stride_tricks.sliding_window_view(by_run, LIMITS.days).max(axis=1)
