"""The page of `annpc uplift`: the change in energy between two periods, and the checks of that figure."""

import numpy as np
import pandas as pd

from annpc.analysis.uplift.by_references import ByReferences
from annpc.analysis.uplift.change import Change
from annpc.analysis.uplift.measuring import Uplift, UpliftDetails
from annpc.output.phrases import date_range
from annpc.report.figure import BLUE, DARK, SPEED_LABEL, Figure, name_ticks, panels, series_colour
from annpc.report.page import Page, Section
from annpc.report.wording import ANEMOMETER_CAVEAT

#: Periods before, or after, whose dates are listed. More are only counted, to keep the sentence short.
MAX_LISTED_PERIODS = 3

_PLACEBOS_NOTE = (
    "Each reference is tested against the others, just as the turbine is. Nothing was done to them, so their intervals "
    "should cover zero. One that has changed is left out, and the scatter of the rest widens the answer's interval."
)


def uplift_page(result: Uplift, details: UpliftDetails, source: str) -> Page:
    sections = []
    if details.by_references:
        sections.append(_placebos_section(result.turbine_id, details.by_references))
    if len(result.bins):
        text = "The turbine against its own anemometer, with no reference."
        sections.append(Section("By wind speed", text, figure=_bins_figure(result.bins)))
        sections.append(_overlap_section(result))
    return Page(
        title=f"Uplift: {result.turbine_id}" if result.turbine_id else "Uplift",
        summary=_summary(result, details),
        sections=sections,
        source=source,
    )


def _summary(result: Uplift, details: UpliftDetails) -> list[str]:
    if result.low_percent > 0 or result.high_percent < 0:
        significance = "That is more than chance and usual drift."
    else:
        significance = "The interval covers zero, so no change is shown."
    periods = [f"{side.capitalize()}: {_describe_periods(spans)}." for side, spans in details.periods.items()]
    references = f"against {', '.join(result.references)}" if result.references else "with no reference turbine"
    curtailed_before, curtailed_after = details.curtailed_hours
    return [
        f"Under the same conditions, energy changed by {result.uplift_percent:+.2f}% "
        f"(95% interval {result.low_percent:+.2f} to {result.high_percent:+.2f}%). {significance}",
        " ".join(periods),
        f"It rests on {result.rows_before:,} running rows before and {result.rows_after:,} after, {references}.",
        f"Curtailed or derated time is left out: {curtailed_before:,.0f} hours before, "
        f"and {curtailed_after:,.0f} after.",
        _describe_anemometer_result(details),
    ]


def _describe_periods(periods: list[tuple[pd.Timestamp, pd.Timestamp]]) -> str:
    if len(periods) > MAX_LISTED_PERIODS:
        first_start, _ = periods[0]
        _, last_end = periods[-1]
        return f"{len(periods)} periods from {date_range(first_start, last_end)}"
    return ", and ".join(date_range(start, end) for start, end in periods)


def _describe_anemometer_result(details: UpliftDetails) -> str:
    """Return whether the answer depends on the turbine's anemometer, and if not, what that anemometer would give."""
    if not details.by_references:
        return f"{ANEMOMETER_CAVEAT} The power of a --reference turbine at the same site needs no anemometer."
    text = "The answer comes from the references' power, and from none of this turbine's sensors."
    change = details.by_anemometer
    if not change:
        return f"{text} Its own anemometer gives no figure."
    if details.disagree:
        agreement = "That disagrees: check the anemometer, and the references."
    else:
        agreement = "The two agree within their noise."
    return f"{text} Its own anemometer gives {_format_change(change)}. {agreement}"


def _format_change(change: Change) -> str:
    return f"{change.percent:+.2f}% ({change.low:+.2f} to {change.high:+.2f}%)"


def _overlap_section(result: Uplift) -> Section:
    percentages = 100 * np.array(list(result.overlap.values()))
    table = pd.DataFrame({"input": list(result.overlap), "overlap [%]": percentages})
    return Section("How alike the periods are", "Below 50%, its anemometer's figure leans on the model.", table=table)


def _placebos_section(turbine_id: str, by_references: ByReferences) -> Section:
    """Show the turbine's change together with that of each reference, which should be zero."""
    dropped = [f"{name} is left out: {reason}." for name, reason in by_references.dropped.items()]
    if not by_references.placebos:
        return Section("Placebos", "It takes two references to test them against each other.", items=dropped)
    changes = {turbine_id: by_references.change} | by_references.placebos
    rows = []
    for name, change in changes.items():
        if name == turbine_id:
            role = "changed"
        elif name in by_references.used:
            role = "reference"
        else:
            role = "left out"
        rows.append((name, role, change.percent, change.low, change.high))
    table = pd.DataFrame(rows, columns=["turbine", "role", "change [%]", "low [%]", "high [%]"]).round(1)
    return Section("Placebos", _PLACEBOS_NOTE, figure=_intervals_figure(changes), table=table, items=dropped)


def _intervals_figure(changes: dict[str, Change]) -> Figure:
    """Draw each change with its interval. The first is that of the changed turbine."""
    figure, (panel,) = panels(height=110 + 40 * len(changes))
    for index, change in enumerate(changes.values()):
        colour = BLUE if index == 0 else DARK
        error_bar = {"array": [change.half_width], "color": colour}
        hover = f"{_format_change(change)}<extra></extra>"
        panel.points([change.percent], [index], colour=colour, size=9, error_x=error_bar, hovertemplate=hover)
    name_ticks(panel.y_axis, list(changes), range=[len(changes) - 0.5, -0.5])
    panel.label("Change in energy [%], with its 95% interval")
    return figure


def _bins_figure(bins: pd.DataFrame) -> Figure:
    figure, (panel,) = panels(height=370)
    for index, period in enumerate(("before", "after")):
        excess_percent = 100 * (bins[period] - 1)
        panel.points(bins["wind_speed"], excess_percent, period, series_colour(index), mode="lines+markers")
    panel.label(SPEED_LABEL, "Actual against expected energy [%]")
    return figure
