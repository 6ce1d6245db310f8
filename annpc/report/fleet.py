"""The page of a fleet."""

import pandas as pd

from annpc.analysis.fleet import Fleet
from annpc.analysis.losses.daily import LOSSES
from annpc.errors import quoted
from annpc.report.figure import GREY, SPEED_LABEL, Figure, colour, panels
from annpc.report.page import Link, Page, Section
from annpc.report.wording import ANEMOMETER, books_in_words, books_table, by_turbine, counted, dates, labelled, rounded

_COLOURED_CURVES = 7
_NEIGHBOURS = (
    "Those whose power changes with the turbine's from hour to hour, the most alike first. They check its sensors, and "
    "stand in for them. It takes two weeks of running together to find any."
)


def fleet_page(fleet: Fleet) -> Page:
    table, shares, monitored = fleet.table, fleet.shares, fleet.monitoring is not None
    failed, done = table[table["status"] == "failed"], table[table["status"] != "failed"]
    counts = ", ".join(f"{count} {status}" for status, count in table["status"].value_counts().items())
    period = f" The energy is that of {dates(*fleet.overview.period)}." if fleet.overview else ""
    summary = [f"{counted(len(table), 'turbine')}: {counts}.{period}"]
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
        return rounded(labelled(with_links(rows)[["turbine_id", *columns]]))

    noted = done[done["warnings"] != ""]
    sections = [
        Section(
            "By lost energy",
            "Each turbine against its own model. Its name opens its report.",
            table=rounded(books_table(with_links(done), "turbine_id", *(["events"] if monitored else []))),
        ),
        Section(
            "By gap to the median curve",
            "Curves as shares of rated power, at 1.225 kg/m³ where density is known, all in the fleet's median "
            "wind. " + ANEMOMETER,
            _curves(shares, list(by_gap["turbine_id"])),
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
        found = by_turbine(done)
        found = found.assign(neighbours=[", ".join(fleet.neighbours[name]) or "none" for name in found["turbine_id"]])
        sections.append(Section("Neighbours", _NEIGHBOURS, table=linked(found, ["neighbours"])))
    report = [Link("Open the owner's report.", "monitor/monitor.html")] if monitored else []
    return Page("Fleet", [*summary, *report], None, sections, printed=summary)


def _curves(shares: pd.DataFrame, lowest_first: list[str]) -> Figure:
    figure, (whole, gap) = panels(2, height=400)
    median = shares.median(axis=1)
    for place, name in reversed(list(enumerate(lowest_first))):
        shade, width = (colour(place), 1.6) if place < _COLOURED_CURVES else (GREY, 0.8)
        whole.line(shares.index, 100 * shares[name], name, shade, width)
        gap.line(shares.index, 100 * (shares[name] - median), name, shade, width)
    whole.line(shares.index, 100 * median, "median", "#000000", 1.2, dash="dash")
    whole.label(SPEED_LABEL, "Power [% of rated]")
    gap.label(SPEED_LABEL, "Above the median [% of rated]")
    figure.layout["legend"] = {"traceorder": "reversed"}  # at the side, where a long one scrolls
    return figure
