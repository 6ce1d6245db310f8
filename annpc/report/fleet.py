"""The page of a fleet."""

import pandas as pd
from matplotlib.figure import Figure

from annpc.analysis.fleet import Fleet
from annpc.analysis.ledger.account import LOSSES
from annpc.errors import quoted
from annpc.report.page import Link, Page, Section
from annpc.report.style import GREY, SPEED_LABEL, literal, panels
from annpc.report.wording import ANEMOMETER, books_in_words, books_table, labelled

_NAMED_CURVES = 6
_NEIGHBOURS = (
    "Those whose power changes with the turbine's from hour to hour, the most alike first. They check its sensors, and "
    "stand in for them. It takes two weeks of running together to find any."
)


def fleet_page(fleet: Fleet) -> Page:
    table, shares, monitored = fleet.table, fleet.shares, fleet.monitoring is not None
    failed, done = table[table["status"] == "failed"], table[table["status"] != "failed"]
    counts = ", ".join(f"{count} {status}" for status, count in table["status"].value_counts().items())
    summary = [f"{len(table)} turbine{'' if len(table) == 1 else 's'}: {counts}."]
    summary += [f"{name} failed: {reason}" for name, reason in zip(failed["turbine_id"], failed["reason"], strict=True)]
    if fleet.carried_over:
        summary.append(f"Not in this run, and shown as an earlier one left them: {quoted(fleet.carried_over)}.")
    done = done[done["gap_percent"].notna()]
    if done.empty:
        return Page("Fleet", summary)
    by_gap = done.sort_values("gap_percent")
    if fleet.overview:
        most = done.iloc[0]
        summary += [*books_in_words(fleet.overview), f"{most['turbine_id']} lost most, {most[LOSSES].sum():z,.1f} MWh."]
    summary.append(
        f"{by_gap['turbine_id'].iloc[0]} has the lowest curve: {by_gap['gap_percent'].iloc[0]:+.1f}% in energy "
        "against the fleet's median."
    )

    def with_links(rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(turbine_id=[Link(*each) for each in zip(rows["turbine_id"], rows["report"], strict=True)])

    def linked(rows: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
        return labelled(with_links(rows)[["turbine_id", *columns]])

    noted = done[done["warnings"] != ""]
    sections = [
        Section(
            "By lost energy",
            "Each turbine against its own model. Its name opens its report.",
            table=books_table(with_links(done), "turbine_id", *(["events"] if monitored else [])),
            items=[Link("Stops, availability and events", "monitor/monitor.html")] if monitored else [],
        ),
        Section(
            "By gap to the median curve",
            "Curves as shares of rated power, at 1.225 kg/m³ where density is known, all in the fleet's median "
            "wind. " + ANEMOMETER,
            _curves(shares, list(by_gap["turbine_id"][:_NAMED_CURVES])),
            linked(by_gap, ["gap_percent"]),
        ),
        Section(
            "Data quality",
            "The share of rows that cleaning kept, and the test errors on cleaned rows.",
            table=linked(done.sort_values("clean_percent"), ["rows", "clean_percent", "rated_power", "wmae", "mae"]),
            items=[f"{name}: {text}" for name, text in zip(noted["turbine_id"], noted["warnings"], strict=True)],
        ),
    ]
    if len(table) > 1:
        found = done.sort_values("turbine_id")
        found = found.assign(neighbours=[", ".join(fleet.neighbours[name]) or "none" for name in found["turbine_id"]])
        sections.append(Section("Neighbours", _NEIGHBOURS, table=linked(found, ["neighbours"])))
    return Page("Fleet", summary, None, sections)


def _curves(shares: pd.DataFrame, lowest: list[str]) -> Figure:
    figure, (whole, gap) = panels(1, 2, height=3.8)
    median = shares.median(axis=1)
    for axes, curves in ((whole, 100 * shares), (gap, 100 * shares.sub(median, axis=0))):
        if len(others := curves.columns.difference(lowest)):
            axes.plot(curves[others], color=GREY, lw=0.6)
        for name in lowest:
            axes.plot(curves[name], lw=1.3, label=literal(name))
    whole.plot(100 * median, "--", color="#000000", lw=1, label="median")
    whole.set(xlabel=SPEED_LABEL, ylabel="Power [% of rated]")
    gap.set(xlabel=SPEED_LABEL, ylabel="Above the median [% of rated]")
    whole.legend(fontsize=9)
    return figure
