"""The page on what an export holds."""

import numpy as np
import pandas as pd

from annpc.analysis.inspection import Series
from annpc.analysis.thinning import peaks
from annpc.report.figure import BLUE, RED, Figure, Panel, axis_label, panels, time_panels
from annpc.report.page import Page, Section
from annpc.report.scatter import MOST_POINTS, draw_rows
from annpc.report.sections import data_sections, period_of, title
from annpc.report.wording import THINNED, counted, in_order
from annpc.scada.provenance import Provenance
from annpc.schema import OK, SIGNALS

_POINTS_OF_A_PAGE = 120_000  # of scatters, and as many of signals: some 8 MB
_POINTS_OF_A_SIGNAL = 100, 2000  # the least and the most
_MOST_GAPS = 150
_SIGNALS = (
    "A long series is drawn through the lowest and highest value of each stretch. Red marks show where values are "
    f"missing or impossible, for each signal's {_MOST_GAPS} longest gaps. Times are in UTC."
)


def inspection_page(data: pd.DataFrame) -> Page:
    turbines = dict(list(data.groupby("turbine_id"))) if "turbine_id" in data else {}
    turbines, read = turbines or {"": data}, Provenance.of(data)
    summary = [f"{counted(len(data), 'row')}" + (f" of {len(turbines)} turbines." if len(turbines) > 1 else ".")]
    if "flag" in data:
        summary.append(f"Cleaning keeps {(data['flag'] == OK).mean():.1%} of them.")
    points = _POINTS_OF_A_PAGE // len(turbines)
    parts = {name: _of_a_turbine(turbines[name], read.power_unit, points) for name in in_order(turbines)}
    sections = [Section(name, folded=place > 0, parts=each) for place, (name, each) in enumerate(parts.items())]
    shown = sections if len(sections) > 1 else sections[0].parts
    return Page(title("Data", data), summary, None, [*shown, *data_sections(data)], read.source, period_of(data))


def _of_a_turbine(rows: pd.DataFrame, unit: str, points: int) -> list[Section]:
    sections = []
    if "flag" in rows:
        figure, (panel,) = panels(height=500)
        draw_rows(panel, rows, unit, min(points, MOST_POINTS))
        sections.append(Section("Power by wind speed", f"Each point is a row, coloured by its flag. {THINNED}", figure))
    if "time" not in rows or rows["time"].nunique() < 2:
        return [*sections, Section("Signals over time", "The rows have no times.")]
    labels = {name: f"Power [{unit}]" if name == "power" else axis_label(name) for name in SIGNALS if name in rows}
    series = {label: Series.of(rows, name) for name, label in labels.items()}
    figure = _over_time(series, rows["time"], int(np.clip(points // len(series), *_POINTS_OF_A_SIGNAL)))
    return [*sections, Section("Signals over time", _SIGNALS, figure, _table(series))]


def _table(series: dict[str, Series]) -> pd.DataFrame:
    rows = []
    for label, each in series.items():
        longest = ((each.gaps["end"] - each.gaps["start"]) / pd.Timedelta(hours=1)).max()
        values = each.values.quantile([0, 0.5, 1])
        rows.append((label, round(100 * each.coverage, 1), len(each.gaps), round(longest, 1), *values.round(2)))
    columns = ["signal", "coverage [%]", "gaps", "longest gap [h]", "lowest", "median", "highest"]
    return pd.DataFrame(rows, columns=columns)


def _over_time(series: dict[str, Series], time: pd.Series, points: int) -> Figure:
    figure, rows = time_panels(len(series), 115, time.min(), time.max())
    for panel, (label, each) in zip(rows, series.items(), strict=True):
        gaps = each.gaps.loc[(each.gaps["end"] - each.gaps["start"]).nlargest(_MOST_GAPS).index]
        shown = each.values.iloc[peaks(each.values.to_numpy(), points)]
        broken = pd.concat([shown, pd.Series(np.nan, pd.DatetimeIndex(gaps["start"]))]).sort_index()
        hover = "%{x|%Y-%m-%d %H:%M} UTC<br>%{y}<extra></extra>"
        panel.points(broken.index, broken, mode="lines", line={"color": BLUE, "width": 0.8}, hovertemplate=hover)
        _mark(panel, gaps, each.values.min() if len(each.values) else 0)
        place = {"x": 0, "y": 1, "xref": "paper", "yref": f"{panel.y} domain", "xanchor": "left", "yanchor": "bottom"}
        figure.layout.setdefault("annotations", []).append({"text": label, "showarrow": False} | place)
    figure.layout["legend"] |= {"x": 1, "xanchor": "right"}
    return figure


def _mark(panel: Panel, gaps: pd.DataFrame, level: float) -> None:
    if len(gaps):
        hover = "No value from %{x|%Y-%m-%d %H:%M} to %{text} UTC<extra></extra>"
        panel.points(gaps["start"], np.full(len(gaps), level), "gap", RED, 6, text=gaps["end"], hovertemplate=hover)
    long_ones = gaps[gaps["end"] - gaps["start"] >= pd.Timedelta(days=1)]
    for start, end in long_ones[:20].itertuples(index=False):
        panel.shade(start, end, RED)
