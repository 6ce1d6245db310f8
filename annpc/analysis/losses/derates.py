"""Limits on a turbine's power that last for weeks, and that no log accounts for."""

import numpy as np
import pandas as pd

from annpc.analysis.losses.periods import PeriodLosses
from annpc.analysis.losses.states import CURTAILED, RUNNING

DERATE_COLUMNS = ["start", "end", "detected", "ongoing", "confirmed"]
_LASTING = pd.Timedelta(days=7)
_LEAST_DAYS = 3  # on which the wind reached the limit
_FULL = 0.97  # of rated
_AT_THE_LIMIT = 0.75  # of the loss
_MARGIN = 0.04  # of rated, by which power wanders about a limit


def derates_of(ledger: PeriodLosses) -> pd.DataFrame:
    """Return the stretches of days in which the turbine met a limit again and again, and never passed it."""
    scada, periods = ledger.scada, ledger.periods
    power, margin = pd.Series(scada.power), _MARGIN * scada.turbine.rated_power
    limited = (
        periods["state"].isin([RUNNING, CURTAILED]) & scada.masks["curtailment"] & (ledger.logged.curtailment <= 0)
    )
    limited &= periods["expected"] > periods["actual"]
    at_full = (power > _FULL * scada.turbine.rated_power).cumsum()
    limit = power.where(limited).groupby(at_full).transform("median")
    passed = power > limit + margin
    stretch = (passed & passed.shift(fill_value=False)).cumsum() + at_full  # one period may be a spike
    lost = (periods["expected"] - periods["actual"]).where(periods["state"].isin([RUNNING, CURTAILED]), 0)
    found = []
    for _, rows in periods[limited].groupby(stretch[limited]):
        days = rows["time"].dt.floor("D").unique()
        whole = slice(rows.index[0], rows.index[-1])
        at_the_limit = lost.loc[whole][power.loc[whole] > limit.loc[whole] - margin].sum()
        capped = at_the_limit > _AT_THE_LIMIT * lost.loc[whole].sum()  # a weak turbine loses in every wind
        if capped and len(days) >= _LEAST_DAYS and days[-1] - days[0] >= _LASTING:
            detected = days[max(_LEAST_DAYS - 1, days.searchsorted(days[0] + _LASTING))]
            ongoing = stretch[rows.index[-1]] == stretch.iloc[-1]
            found.append((days[0], days[-1], detected, ongoing, _borne_out(ledger, rows)))
    return pd.DataFrame(found, columns=DERATE_COLUMNS)


def _borne_out(ledger: PeriodLosses, rows: pd.DataFrame) -> bool:
    if not ledger.beside:
        return False
    beside = ledger.beside.power[rows.index] * rows["hours"] / 1000
    seen = rows[np.isfinite(beside)]
    return bool(beside.sum() - seen["actual"].sum() > (seen["expected"].sum() - seen["actual"].sum()) / 2)
