"""The one figure that makes the case for a finding that rests on a diagnosis."""

import pandas as pd

from annpc.analysis.diagnosis.control_changes import ControlChange
from annpc.analysis.diagnosis.like_turbines import LowCurve
from annpc.analysis.diagnosis.patterns import Pattern
from annpc.analysis.diagnosis.signatures import Signature
from annpc.analysis.diagnosis.trend import Trend
from annpc.analysis.findings.finding import Finding
from annpc.analysis.losses.departures import BIN_WIDTHS, BINS_IN_CIRCLE, DIRECTION, HOUR_OF_DAY, WIND_SPEED
from annpc.report.figure import BLUE, DARK, RED, SPEED_LABEL, Figure, Panel, panels

#: Pixels.
HEIGHT = 260
#: Hours, and a share of rated power. A bin with less has a wild percentage, and is not drawn.
MIN_BIN_HOURS = 1
MIN_BIN_LOAD = 0.05

_AXIS_LABELS = {WIND_SPEED: SPEED_LABEL, DIRECTION: "Wind direction [°]", HOUR_OF_DAY: "Hour of the day"}
_CONTROL_LABELS = {"pitch": "Pitch above usual [°]", "rotor_speed": "Rotor speed above usual [%]"}
_DAY = pd.Timedelta(days=1)


def evidence_figure(finding: Finding) -> Figure | None:
    figure, (panel,) = panels(height=HEIGHT)
    match finding.basis:
        case Signature(pattern=pattern) if len(pattern.during):
            _draw_before_and_after(panel, pattern)
        case ControlChange() as change:
            panel.points(change.course.index, change.course, colour=DARK, size=5)
            panel.shade(change.start - _DAY / 2, change.end + _DAY / 2, RED)
            panel.label(y=_CONTROL_LABELS[change.signal])
        case LowCurve(curves=curves):
            speed = _bin_centres(curves, WIND_SPEED)
            panel.line(speed, curves["like"], "like turbines", BLUE)
            panel.line(speed, curves["own"], finding.turbines[0], RED)
            panel.label(SPEED_LABEL, "Power [kW]")
        case Trend(months=months):
            panel.points(months.index, months, colour=DARK)
            panel.label(y="Running performance [%]")
        case _:
            return None
    return figure


def _draw_before_and_after(panel: Panel, pattern: Pattern) -> None:
    for sums, name, colour in ((pattern.before, "before", BLUE), (pattern.during, "during the loss", RED)):
        sums = sums[(sums["hours"] >= MIN_BIN_HOURS) & (pattern.load_of(sums) >= MIN_BIN_LOAD)]
        if pattern.by in BINS_IN_CIRCLE and len(sums):
            sums = sums.reindex(range(BINS_IN_CIRCLE[pattern.by]))  # so that no line crosses the bins with no wind
        performance = 100 * (1 - sums["lost"] / sums["expected"])
        style = {"mode": "lines+markers", "line": {"color": colour, "width": 1.6}}
        panel.add("scatter", _bin_centres(sums, pattern.by), performance, name, **style)
    panel.label(_AXIS_LABELS[pattern.by], "Share of expected [%]")


def _bin_centres(table: pd.DataFrame, by: str) -> pd.Index:
    return (table.index + 0.5) * BIN_WIDTHS[by]
