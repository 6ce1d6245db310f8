"""The page of the owner's report: findings first, then where the energy went, the lists, and each turbine's charts."""

import calendar
from dataclasses import dataclass

import pandas as pd

from annpc.analysis.diagnosis.control_changes import ControlChange
from annpc.analysis.diagnosis.like_turbines import LowCurve
from annpc.analysis.findings.finding import MIN_FINDING_SHARE, Finding
from annpc.analysis.findings.words import describe_dates, describe_finding
from annpc.analysis.losses.daily import LOSSES
from annpc.analysis.owners_report import WITHOUT_COST, OwnersReport
from annpc.analysis.waterfall import BUDGET
from annpc.output.phrases import MAX_LISTED_TURBINES, count_of, date_range, list_turbines, natural_sort
from annpc.report.formatting import round_for_display
from annpc.report.losses import describe_anemometer_checks, describe_losses, losses_table
from annpc.report.monitoring import figures, headlines
from annpc.report.monitoring.evidence import evidence_figure
from annpc.report.monitoring.money import describe_cost
from annpc.report.monitoring.tables import Tables
from annpc.report.page import Card, Page, Section
from annpc.report.wording import THINNING_NOTE, label_columns, sort_by_turbine
from annpc.site.sensor_events import LAPSE_UNIT


@dataclass(frozen=True)
class ReportLimits:
    """How much the page shows, so that it stays short and small."""

    #: Rows of a list. The workbook has them all.
    max_table_rows: int = 10
    #: Turbines. With more, each one's charts are folded away.
    max_unfolded_turbines: int = 6
    #: Points of all the turbines' scatter plots together: some 5 MB.
    max_points_per_page: int = 150_000
    #: Days. A shorter period has too few months for a heat map, which then shows days.
    min_days_for_monthly_heat_map: int = 62


LIMITS = ReportLimits()
_MONTHS_PER_YEAR = 12
_METHOD_NOTES = (
    "A model of each turbine's healthy running says what it should have made in the wind and weather of each ten "
    "minutes. Where its anemometer fails, any neighbours say.",
    "Energy lost is that of stops, curtailment and icing. Calms, and wind above cut-out, lose nothing. Without a "
    "status log, stops are inferred from the signals, which cannot tell maintenance from a fault.",
    "Running performance is what a turbine made above or below the expected while running. Its noise is the 95% range "
    "of a healthy turbine, by chance and by the drift of its sensors. It is never set against the losses.",
    "Availability by time is the share of known time without a stop. By energy, it is the energy produced over that "
    "plus the energy lost. Data coverage is the share of the time that is known.",
    f"A finding costs more than the noise, and more than {MIN_FINDING_SHARE:.1%} of a turbine's potential in this "
    "period.",
)
_HOURS_NOTE = (
    "They add up to the calendar. Ten minutes with any stop count whole here; availability counts only the stop."
)
_TREND_NOTE = (
    "Each month's running performance against the same month a year before, by the turbine's own anemometer. A trend "
    "within its noise may be chance."
)
_IN_TRAINING_CAVEAT = (
    "The models learnt from this same period. A loss that lasted through much of it then counts as normal, and is "
    "missed or understated. Models of an earlier, healthy year see more."
)


def monitoring_page(report: OwnersReport, source: str = "") -> Page:
    tables = Tables(report)
    sections = [
        _findings_section(report),
        _waterfall_section(report, tables),
        _heat_maps_section(report, tables),
        _stops_section(report, tables),
        _top_rows_section("Lasting losses while running", tables.events(), "costliest", if_empty="None was found."),
        *_curves_sections(report, tables),
        _sensors_section(report, tables),
        _top_rows_section("Time that cannot be judged", tables.gaps(), "longest", if_empty="There was none."),
        _turbines_section(report),
        _method_section(report),
    ]
    return Page(
        title=_title(report),
        summary=_summary(report),
        sections=sections,
        source=source,
        subtitle=_subtitle(report),
        tiles=headlines.tiles(report),
        printed=headlines.printed_summary(report),
    )


def _title(report: OwnersReport) -> str:
    names = list(report.site_summary.losses)
    return f"Production report: {names[0]}" if len(names) == 1 and names[0] else "Production report"


def _subtitle(report: OwnersReport) -> str:
    names = list(report.site_summary.losses)
    period = date_range(*report.site_summary.period)
    if len(names) == 1:
        return period
    turbines = list_turbines(names) if len(names) <= MAX_LISTED_TURBINES else count_of(len(names), "turbine")
    return f"{period} · {turbines}"


def _summary(report: OwnersReport) -> list[str]:
    lines = describe_losses(report.site_summary, with_availability=False)  # the tiles have it
    if len(report.monitoring.events):
        lines.append(headlines.describe_lasting_losses(report.monitoring.events))
    lines += headlines.windiness(report)
    lines += headlines.borrowed_curves(report)
    lines += headlines.sensors_to_check(report.monitoring.sensor_events, len(report.site_summary.losses))
    lines += headlines.without_temperature(report)
    return lines


def _card(report: OwnersReport, finding: Finding, prefix: str = "") -> Card:
    text = describe_finding(finding, report.site_summary.turbine_count)
    facts = {"When": describe_dates(finding, report.site_summary.clock)}
    if finding.kind not in WITHOUT_COST:
        is_uncertain = finding.kind in ("missing_data", "degradation") or finding.unvalued_hours
        facts["At stake" if is_uncertain else "Lost"] = describe_cost(finding.lost_mwh, report.price)
    facts |= {"Evidence": text.explanation, "Check next": text.next_step}
    return Card(prefix + text.title, facts, evidence_figure(finding))


def _findings_section(report: OwnersReport) -> Section:
    cards = [_card(report, finding, f"{rank}. ") for rank, finding in enumerate(report.findings, start=1)]
    count = len(report.site_summary.findings)
    remark = "" if cards else "No loss stands out of the noise."
    if cards and count > len(cards):
        remark = f"The first {len(cards)} of {count:,} findings. findings.csv has them all."
    return Section("What to look at first", remark, cards=cards)


def _waterfall_section(report: OwnersReport, tables: Tables) -> Section:
    text = "The potential is what healthy turbines would have made in this wind. The axis may not start at zero."
    if report.waterfall[0].name == BUDGET:
        text += (
            " The wind's share is the potential less the budget, so it includes any losses that the budget allowed for."
        )
    figure = figures.waterfall_figure(report.waterfall)
    return Section("Where the energy went", text, figure=figure, table=_rounded(tables.waterfall()))


def _heat_maps_section(report: OwnersReport, tables: Tables) -> Section:
    monitoring = report.monitoring
    first_day, last_day = report.site_summary.period
    if last_day - first_day < pd.Timedelta(days=LIMITS.min_days_for_monthly_heat_map):
        heading = "Turbines by day"
        figure = figures.heat_maps_figure(monitoring.daily, date_format="%m-%d")
    else:
        heading = "Turbines by month"
        figure = figures.heat_maps_figure(monitoring.monthly, date_format="%Y-%m")
    parts = []
    if monitoring.monthly["date"].nunique() > 1:
        parts.append(Section("Energy lost by month [MWh]", table=_rounded(_lost_by_month(monitoring.monthly))))
    turbines = tables.turbines()
    by_contract = turbines.filter(like="contractual")  # one more column would not fit the paper
    parts.append(Section("The whole period", table=_rounded(turbines.drop(columns=by_contract.columns))))
    if len(by_contract.columns):
        availabilities = turbines.filter(regex="^(turbine|time availability|contractual)")
        parts.append(Section("Availability by contract", table=_rounded(availabilities)))
    parts.append(Section("Hours by state", _HOURS_NOTE, table=_rounded(tables.hours()), folded=True))
    text = "As shares of the expected energy. On the right, orange means that a running turbine made too little."
    return Section(heading, text, figure=figure, parts=parts)


def _lost_by_month(monthly: pd.DataFrame) -> pd.DataFrame:
    """Return the lost MWh with a row for each turbine and a column for each month; beyond a year, a row a year."""
    lost = monthly[LOSSES].sum(axis=1).where(monthly["hours"] > 0)
    months = monthly.assign(lost=lost, year=monthly["date"].dt.strftime("%Y"), month=monthly["date"].dt.month)
    if monthly["date"].nunique() > _MONTHS_PER_YEAR:
        table = months.pivot(index=["turbine_id", "year"], columns="month", values="lost")
        table.columns = [calendar.month_abbr[month] for month in table.columns]
    else:
        table = months.pivot(index="turbine_id", columns="date", values="lost")
        table.columns = table.columns.strftime("%b")
    with_totals = table.assign(all=table.sum(axis=1)).reset_index()
    return label_columns(sort_by_turbine(with_totals))


def _stops_section(report: OwnersReport, tables: Tables) -> Section:
    heading = "Stops and curtailment"
    stops = tables.stops().drop(columns="category")  # it has a table of its own, and this one must fit the paper
    if stops.empty:
        return Section(heading, "There were none.")
    if (stops["reason"].fillna("") == "").all():
        stops = stops.drop(columns="reason")
    parts = [
        _top_rows_section("The costliest", stops, "costliest"),
        _top_rows_section("By category", tables.categories(), "costliest"),
        _top_rows_section("By reason", tables.reasons(), "costliest"),
    ]
    figure = figures.daily_losses_figure(report.monitoring.daily, *report.site_summary.period)
    return Section(heading, figure=figure, parts=parts)


def _curves_sections(report: OwnersReport, tables: Tables) -> list[Section]:
    """Return a section for the changes of control, the low curves not shown above, and the trends; if there are any."""
    others = [
        finding
        for finding in report.site_summary.findings
        if isinstance(finding.basis, ControlChange | LowCurve) and finding not in report.findings
    ]
    cards = [_card(report, finding) for finding in others[: LIMITS.max_table_rows]]
    text = f"The first {len(cards)} of {len(others):,}. findings.csv has them all." if len(others) > len(cards) else ""
    sections = [Section("Changed settings and low curves", text, cards=cards)] if cards else []
    trends = tables.trends()
    if len(trends):
        sections.append(Section("From year to year", _TREND_NOTE, table=_rounded(trends)))
    return sections


def _sensors_section(report: OwnersReport, tables: Tables) -> Section:
    if report.monitoring.sensor_events.empty:
        unchecked = " Anemometers with no neighbours cannot be checked." if report.site_summary.unchecked else ""
        return Section("Sensors", f"No fault was found.{unchecked}")
    text = (
        "These sensors read too high by this size, or too low if it is negative, and should be checked. "
        "Their faults are kept out of the losses above. A slight error of an anemometer may stay in running "
        "performance."
    )
    if (report.monitoring.sensor_events["unit"] == LAPSE_UNIT).any():
        text += (
            f' A size in "{LAPSE_UNIT}" means that so much of the effect that the model learnt for that input is '
            "lacking. The input was then not used. If that goes on, train again on the rows from its start."
        )
    return Section("Sensors", text, table=_rounded(tables.sensors()))


def _top_rows_section(heading: str, table: pd.DataFrame, superlative: str, if_empty: str = "") -> Section:
    """Show the first rows of a sorted table. `superlative`, such as "longest", names its order."""
    if table.empty:
        return Section(heading, if_empty)
    text = ""
    if len(table) > LIMITS.max_table_rows:
        text = f"The {LIMITS.max_table_rows} {superlative} of {len(table):,}. monitor.xlsx has them all."
    return Section(heading, text, table=_rounded(table[: LIMITS.max_table_rows]))


def _turbines_section(report: OwnersReport) -> Section:
    names = natural_sort(report.site_summary.losses)
    has_several = len(names) > 1
    daily_by_turbine = dict(list(report.monitoring.daily.groupby("turbine_id")))
    monthly_by_turbine = dict(list(report.monitoring.monthly.groupby("turbine_id")))
    folded = len(names) > LIMITS.max_unfolded_turbines
    sections = []
    for name in names:
        parts = _turbine_parts(report, name, daily_by_turbine[name], monthly_by_turbine[name])
        sections.append(Section(name if has_several else "", folded=folded, parts=parts))
    text = (
        f"Each point of a curve is ten minutes. {THINNING_NOTE} The chart below it shows each day's energy; its "
        "shortfall while running, less what any neighbours share; and the running sum of shortfalls beyond its "
        "recent level. A lasting loss is shaded where that sum passes its limit."
    )
    return Section("Each turbine's curve and chart" if has_several else "Curve and chart", text, parts=sections)


def _turbine_parts(report: OwnersReport, name: str, daily: pd.DataFrame, monthly: pd.DataFrame) -> list[Section]:
    """Return one turbine's scatter plot, its control chart, and its months if there are several."""
    parts = []
    plot_data = report.site_summary.losses[name].plot_data
    if plot_data:
        max_points = LIMITS.max_points_per_page // len(report.site_summary.losses)
        parts.append(Section("", figure=figures.turbine_curve_figure(plot_data, max_points)))
    all_events = report.monitoring.events
    events = all_events[all_events["turbine_id"] == name]
    parts.append(Section("", figure=figures.control_chart_figure(daily, events, *report.site_summary.period)))
    if len(monthly) > 1:
        months = monthly.assign(month=monthly["date"].dt.strftime("%Y-%m"))
        parts.append(Section("", table=_rounded(losses_table(months, "month"))))
    return parts


def _method_section(report: OwnersReport) -> Section:
    site_summary = report.site_summary
    notes = [*_METHOD_NOTES, f"Days and times are in {site_summary.clock}.", describe_anemometer_checks(site_summary)]
    if site_summary.contract:
        excused = ", ".join(site_summary.contract.excused) or "none"
        notes.append(f"Availability by contract is that by time, with these categories of stops excused: {excused}.")
    if site_summary.one_model:
        notes.append(headlines.ONE_MODEL_CAVEAT)
    if any(turbine.in_training for turbine in site_summary.losses.values()):
        notes.append(_IN_TRAINING_CAVEAT)
    if report.price:
        price = f"{report.price.per_mwh:g} {report.price.currency}".strip()
        notes.append(f"A MWh is valued at {price}.")
    return Section("How this was worked out, and its limits", items=notes)


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    """Round a table for the page, with money in whole units."""
    money_decimals = {name: 0 for name in table if name.startswith("value")}
    return round_for_display(table.round(money_decimals))
