"""The user's schedules: bat stops, quiet modes and sector management.

Rows within a schedule are kept out of training. In the loss accounts they are a curtailment with the schedule's name,
unless the turbine was down for another reason.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.cleaning.options import CleanOptions, Schedule, minutes_of
from annpc.cleaning.rows import Rows
from annpc.errors import AnnpcError, quoted
from annpc.physics.angles import in_sector
from annpc.scada.time.sampling import require_time
from annpc.schema import BoolArray


@dataclass(frozen=True)
class ScheduleLimits:
    """Thresholds for telling a scheduled stop from a fault."""

    #: 10-minute periods. A controller waits for the wind or the air to settle before it restarts, but not for longer.
    max_periods_beyond: int = 6


LIMITS = ScheduleLimits()


def in_any_schedule(rows: Rows, options: CleanOptions) -> BoolArray:
    return _first_schedule(rows, options) >= 0


def curtailing_schedule(rows: Rows, options: CleanOptions, stopped: BoolArray) -> np.ndarray:
    """Return for each row the position of the schedule that curtails it, or -1. `stopped` marks no power in wind.

    A standstill that reaches a little beyond its schedule belongs to it. One that runs on is a stop from its start.
    """
    schedule = _first_schedule(rows, options)
    if (schedule < 0).all():
        return schedule
    at_rest = stopped | (rows.power <= options.stopped.power)
    standstill = rows.run_numbers(at_rest & np.roll(at_rest, 1))
    beyond = rows.lasting(stopped & (schedule < 0), LIMITS.max_periods_beyond + 1)
    runs_on = np.isin(standstill, standstill[beyond])
    schedule_of_standstill = pd.Series(schedule).groupby(standstill).transform("max").to_numpy()
    schedule = np.where(schedule < 0, schedule_of_standstill, schedule)

    # A scheduled time that is all calm, or has no readings, curtails nothing.
    spell = rows.run_numbers(schedule == np.roll(schedule, 1))
    cut_in, _, _ = rows.turbine.speeds
    has_wind = np.isin(spell, spell[rows.speed > cut_in])
    return np.where(has_wind & ~runs_on & np.isfinite(rows.power), schedule, -1)


def _first_schedule(rows: Rows, options: CleanOptions) -> np.ndarray:
    first = np.full(len(rows.speed), -1)
    for position, schedule in reversed(list(enumerate(options.schedules))):
        first[_within(schedule, rows, options)] = position
    return first


def _within(schedule: Schedule, rows: Rows, options: CleanOptions) -> BoolArray:
    """Mark the rows that meet all of a schedule's conditions."""
    inside = ~rows.empty_mask()
    if schedule.turbines and "turbine_id" in rows.data:
        inside &= rows.data["turbine_id"].astype(str).isin(schedule.turbines).to_numpy()
    if not inside.any():
        return inside

    if schedule.months or schedule.hours:
        require_time(rows.data, f"The schedule {quoted([schedule.name])}")
        clock = options.clock.local(rows.data["time"]).dt
        if schedule.months:
            inside &= clock.month.isin(schedule.months).to_numpy()
        if schedule.hours:
            minutes = (60 * clock.hour + clock.minute).to_numpy(float)
            start, end = minutes_of(schedule.hours[0] or "00:00"), minutes_of(schedule.hours[1] or "24:00")
            is_after_start, is_before_end = minutes >= start, minutes < end
            inside &= is_after_start & is_before_end if start < end else is_after_start | is_before_end

    for signal in ("wind_speed", "temperature", "wind_direction"):
        if getattr(schedule, signal) is None:
            continue
        if signal not in rows.data:
            raise AnnpcError(
                f'The schedule {quoted([schedule.name])} needs the {signal}. Name it with --column {signal}="NAME", '
                "or take it out of the schedule."
            )
        values = rows.column(signal)
        low, high = getattr(schedule, signal)
        if signal == "wind_direction":
            inside &= in_sector(values, low or 0, 360 if high is None else high)
        else:
            inside &= (values >= (-np.inf if low is None else low)) & (values < (np.inf if high is None else high))
    return inside
