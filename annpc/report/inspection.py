"""The page of `annpc inspect`: each turbine's rows by flag, and its signals over time with their gaps."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.analysis.inspection import SignalCoverage
from annpc.analysis.thinning import peaks
from annpc.output.phrases import count_of, natural_sort
from annpc.report.figure import BLUE, RED, Figure, Panel, axis_label, panels, time_panels
from annpc.report.page import Page, Section
from annpc.report.scatter import MAX_SCATTER_POINTS, draw_rows
from annpc.report.sections import data_sections, page_title, period_of
from annpc.report.wording import THINNING_NOTE
from annpc.scada.provenance import Provenance
from annpc.schema import OK, SIGNALS


@dataclass(frozen=True)
class InspectionLimits:
    """How much the page draws, so that it stays small and quick."""

    #: Points of all the scatter plots together, and as many again of the signals: some 8 MB.
    max_points_per_page: int = 120_000
    #: Points of one signal over time. The least keeps its shape in a large fleet.
    min_points_per_signal: int = 100
    max_points_per_signal: int = 2000
    #: Gaps of one signal that get a mark, the longest first.
    max_marked_gaps: int = 150
    #: Gaps of one signal that are also shaded, and the days that such a gap must last.
    max_shaded_gaps: int = 20
    min_shaded_gap_days: int = 1


LIMITS = InspectionLimits()
_SIGNALS_NOTE = (
    "A long series is drawn through the lowest and highest value of each stretch. Red marks show where values are "
    f"missing or impossible, for each signal's {LIMITS.max_marked_gaps} longest gaps. Times are in UTC."
)


def inspection_page(data: pd.DataFrame) -> Page:
    provenance = Provenance.of(data)
    turbines = _rows_by_turbine(data)
    of_turbines = f" of {len(turbines)} turbines" if len(turbines) > 1 else ""
    summary = [f"{count_of(len(data), 'row')}{of_turbines}."]
    if "flag" in data:
        summary.append(f"Cleaning keeps {(data['flag'] == OK).mean():.1%} of them.")

    points_per_turbine = LIMITS.max_points_per_page // len(turbines)
    sections = []
    for index, name in enumerate(natural_sort(turbines)):
        parts = _turbine_sections(turbines[name], provenance.power_unit, points_per_turbine)
        if len(turbines) > 1:
            sections.append(Section(name, folded=index > 0, parts=parts))
        else:
            sections += parts
    return Page(
        title=page_title("Data", data),
        summary=summary,
        sections=[*sections, *data_sections(data)],
        source=provenance.source,
        subtitle=period_of(data),
    )


def _rows_by_turbine(data: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Data that names no turbine counts as one turbine with an empty name."""
    turbines = dict(list(data.groupby("turbine_id"))) if "turbine_id" in data else {}
    return turbines or {"": data}


def _turbine_sections(rows: pd.DataFrame, unit: str, max_points: int) -> list[Section]:
    sections = []
    if "flag" in rows:
        figure, (panel,) = panels(height=500)
        draw_rows(panel, rows, unit, min(max_points, MAX_SCATTER_POINTS))
        text = f"Each point is a row, coloured by its flag. {THINNING_NOTE}"
        sections.append(Section("Power by wind speed", text, figure=figure))
    sections.append(_signals_section(rows, unit, max_points))
    return sections


def _signals_section(rows: pd.DataFrame, unit: str, max_points: int) -> Section:
    heading = "Signals over time"
    if "time" not in rows or rows["time"].nunique() < 2:
        return Section(heading, "The rows have no times.")
    signals = {}
    for name in SIGNALS:
        if name in rows:
            label = f"Power [{unit}]" if name == "power" else axis_label(name)
            signals[label] = SignalCoverage.of(rows, name)
    points = int(np.clip(max_points // len(signals), LIMITS.min_points_per_signal, LIMITS.max_points_per_signal))
    figure = _signals_figure(signals, rows["time"], points)
    return Section(heading, _SIGNALS_NOTE, figure=figure, table=_signals_table(signals))


def _signals_table(signals: dict[str, SignalCoverage]) -> pd.DataFrame:
    rows = []
    for label, series in signals.items():
        gap_hours = _lengths(series.gaps) / pd.Timedelta(hours=1)
        lowest, median, highest = series.values.quantile([0, 0.5, 1]).round(2)
        rows.append(
            {
                "signal": label,
                "coverage [%]": round(100 * series.coverage, 1),
                "gaps": len(series.gaps),
                "longest gap [h]": round(gap_hours.max(), 1),
                "lowest": lowest,
                "median": median,
                "highest": highest,
            }
        )
    return pd.DataFrame(rows)


def _signals_figure(signals: dict[str, SignalCoverage], time: pd.Series, points_per_signal: int) -> Figure:
    figure, signal_panels = time_panels(rows=len(signals), height=115, start=time.min(), end=time.max())
    for panel, (label, series) in zip(signal_panels, signals.items(), strict=True):
        _draw_signal(panel, series, points_per_signal)
        _write_above(panel, label)
    figure.layout["legend"] |= {"x": 1, "xanchor": "right"}
    return figure


def _draw_signal(panel: Panel, series: SignalCoverage, max_points: int) -> None:
    """Draw the signal as a line that breaks at its longest gaps."""
    longest = _lengths(series.gaps).nlargest(LIMITS.max_marked_gaps)
    gaps = series.gaps.loc[longest.index]
    shown = series.values.iloc[peaks(series.values.to_numpy(), max_points)]
    breaks = pd.Series(np.nan, pd.DatetimeIndex(gaps["start"]))
    line = pd.concat([shown, breaks]).sort_index()
    hover = "%{x|%Y-%m-%d %H:%M} UTC<br>%{y}<extra></extra>"
    panel.points(line.index, line, mode="lines", line={"color": BLUE, "width": 0.8}, hovertemplate=hover)
    _mark_gaps(panel, gaps, level=series.values.min() if len(series.values) else 0)


def _mark_gaps(panel: Panel, gaps: pd.DataFrame, level: float) -> None:
    """Put a mark at this height at the start of each gap, and shade the long ones."""
    if len(gaps):
        hover = "No value from %{x|%Y-%m-%d %H:%M} to %{text} UTC<extra></extra>"
        levels = np.full(len(gaps), level)
        panel.points(gaps["start"], levels, "gap", RED, size=6, text=gaps["end"], hovertemplate=hover)
    long_gaps = gaps[_lengths(gaps) >= pd.Timedelta(days=LIMITS.min_shaded_gap_days)]
    for gap in long_gaps[: LIMITS.max_shaded_gaps].itertuples():
        panel.shade(gap.start, gap.end, RED)


def _write_above(panel: Panel, label: str) -> None:
    position = {"x": 0, "y": 1, "xref": "paper", "yref": f"{panel.y} domain", "xanchor": "left", "yanchor": "bottom"}
    panel.figure.layout.setdefault("annotations", []).append({"text": label, "showarrow": False} | position)


def _lengths(gaps: pd.DataFrame) -> pd.Series:
    return gaps["end"] - gaps["start"]
