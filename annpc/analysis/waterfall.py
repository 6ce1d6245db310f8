"""From the budget, or the potential, to the energy produced."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from annpc.analysis.losses.daily import CAUSES
from annpc.analysis.monitoring import SiteSummary
from annpc.documents.budget import Budget
from annpc.errors import AnnpcError, warn

BUDGET, UNSEEN, WIND = "budget", "time with no estimate", "wind"
POTENTIAL, RUNNING, UNMETERED, PRODUCED = "potential", "running performance", "not metered", "produced"
_WEEKS = pd.Timedelta(days=20)
_PLAUSIBLE, _PLAUSIBLE_FOR_DAYS = 2.5, 100  # times the budget, or its inverse, beyond which it is not the wind


class Step(NamedTuple):
    name: str
    mwh: float  # a loss is negative
    is_total: bool = False


def potential(books: pd.Series | pd.DataFrame) -> float | pd.Series:
    """Return what was produced, lost, or there to be had while nothing was metered [MWh]."""
    return books["produced_mwh"] + books["lost_mwh"] + books["unknown_mwh"]


def waterfall(overview: SiteSummary, budget: Budget | None) -> list[Step]:
    """Each total is the one before it plus the steps between."""
    sums = overview.sums
    possible = potential(sums)
    steps = [Step(POTENTIAL, possible, True), *(Step(cause, -sums[f"{cause}_mwh"]) for cause in CAUSES)]
    steps += [Step(RUNNING, -sums["unexplained_mwh"]), *_if_any(UNMETERED, -sums["unknown_mwh"])]
    steps += [Step(PRODUCED, sums["produced_mwh"], True)]
    if budget is None:
        return steps
    planned, unseen = _budgeted(overview, budget)
    first, last = overview.period
    plausible = _PLAUSIBLE if last - first >= _WEEKS else _PLAUSIBLE_FOR_DAYS
    if not possible / plausible < planned - unseen < possible * plausible:
        warn(
            f"{budget.source} gives {planned:,.0f} MWh for this period, and the wind was worth {possible:z,.0f}. "
            "Check that it is in MWh, and for just these turbines."
        )
    return [Step(BUDGET, planned, True), *_if_any(UNSEEN, -unseen), Step(WIND, possible - planned + unseen), *steps]


def _if_any(name: str, mwh: float) -> list[Step]:
    return [Step(name, mwh)] if round(mwh, 1) else []


def _budgeted(overview: SiteSummary, budget: Budget) -> tuple[float, float]:
    """Return the budget of the report's hours, and of those among them whose wind nothing tells."""
    days = pd.concat(account.daily for account in overview.losses.values())
    hours = pd.DataFrame(
        {"all": days[["hours", "unknown_hours", "excluded_hours"]].sum(axis=1), "unseen": days["unestimated_hours"]}
    )
    by_month = hours.resample("MS").sum() / len(overview.losses)
    whole = np.array([budget.of(month, list(overview.losses)) for month in by_month.index])
    # A time zone may put a few hours into a month that nobody meant.
    for month in by_month.index[np.isnan(whole) & (by_month["all"] >= 24)][:1]:
        raise AnnpcError(f"{budget.source} has no budget for {month:%Y-%m}. Add it, or report on a shorter period.")
    planned, unseen = by_month.mul(np.nan_to_num(whole) / (24 * by_month.index.days_in_month), axis=0).sum()
    return planned, unseen
