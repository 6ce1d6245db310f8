"""The page on lost energy and underperformance."""

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from annpc.analysis.control_chart import ALLOWANCE
from annpc.analysis.ledger import CAUSES
from annpc.analysis.monitoring import Monitoring
from annpc.report.page import Page, Section, number
from annpc.report.style import COLOURS, GREY, panels
from annpc.report.wording import ANEMOMETER, labelled, losses_in_words

_CAUSE_COLOURS = ("#444444", COLOURS[1], COLOURS[5], COLOURS[4])
_MOST_CHARTS = 20
_CHART = (
    "Top: energy by week. Middle: each day's unexplained shortfall, less what any neighbours share; calm days are "
    f"drawn small. Bottom: the running sum of shortfalls beyond {ALLOWANCE:.2%} a day. An event is raised where it "
    "passes the limit, which comes from the model's held-out days and allows for their autocorrelation."
)


def monitoring_page(result: Monitoring, source: str = "") -> Page:
    total = result.totals.sum(numeric_only=True)
    days, count = result.daily["date"], len(result.events)
    summary = [
        f"From {days.min():%Y-%m-%d} to {days.max():%Y-%m-%d}: {number(total['actual_mwh'])} MWh produced, of "
        f"{number(total['expected_mwh'])} expected. "
        f"{total['hours'] / (24 * len(days)):.1%} of the time has usable data.",
        losses_in_words(result.totals),
        f"{count or 'No'} event{'' if count == 1 else 's'} of lasting unexplained underperformance.",
        ANEMOMETER,
    ]
    if result._one_model:
        summary.append(
            "One model serves all turbines, so events show only changes within this period, and the losses include "
            "lasting differences between the turbines. annpc fleet trains a model for each."
        )
    sections = [Section("By turbine", table=labelled(result.totals))] if len(result.totals) > 1 else []
    worst = result.totals.nlargest(_MOST_CHARTS, "lost_mwh")["turbine_id"]
    for place, name in enumerate(worst):
        daily, weekly, monthly, events = (
            table[table["turbine_id"] == name] for table in (result.daily, result.weekly, result.monthly, result.events)
        )
        of = f": {name}" if name else ""
        months = labelled(monthly.assign(date=monthly["date"].dt.strftime("%Y-%m")).drop(columns="turbine_id"))
        sections += [
            Section(f"Control chart{of}", "" if place else _CHART, _chart(daily, weekly, events)),
            Section(f"Losses by month{of}", figure=_losses(monthly), table=months, folded=len(worst) > 1),
        ]
    return Page("Monitoring", summary, labelled(result.events) if count else None, sections, source)


def _chart(daily: pd.DataFrame, weekly: pd.DataFrame, events: pd.DataFrame) -> Figure:
    figure, (energy, shortfall, chart) = panels(3, height=2.3, sharex=True)
    edges = [*weekly["date"], weekly["date"].iloc[-1] + pd.Timedelta(days=7)]
    energy.stairs(weekly["expected_mwh"], edges, fill=True, color=GREY, label="expected")
    energy.stairs(weekly["actual_mwh"], edges, color=COLOURS[0], lw=1.5, label="actual")
    energy.set_ylabel("Energy [MWh]")
    energy.legend(ncols=2, fontsize=9)
    shortfall.scatter(daily["date"], daily["shortfall_percent"], s=14 * daily["weight"], lw=0)
    shortfall.axhline(0, color="#444444", lw=0.8)
    reach = 1.5 * np.nan_to_num(daily["shortfall_percent"][daily["weight"] > 0.3].abs().quantile(0.98), nan=10) + 1
    shortfall.set(ylabel="Shortfall [%]", ylim=(-reach, reach))
    chart.plot(daily["date"], daily["chart"])
    chart.plot(daily["date"], daily["limit"], "--", color=COLOURS[4], label="limit")
    chart.set(ylabel="Running sum [% days]", ylim=(0, 2.1 * daily["limit"].max()))
    chart.legend(fontsize=9)
    chart.xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator()))
    for start, end in zip(events["start"], events["end"], strict=True):
        for axes in (shortfall, chart):
            axes.axvspan(start, end + pd.Timedelta(days=1), color=COLOURS[4], alpha=0.15, lw=0)
    return figure


def _losses(monthly: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(height=3.2)
    months = monthly["date"].dt.strftime("%Y-%m")
    above, below = np.zeros(len(monthly)), np.zeros(len(monthly))
    for cause, colour in zip(CAUSES, _CAUSE_COLOURS, strict=True):
        lost = monthly[f"{cause}_mwh"].to_numpy()
        axes.bar(months, lost, bottom=np.where(lost >= 0, above, below), color=colour, label=cause)
        above, below = above + lost.clip(min=0), below + lost.clip(max=0)
    axes.set_ylabel("Lost energy [MWh]")
    axes.tick_params(axis="x", labelrotation=45)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure
