"""The page on lost energy and underperformance."""

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from annpc.analysis.control_chart import ALLOWANCE
from annpc.analysis.ledger.account import CAUSES, LOSSES
from annpc.analysis.monitoring import Monitoring, Overview
from annpc.report.page import Page, Section
from annpc.report.style import COLOURS, GREY, panels
from annpc.report.wording import books_in_words, books_table, labelled, limits_in_words

_CAUSE_COLOURS = ("#444444", COLOURS[1], COLOURS[5])
_MOST_CHARTS = 20
_MOST_SPELLS = 15
_CHART = (
    "Top: energy by week. Middle: each day's unexplained shortfall, less what any neighbours share; calm days are "
    f"drawn small. Bottom: the running sum of shortfalls beyond {ALLOWANCE:.2%} a day. An event is raised where it "
    "passes the limit, which comes from the model's held-out days and allows for their autocorrelation."
)
_SENSORS = {"anemometer": "The anemometer", "direction": "The north", "vane": "The mean yaw error"}
_SENSOR_TEXT = (
    "The size is how much too high it reads. While an anemometer is off, the neighbours say what the turbine should "
    "have produced. Steps of north are corrected. A shift of the vane is kept from the model, so that its loss shows."
)
_METHOD = (
    "Every period from the first time to the last is in one state. A period with any stop gives its whole loss to "
    "the stop. High wind, the wait to restart after it, and calm are outside the wind range, and lose nothing.",
    "Time-based availability = 1 − stopped hours / known hours. A logged stop counts to the second; curtailment, "
    "icing and calm count as available.",
    "Energy-based availability = energy produced / (that + the losses to stops, curtailment and icing). Unknown and "
    "excluded time is in neither.",
    "A stop with no reason is inferred from the signals, which cannot tell maintenance from a fault.",
    "The noise is the 95% range of chance, from the model's held-out days. It does not cover a drifting anemometer.",
)


def monitoring_page(result: Monitoring, source: str = "") -> Page:
    overview, days = Overview.of(result), result.daily["date"]
    headline, *books = books_in_words(overview)
    summary = [
        f"{days.min():%Y-%m-%d} to {days.max():%Y-%m-%d}. {headline}",
        *books,
        _events(result),
        *_sensors(result.sensor_events),
        limits_in_words(overview),
    ]
    if overview.one_model:
        summary.append(
            "One model serves all turbines, so events show only changes within this period, and running performance "
            "includes lasting differences between the turbines. annpc fleet trains a model for each."
        )
    totals = result.totals
    by_turbine = books_table(totals, "turbine_id")
    by_turbine.insert(
        by_turbine.shape[1] - 1, "its noise [± MWh]", totals["turbine_id"].map(overview.noise_mwh).round(1)
    )
    sections = [
        Section("By turbine", table=by_turbine),
        _sensor_section(result.sensor_events),
        _spells("Stops and curtailments", result.stops, ["lost_mwh", "hours"], "costliest", " stops.csv has them all."),
        _spells("Time that cannot be judged", overview.gaps, ["hours"], "longest", " daily.csv has each day's hours."),
        Section("Hours by state", "They add up to the calendar.", table=labelled(overview.hours.reset_index())),
    ]
    worst = totals.assign(lost=totals[LOSSES].sum(axis=1) + totals["unexplained_mwh"].clip(lower=0)).nlargest(
        _MOST_CHARTS, "lost"
    )
    tables = result.daily, result.weekly, result.monthly, result.events
    for place, name in enumerate(worst["turbine_id"]):
        daily, weekly, monthly, events = (table[table["turbine_id"] == name] for table in tables)
        of = f": {name}" if name else ""
        months = books_table(monthly.assign(month=monthly["date"].dt.strftime("%Y-%m")), "month")
        sections += [
            Section(f"By month{of}", figure=_losses(monthly), table=months, folded=len(worst) > 1),
            Section(f"Control chart{of}", "" if place else _CHART, _chart(daily, weekly, events)),
        ]
    sections.append(Section("How this was worked out", items=_METHOD))
    return Page("Monitoring", summary, labelled(result.events) if len(result.events) else None, sections, source)


def _events(result: Monitoring) -> str:
    count, lost, confirmed = len(result.events), result.events["lost_mwh"].sum(), result.events["confirmed"].sum()
    if not count:
        return "No lasting loss while running."
    return (
        f"{count} lasting loss{'' if count == 1 else 'es'} while running took {lost:z,.1f} MWh of the energy above."
        + (f" The neighbours' power confirms {confirmed:.0f}." if confirmed else "")
    )


def _sensors(events: pd.DataFrame) -> list[str]:
    """Name the largest event of each sensor."""
    lines = []
    for sensor, spells in events.groupby("sensor"):
        worst = spells.loc[(spells["size"].abs() * (spells["end"] - spells["start"]).dt.total_seconds()).idxmax()]
        of = f" of {worst['turbine_id']}" if worst["turbine_id"] else ""
        more = f" That is the largest of {len(spells)} such spells." if len(spells) > 1 else ""
        lines.append(
            f"{_SENSORS[sensor]}{of} was off by {worst['size']:+.1f}{worst['unit']} "
            f"from {worst['start']:%Y-%m-%d} to {worst['end']:%Y-%m-%d}.{more}"
        )
    return lines


def _sensor_section(events: pd.DataFrame) -> Section:
    if events.empty:
        return Section("Sensors", "No fault was found.")
    return Section("Sensors", _SENSOR_TEXT, table=labelled(events))


def _spells(heading: str, table: pd.DataFrame, by: list[str], most: str, elsewhere: str) -> Section:
    if table.empty:
        return Section(heading, "None.")
    shown = table.sort_values(by, ascending=False)[:_MOST_SPELLS]
    times = {name: shown[name].dt.strftime("%Y-%m-%d %H:%M") for name in ("start", "end")}
    text = (
        f"The {len(shown)} {most} of {len(table):,}, in UTC.{elsewhere}"
        if len(shown) < len(table)
        else "Times are in UTC."
    )
    return Section(heading, text, table=labelled(shown.assign(**times)))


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
    months, below = monthly["date"].dt.strftime("%Y-%m"), np.zeros(len(monthly))
    for cause, colour in zip(CAUSES, _CAUSE_COLOURS, strict=True):
        axes.bar(months, monthly[f"{cause}_mwh"], bottom=below, color=colour, label=cause)
        below = below + monthly[f"{cause}_mwh"].to_numpy()
    axes.set_ylabel("Lost with a cause [MWh]")
    axes.tick_params(axis="x", labelrotation=45)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure
