"""The page on the change in energy between two periods."""

import numpy as np
import pandas as pd

from annpc.analysis.uplift.by_references import ByReferences
from annpc.analysis.uplift.change import Change
from annpc.analysis.uplift.measuring import Uplift, UpliftDetails
from annpc.report.figure import BLUE, DARK, SPEED_LABEL, Figure, colour, name_ticks, panels
from annpc.report.page import Page, Section
from annpc.report.wording import ANEMOMETER, dates

_MOST_SPANS = 3
_PLACEBOS = (
    "Each reference is tested against the others, just as the turbine is. Nothing was done to them, so their intervals "
    "should cover zero. One that has changed is left out, and the scatter of the rest widens the answer's interval."
)


def uplift_page(result: Uplift, workings: UpliftDetails, source: str) -> Page:
    clear = result.low_percent > 0 or result.high_percent < 0
    before, after = workings.curtailed_hours
    summary = [
        f"Under the same conditions, energy changed by {result.uplift_percent:+.2f}% "
        f"(95% interval {result.low_percent:+.2f} to {result.high_percent:+.2f}%). "
        + (
            "That is more than chance and usual drift." if clear else "The interval covers zero, so no change is shown."
        ),
        " ".join(f"{side.capitalize()}: {_spans(spans)}." for side, spans in workings.periods.items()),
        f"It rests on {result.rows_before:,} running rows before and {result.rows_after:,} after"
        + (f", against {', '.join(result.references)}." if result.references else ", with no reference turbine."),
        f"Curtailed or derated time is left out: {before:,.0f} hours before, and {after:,.0f} after.",
        _of_the_anemometer(workings),
    ]
    sections = [_placebos(result.turbine_id, workings.by_references)] if workings.by_references else []
    if len(result.bins):
        shares = 100 * np.array(list(result.overlap.values()))
        overlap = pd.DataFrame({"input": list(result.overlap), "overlap [%]": shares})
        sections += [
            Section("By wind speed", "The turbine against its own anemometer, with no reference.", _bins(result.bins)),
            Section(
                "How alike the periods are", "Below 50%, its anemometer's figure leans on the model.", table=overlap
            ),
        ]
    return Page(f"Uplift: {result.turbine_id}" if result.turbine_id else "Uplift", summary, None, sections, source)


def _spans(spans: list[tuple[pd.Timestamp, pd.Timestamp]]) -> str:
    if len(spans) > _MOST_SPANS:
        return f"{len(spans)} periods from {dates(spans[0][0], spans[-1][1])}"
    return ", and ".join(dates(*span) for span in spans)


def _of_the_anemometer(workings: UpliftDetails) -> str:
    if not workings.by_references:
        return f"{ANEMOMETER} The power of a --reference turbine at the same site needs no anemometer."
    text = "The answer comes from the references' power, and from none of this turbine's sensors."
    if not (own := workings.by_anemometer):
        return f"{text} Its own anemometer gives no figure."
    verdict = (
        "That disagrees: check the anemometer, and the references."
        if workings.disagree
        else "The two agree within their noise."
    )
    return f"{text} Its own anemometer gives {own.percent:+.2f}% ({own.low:+.2f} to {own.high:+.2f}%). {verdict}"


def _placebos(name: str, found: ByReferences) -> Section:
    items = [f"{other} is left out: {reason}." for other, reason in found.dropped.items()]
    if not found.placebos:
        return Section("Placebos", "It takes two references to test them against each other.", items=items)
    changes = {name: found.change} | found.placebos
    rows = [
        (
            other,
            "changed" if other == name else "reference" if other in found.used else "left out",
            each.percent,
            each.low,
            each.high,
        )
        for other, each in changes.items()
    ]
    table = pd.DataFrame(rows, columns=["turbine", "role", "change [%]", "low [%]", "high [%]"]).round(1)
    return Section("Placebos", _PLACEBOS, _intervals(changes), table, items)


def _intervals(changes: dict[str, Change]) -> Figure:
    figure, (panel,) = panels(height=110 + 40 * len(changes))
    for place, each in enumerate(changes.values()):
        shade = DARK if place else BLUE
        bar = {"array": [each.half_width], "color": shade}
        hover = f"{each.percent:+.2f}% ({each.low:+.2f} to {each.high:+.2f}%)<extra></extra>"
        panel.points([each.percent], [place], colour=shade, size=9, error_x=bar, hovertemplate=hover)
    name_ticks(panel.y_axis, list(changes), range=[len(changes) - 0.5, -0.5])
    panel.label("Change in energy [%], with its 95% interval")
    return figure


def _bins(bins: pd.DataFrame) -> Figure:
    figure, (panel,) = panels(height=370)
    for place, period in enumerate(("before", "after")):
        panel.points(bins["wind_speed"], 100 * (bins[period] - 1), period, colour(place), mode="lines+markers")
    panel.label(SPEED_LABEL, "Actual against expected energy [%]")
    return figure
