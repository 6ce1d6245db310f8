"""Computes mean power from the energy of each period, or from a running energy counter."""

import numpy as np
import pandas as pd

from annpc.scada.time.sampling import sampling_step
from annpc.scada.units import MAX_TURBINE_KW
from annpc.schema import TEN_MINUTES

#: Steps between readings. Fewer cannot show that a column is a counter.
MIN_COUNTER_STEPS = 3
#: Share of a counter's steps that do not fall. It is under 1, as a counter may be reset or replaced.
MIN_RISING_SHARE = 0.98
#: A counter's median reading, over its mean step. The energy of single periods is about as large as its steps.
MIN_READING_PER_STEP = 5
#: Sampling steps. Readings that lie further apart have a gap between them.
MAX_READING_INTERVAL = 1.5

_SECONDS_PER_HOUR = 3600


def power_from_energy(data: pd.DataFrame) -> tuple[pd.Series, str]:
    """Return the power [kW], and words for how it was computed. The `power` column of `data` holds energy [kWh]."""
    if "time" in data:
        time = data["time"]
    else:
        time = pd.Series(pd.Timestamp(0, tz="UTC") + data.index * TEN_MINUTES, index=data.index)
    rows = data.assign(time=time, turbine_id=data.get("turbine_id", ""))
    rows = rows.dropna(subset="time").sort_values("time")

    power = pd.Series(np.nan, index=data.index)
    methods = set()
    for _, turbine_rows in rows.groupby("turbine_id", dropna=False):
        step = sampling_step(turbine_rows["time"]) or pd.Timedelta(TEN_MINUTES)
        if _is_counter(turbine_rows["power"]):
            power[turbine_rows.index] = _power_from_counter(turbine_rows, step)
            methods.add("the steps of a running counter")
        else:
            power[turbine_rows.index] = turbine_rows["power"] / (step.total_seconds() / _SECONDS_PER_HOUR)
            methods.add(f"the energy of {step.total_seconds() / 60:g} minutes")
    return power, " or ".join(sorted(methods))


def _is_counter(energy: pd.Series) -> bool:
    steps = energy.dropna().diff().dropna()
    return bool(
        len(steps) >= MIN_COUNTER_STEPS
        and (steps >= 0).mean() >= MIN_RISING_SHARE
        and energy.median() > MIN_READING_PER_STEP * steps[steps >= 0].mean()
    )


def _power_from_counter(rows: pd.DataFrame, step: pd.Timedelta) -> pd.Series:
    """Return the counter's rise per hour. It is NaN across a gap, and where the counter was reset or replaced.

    A counter may be read at the end of each period or at its start. The case that follows the wind better is taken.
    """
    readings = rows.drop_duplicates("time")
    elapsed = readings["time"].diff()
    rate = readings["power"].diff() / (elapsed.dt.total_seconds() / _SECONDS_PER_HOUR)
    if_read_at_end = rate.where((elapsed < MAX_READING_INTERVAL * step) & rate.between(0, MAX_TURBINE_KW))
    if_read_at_start = if_read_at_end.shift(-1)
    wind_speed = readings.get("wind_speed", if_read_at_end)
    if _rank_correlation(if_read_at_start, wind_speed) > _rank_correlation(if_read_at_end, wind_speed):
        return if_read_at_start.reindex(rows.index)
    return if_read_at_end.reindex(rows.index)


def _rank_correlation(power: pd.Series, wind_speed: pd.Series) -> float:
    if power.nunique() <= 1:
        return 0.0
    return float(np.nan_to_num(power.rank().corr(wind_speed.rank())))
