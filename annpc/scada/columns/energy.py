"""From the energy of a period, or a running counter of it, to mean power."""

import numpy as np
import pandas as pd

from annpc.scada.time.sampling import sampling_step
from annpc.schema import TEN_MINUTES

_NEVER_FALLS = 0.98  # of a counter's steps; it may be reset or replaced
_FASTEST = 30_000  # kW; a counter that leaps further has been replaced


def as_power(data: pd.DataFrame) -> tuple[pd.Series, str]:
    """`data` has the energy [kWh] as its `power`. Return the power [kW], and how it was worked out."""
    time = (
        data["time"] if "time" in data else pd.Series(pd.Timestamp(0, tz="UTC") + data.index * TEN_MINUTES, data.index)
    )
    rows = data.assign(time=time, turbine_id=data.get("turbine_id", "")).dropna(subset="time").sort_values("time")
    power, ways = pd.Series(np.nan, data.index), set()
    for _, own in rows.groupby("turbine_id", dropna=False):
        step = sampling_step(own["time"]) or pd.Timedelta(TEN_MINUTES)
        rises = own["power"].dropna().diff().dropna()
        is_counter = (
            len(rises) > 2
            and (rises >= 0).mean() >= _NEVER_FALLS
            and own["power"].median() > 5 * rises[rises >= 0].mean()
        )
        power[own.index] = _of_a_counter(own, step) if is_counter else own["power"] / (step.total_seconds() / 3600)
        ways.add(
            "the steps of a running counter" if is_counter else f"the energy of {step.total_seconds() / 60:g} minutes"
        )
    return power, " or ".join(sorted(ways))


def _of_a_counter(rows: pd.DataFrame, step: pd.Timedelta) -> pd.Series:
    """The wind tells whether a reading is of its period's start or end. A step across a gap is no period's."""
    once = rows.drop_duplicates("time")
    elapsed = once["time"].diff()
    since = once["power"].diff() / (elapsed.dt.total_seconds() / 3600)
    since = since.where((elapsed < 1.5 * step) & since.between(0, _FASTEST))
    wind = once.get("wind_speed", since).rank()
    best = max(
        (since, since.shift(-1)), key=lambda each: np.nan_to_num(each.rank().corr(wind)) if each.nunique() > 1 else 0
    )
    return best.reindex(rows.index)
