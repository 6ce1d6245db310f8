"""The page of `annpc fleet`: the turbines ranked by lost energy, by their power curves and by data quality."""

import pandas as pd

from annpc.analysis.fleet import Fleet
from annpc.analysis.losses.daily import LOSSES
from annpc.errors import quoted
from annpc.output.phrases import count_of, date_range
from annpc.report.figure import BLACK, GREY, SPEED_LABEL, Figure, panels, series_colour
from annpc.report.formatting import Link, round_for_display
from annpc.report.losses import describe_losses, losses_table
from annpc.report.page import Page, Section
from annpc.report.wording import ANEMOMETER_CAVEAT, label_columns, sort_by_turbine

#: Curves that get a colour, from the lowest up. There are this many besides the median's black; the rest are grey.
MAX_COLOURED_CURVES = 7
#: Warnings that the command prints. The page has them all.
MAX_PRINTED_WARNINGS = 10


def fleet_page(fleet: Fleet) -> Page:
    summary = _describe_statuses(fleet)
    has_figures = (fleet.table["status"] != "failed") & fleet.table["gap_percent"].notna()
    turbines = fleet.table[has_figures]  # the largest loss first
    if turbines.empty:
        return Page(title="Fleet", summary=summary)
    by_gap = turbines.sort_values("gap_percent")
    if fleet.site_summary:
        worst = turbines.iloc[0]
        summary += describe_losses(fleet.site_summary)
        summary.append(f"{worst['turbine_id']} lost most, {worst[LOSSES].sum():z,.1f} MWh.")
    lowest = by_gap.iloc[0]
    summary.append(
        f"{lowest['turbine_id']} has the lowest curve: {lowest['gap_percent']:+.1f}% in energy "
        "against the fleet's median."
    )
    is_monitored = fleet.monitoring is not None
    sections = [
        _losses_section(turbines, is_monitored),
        _curves_section(by_gap, fleet.shares),
        _data_quality_section(turbines, fleet.other_warnings),
    ]
    if len(fleet.table) > 1:
        sections.append(_neighbours_section(turbines, fleet))
    links = [Link("Open the owner's report.", "monitor/monitor.html")] if is_monitored else []
    printed = [*summary, *fleet.other_warnings[:MAX_PRINTED_WARNINGS]]
    if len(fleet.other_warnings) > MAX_PRINTED_WARNINGS:
        printed.append(f"fleet.html has {len(fleet.other_warnings) - MAX_PRINTED_WARNINGS} more such remarks.")
    return Page("Fleet", summary=[*summary, *links], sections=sections, printed=printed, notices=fleet.doubts)


def _describe_statuses(fleet: Fleet) -> list[str]:
    """Return how many turbines were trained, why any failed, and which come from an earlier run."""
    table = fleet.table
    counts = ", ".join(f"{count} {status}" for status, count in table["status"].value_counts().items())
    period = f" The energy is that of {date_range(*fleet.site_summary.period)}." if fleet.site_summary else ""
    lines = [f"{count_of(len(table), 'turbine')}: {counts}.{period}"]
    for failed in table[table["status"] == "failed"].itertuples():
        lines.append(f"{failed.turbine_id} failed: {failed.reason}")
    if fleet.carried_over:
        lines.append(f"Not in this run, and shown as an earlier one left them: {quoted(fleet.carried_over)}.")
    return lines


def _losses_section(turbines: pd.DataFrame, is_monitored: bool) -> Section:
    first_columns = ["turbine_id", "events"] if is_monitored else ["turbine_id"]
    table = losses_table(_with_links(turbines), *first_columns)
    text = "Each turbine against its own model. Its name opens its report."
    return Section("By lost energy", text, table=round_for_display(table))


def _curves_section(by_gap: pd.DataFrame, shares: pd.DataFrame) -> Section:
    text = (
        "Curves as shares of rated power, at 1.225 kg/m³ where density is known, all in the fleet's median "
        f"wind. {ANEMOMETER_CAVEAT}"
    )
    figure = _curves_figure(shares, lowest_first=list(by_gap["turbine_id"]))
    return Section("By gap to the median curve", text, figure=figure, table=_linked_table(by_gap, ["gap_percent"]))


def _data_quality_section(turbines: pd.DataFrame, warnings: list[str]) -> Section:
    text = "The share of rows that cleaning kept, and the test errors on cleaned rows."
    columns = ["rows", "clean_percent", "rated_power", "wmae", "mae"]
    table = _linked_table(turbines.sort_values("clean_percent"), columns)
    return Section("Data quality", text, table=table, items=warnings)


def _neighbours_section(turbines: pd.DataFrame, fleet: Fleet) -> Section:
    text = (
        "Those whose power changes with the turbine's from hour to hour, the most alike first. They check its sensors, "
        "and stand in for them. It takes two weeks of running together to find any."
    )
    turbines = sort_by_turbine(turbines)
    neighbours = [", ".join(fleet.neighbours[name]) or "none" for name in turbines["turbine_id"]]
    return Section("Neighbours", text, table=_linked_table(turbines.assign(neighbours=neighbours), ["neighbours"]))


def _with_links(turbines: pd.DataFrame) -> pd.DataFrame:
    """Make each turbine's name a link to its own page."""
    links = [Link(text=turbine.turbine_id, target=turbine.report) for turbine in turbines.itertuples()]
    return turbines.assign(turbine_id=links)


def _linked_table(turbines: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    table = _with_links(turbines)[["turbine_id", *columns]]
    return round_for_display(label_columns(table))


def _curves_figure(shares: pd.DataFrame, lowest_first: list[str]) -> Figure:
    """Draw each curve, and its gap to the median. `shares` has power over rated, by wind speed and turbine."""
    figure, (power_panel, gap_panel) = panels(2, height=400)
    median = shares.median(axis=1)
    for rank in reversed(range(len(lowest_first))):  # the lowest is drawn last, on top
        name = lowest_first[rank]
        is_coloured = rank < MAX_COLOURED_CURVES
        colour = series_colour(rank) if is_coloured else GREY
        width = 1.6 if is_coloured else 0.8
        power_panel.line(shares.index, 100 * shares[name], name, colour, width)
        gap_panel.line(shares.index, 100 * (shares[name] - median), name, colour, width)
    power_panel.line(shares.index, 100 * median, "median", BLACK, width=1.2, dash="dash")
    power_panel.label(SPEED_LABEL, "Power [% of rated]")
    gap_panel.label(SPEED_LABEL, "Above the median [% of rated]")
    figure.layout["legend"] = {"traceorder": "reversed"}  # at the side, where a long one scrolls
    return figure
