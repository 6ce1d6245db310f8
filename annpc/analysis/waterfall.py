"""The energy waterfall of the owner's report: the steps from the budget, or the potential, to the energy produced.

    budget - time with no estimate + wind = potential
    potential - stops - curtailment - icing + running performance - not metered = produced

docs/report.md explains each step.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from annpc.analysis.losses.daily import CAUSES, potential
from annpc.analysis.monitoring_result import SiteSummary
from annpc.documents.budget import Budget
from annpc.errors import AnnpcError, warn

# The names of the steps, besides those of the losses' causes.
BUDGET = "budget"
NO_ESTIMATE = "time with no estimate"
WIND = "wind"
POTENTIAL = "potential"
RUNNING = "running performance"
UNMETERED = "not metered"
PRODUCED = "produced"

#: A budget that differs from the potential by this factor is probably in another unit, or for other turbines.
MAX_BUDGET_RATIO = 2.5
#: In a period shorter than this, the wind alone can make a far larger difference, and the factor below applies.
SHORT_PERIOD = pd.Timedelta(days=20)
MAX_BUDGET_RATIO_IN_SHORT_PERIOD = 100
#: Hours. A month with fewer in the report needs no budget: a time zone can shift a few hours into it.
MIN_HOURS_TO_NEED_BUDGET = 24


class Step(NamedTuple):
    """One bar of the waterfall."""

    name: str
    #: A loss is negative.
    mwh: float
    #: A total is the total before it, plus the steps between the two.
    is_total: bool = False


def waterfall(summary: SiteSummary, budget: Budget | None) -> list[Step]:
    """Return the steps in order. They start from the budget if there is one, and else from the potential."""
    sums = summary.sums
    potential_mwh = potential(sums)
    steps = _steps_from_budget(summary, budget, potential_mwh) if budget is not None else []
    steps.append(Step(POTENTIAL, potential_mwh, is_total=True))
    for cause in CAUSES:
        steps.append(Step(cause, -sums[f"{cause}_mwh"]))
    steps.append(Step(RUNNING, -sums["unexplained_mwh"]))
    if not _prints_as_zero(sums["unknown_mwh"]):
        steps.append(Step(UNMETERED, -sums["unknown_mwh"]))
    steps.append(Step(PRODUCED, sums["produced_mwh"], is_total=True))
    return steps


def _steps_from_budget(summary: SiteSummary, budget: Budget, potential_mwh: float) -> list[Step]:
    """Return the steps that lead from the budget to the potential, and warn if the two are implausibly far apart."""
    budget_mwh, unestimated_mwh = _budget_of_period(summary, budget)

    first_day, last_day = summary.period
    is_short = last_day - first_day < SHORT_PERIOD
    max_ratio = MAX_BUDGET_RATIO_IN_SHORT_PERIOD if is_short else MAX_BUDGET_RATIO
    if not potential_mwh / max_ratio < budget_mwh - unestimated_mwh < potential_mwh * max_ratio:
        warn(
            f"{budget.source} gives {budget_mwh:,.0f} MWh for this period, and the wind was worth "
            f"{potential_mwh:z,.0f}. Check that it is in MWh, and for just these turbines."
        )

    steps = [Step(BUDGET, budget_mwh, is_total=True)]
    if not _prints_as_zero(unestimated_mwh):
        steps.append(Step(NO_ESTIMATE, -unestimated_mwh))
    steps.append(Step(WIND, potential_mwh - budget_mwh + unestimated_mwh))
    return steps


def _budget_of_period(summary: SiteSummary, budget: Budget) -> tuple[float, float]:
    """Return the budget [MWh] for all the report's hours, and for those that have no estimate of their potential.

    Each month's budget is spread evenly over its hours.
    """
    turbine_ids = list(summary.losses)
    days = pd.concat(losses.daily for losses in summary.losses.values())
    all_hours = days[["hours", "unknown_hours", "excluded_hours"]].sum(axis=1)
    hours = pd.DataFrame({"all": all_hours, "unestimated": days["unestimated_hours"]})
    monthly_hours = hours.resample("MS").sum() / len(turbine_ids)
    months = monthly_hours.index

    monthly_mwh = np.array([budget.of(month, turbine_ids) for month in months])
    unbudgeted = months[np.isnan(monthly_mwh) & (monthly_hours["all"] >= MIN_HOURS_TO_NEED_BUDGET)]
    if len(unbudgeted):
        raise AnnpcError(
            f"{budget.source} has no budget for {unbudgeted[0]:%Y-%m}. Add it, or report on a shorter period."
        )

    starts, ends = (summary.clock.starts_of(each.to_series()).array for each in (months, months.shift(1)))
    mwh_per_hour = np.nan_to_num(monthly_mwh) / np.asarray((ends - starts) / pd.Timedelta(hours=1))
    budget_mwh, unestimated_mwh = monthly_hours.mul(mwh_per_hour, axis=0).sum()
    return budget_mwh, unestimated_mwh


def _prints_as_zero(mwh: float) -> bool:
    """The report gives energy to one decimal."""
    return round(mwh, 1) == 0
