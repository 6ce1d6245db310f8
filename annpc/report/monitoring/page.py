"""The owner's report as a page."""

import calendar

import pandas as pd

from annpc.analysis.findings import MIN_FINDING_SHARE
from annpc.analysis.losses.daily import LOSSES
from annpc.analysis.owners_report import OwnersReport
from annpc.analysis.waterfall import BUDGET
from annpc.report.monitoring import figures, headlines
from annpc.report.monitoring.findings import cost, in_words, listed, when
from annpc.report.monitoring.tables import Tables
from annpc.report.page import Card, Page, Section
from annpc.report.wording import (
    THINNED,
    books_in_words,
    books_table,
    by_turbine,
    counted,
    dates,
    in_order,
    labelled,
    limits_in_words,
    rounded,
)

_MOST_ROWS = 10
_MOST_UNFOLDED = 6  # turbines
_POINTS_OF_A_PAGE = 150_000  # some 5 MB
_BY_DAY = pd.Timedelta(days=62)  # a shorter period's heat map shows days
_METHOD = (
    "A model of each turbine's healthy running says what it should have made in the wind and weather of each ten "
    "minutes. Where its anemometer fails, any neighbours say. Days and times are in UTC.",
    "Energy lost is that of stops, curtailment and icing. Calms, and wind above cut-out, lose nothing. Without a "
    "status log, stops are inferred from the signals, which cannot tell maintenance from a fault.",
    "Running performance is what a turbine made above or below the expected while running. Its noise is the 95% range "
    "of chance. Drifting anemometers can move it by a few percent more, so it is never set against the losses.",
    "Availability by time is the share of known time without a stop. By energy, it is the energy produced over that "
    "plus the energy lost. Data coverage is the share of the time that is known. None is a contract's definition.",
    f"A finding costs more than the noise, and more than {MIN_FINDING_SHARE:.1%} of a turbine's potential in this "
    "period.",
)
_HOURS = "They add up to the calendar. Ten minutes with any stop count whole here; availability counts only the stop."
_IN_TRAINING = (
    "The models learnt from this same period. A loss that lasted through much of it then counts as normal, and is "
    "missed or understated. Models of an earlier, healthy year see more."
)


def monitoring_page(report: OwnersReport, source: str = "") -> Page:
    overview, tables, names = report.overview, Tables(report), list(report.overview.losses)
    method = [*_METHOD, limits_in_words(overview), *([headlines.ONE_MODEL] if overview.one_model else [])]
    method += [_IN_TRAINING] if any(each.in_training for each in overview.losses.values()) else []
    method += [
        f"A MWh is valued at {price.per_mwh:g} {price.currency}".strip() + "." for price in [report.price] if price
    ]
    sections = [
        _findings(report),
        _waterfall(report, tables),
        _months(report, tables),
        _stops(report, tables),
        _top("Lasting losses while running", tables.events(), "costliest", "None was found."),
        _sensors(report, tables),
        _top("Time that cannot be judged", tables.gaps(), "longest", "There was none."),
        _turbines(report),
        Section("How this was worked out, and its limits", items=method),
    ]
    lasting = [headlines.lasting_losses(report.monitoring.events)] if len(report.monitoring.events) else []
    sensors = headlines.sensors_to_check(report.monitoring.sensor_events, len(names))
    turbines = listed(names) if len(names) <= 4 else counted(len(names), "turbine")
    return Page(
        "Production report" + (f": {names[0]}" if len(names) == 1 and names[0] else ""),
        [
            *books_in_words(overview, with_availability=False),
            *lasting,
            *sensors,
            *headlines.without_temperature(report),
        ],
        None,
        sections,
        source,
        subtitle=dates(*overview.period) + (f" · {turbines}" if len(names) > 1 else ""),
        tiles=headlines.tiles(report),
        printed=headlines.printed(report),
    )


def _findings(report: OwnersReport) -> Section:
    cards = []
    for place, each in enumerate(report.findings, start=1):
        words = in_words(each, len(report.overview.losses))
        facts = {"When": when(each), "Lost": cost(each.lost_mwh, report.price)}
        cards.append(Card(f"{place}. {words.what}", facts | {"Evidence": words.evidence, "Check next": words.check}))
    return Section("What to look at first", "" if cards else "No loss stands out of the noise.", cards=cards)


def _waterfall(report: OwnersReport, tables: Tables) -> Section:
    text = "The potential is what healthy turbines would have made in this wind. The axis may not start at zero."
    if report.waterfall[0].name == BUDGET:
        text += (
            " The wind's share is the potential less the budget, so it includes any losses that the budget allowed for."
        )
    return Section("Where the energy went", text, figures.waterfall(report.waterfall), _shown(tables.waterfall()))


def _months(report: OwnersReport, tables: Tables) -> Section:
    books, (first, last) = report.monitoring, report.overview.period
    by_day = last - first < _BY_DAY
    figure = figures.heat_map(books.daily, "%m-%d") if by_day else figures.heat_map(books.monthly, "%Y-%m")
    text = "As shares of the expected energy. On the right, orange means that a running turbine made too little."
    parts = [
        Section("The whole period", table=_shown(tables.turbines())),
        Section("Hours by state", _HOURS, table=_shown(tables.hours()), folded=True),
    ]
    if books.monthly["date"].nunique() > 1:
        parts.insert(0, Section("Energy lost by month [MWh]", table=_shown(_lost_by_month(books.monthly))))
    return Section(f"Turbines by {'day' if by_day else 'month'}", text, figure, parts=parts)


def _lost_by_month(monthly: pd.DataFrame) -> pd.DataFrame:
    """More than twelve months take a row for each year."""
    date, lost = monthly["date"].dt, monthly[LOSSES].sum(axis=1).where(monthly["hours"] > 0)
    months = monthly.assign(lost=lost, year=date.strftime("%Y"), month=date.month)
    if monthly["date"].nunique() > 12:
        table = months.pivot(index=["turbine_id", "year"], columns="month", values="lost")
        table.columns = [calendar.month_abbr[month] for month in table.columns]
    else:
        table = months.pivot(index="turbine_id", columns="date", values="lost")
        table.columns = table.columns.strftime("%b")
    return labelled(by_turbine(table.assign(all=table.sum(axis=1)).reset_index()))


def _stops(report: OwnersReport, tables: Tables) -> Section:
    heading, stops = "Stops and curtailment", tables.stops()
    if stops.empty:
        return Section(heading, "There were none.")
    if (stops["reason"].fillna("") == "").all():
        stops = stops.drop(columns="reason")
    parts = [_top("The costliest", stops, "costliest"), _top("By reason", tables.reasons(), "costliest")]
    return Section(heading, figure=figures.losses_by_day(report.monitoring.daily, *report.overview.period), parts=parts)


def _sensors(report: OwnersReport, tables: Tables) -> Section:
    if report.monitoring.sensor_events.empty:
        unchecked = " Anemometers with no neighbours cannot be checked." if report.overview.unchecked else ""
        return Section("Sensors", f"No fault was found.{unchecked}")
    text = (
        "These sensors read too high by this size, or too low if it is negative, and should be checked. "
        "Their faults are kept out of the losses above."
    )
    return Section("Sensors", text, table=_shown(tables.sensors()))


def _top(heading: str, table: pd.DataFrame, most: str, none: str = "") -> Section:
    if table.empty:
        return Section(heading, none)
    text = f"The {_MOST_ROWS} {most} of {len(table):,}. monitor.xlsx has them all." if len(table) > _MOST_ROWS else ""
    return Section(heading, text, table=_shown(table[:_MOST_ROWS]))


def _turbines(report: OwnersReport) -> Section:
    books, losses = report.monitoring, report.overview.losses
    days, months = (dict(list(table.groupby("turbine_id"))) for table in (books.daily, books.monthly))
    parts = []
    for name in in_order(losses):
        plot_data, events = losses[name].plot_data, books.events[books.events["turbine_id"] == name]
        own = [Section("", figure=figures.curve(plot_data, _POINTS_OF_A_PAGE // len(losses)))] if plot_data else []
        own.append(Section("", figure=figures.chart(days[name], events, *report.overview.period)))
        if len(months[name]) > 1:
            table = books_table(months[name].assign(month=months[name]["date"].dt.strftime("%Y-%m")), "month")
            own.append(Section("", table=_shown(table)))
        parts.append(Section(name if len(losses) > 1 else "", folded=len(losses) > _MOST_UNFOLDED, parts=own))
    text = (
        f"Each point of a curve is ten minutes. {THINNED} The chart below it shows each day's energy; its shortfall "
        "while running, less what any neighbours share; and the running sum of shortfalls. A lasting loss is shaded "
        "where that sum passes its limit."
    )
    return Section("Each turbine's curve and chart" if len(losses) > 1 else "Curve and chart", text, parts=parts)


def _shown(table: pd.DataFrame) -> pd.DataFrame:
    return rounded(table.round({name: 0 for name in table if name.startswith("value")}))
