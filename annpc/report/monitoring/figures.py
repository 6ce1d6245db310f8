"""The figures of the owner's report."""

from textwrap import wrap

import numpy as np
import pandas as pd

from annpc.analysis.losses.daily import LOSSES
from annpc.analysis.losses.plot_data import PlotData
from annpc.analysis.waterfall import UNMETERED, UNSEEN, Step
from annpc.report.figure import (
    BLUE,
    DARK,
    GREEN,
    GREY,
    RED,
    Figure,
    colour,
    literal,
    name_ticks,
    panels,
    time_panels,
)
from annpc.report.scatter import draw_rows
from annpc.report.wording import by_turbine, in_order

_DAY = pd.Timedelta(days=1)
_MOST_TICKS = 12
_TELLING = 0.3  # the weight of a day whose shortfall the axis must show
_ON_THE_DAY = "%{x|%Y-%m-%d}: %{y:,.1f}"


def waterfall(steps: list[Step]) -> Figure:
    """Losses are slivers of the whole, so the axis starts just under the lowest level."""
    figure, (panel,) = panels(height=380)
    sizes, totals = np.array([step.mwh for step in steps]), np.array([step.is_total for step in steps])
    levels = np.cumsum(np.where(totals & (np.arange(len(steps)) > 0), 0, sizes))
    texts = [f"{step.mwh:{'' if step.is_total or abs(step.mwh) < 0.05 else '+'}z,.1f}" for step in steps]
    shades = [_shade(step) for step in steps]
    look = {
        "text": texts,
        "textposition": "outside",
        "cliponaxis": False,
        "hovertemplate": "%{text} MWh<extra></extra>",
    }
    bottoms = np.where(totals, 0, np.minimum(levels, levels - sizes))
    heights = np.where(totals, sizes, np.abs(sizes))
    panel.add("bar", np.arange(len(steps)), heights.tolist(), base=bottoms.tolist(), marker={"color": shades}, **look)
    span = np.ptp(levels) or 1
    names = ["<br>".join(wrap(step.name, 12)) for step in steps]
    panel.x_axis.update(tickvals=list(range(len(steps))), ticktext=names, tickangle=0)
    panel.y_axis.update(
        range=[max(levels.min() - span / 2, min(levels.min(), 0)), levels.max() + span / 6], tickformat=","
    )
    panel.label(y="Energy [MWh]")
    return figure


def _shade(step: Step) -> str:
    if step.is_total:
        return BLUE
    return GREY if step.name in (UNSEEN, UNMETERED) else RED if step.mwh < 0 else GREEN


def heat_map(books: pd.DataFrame, pattern: str) -> Figure:
    """Draw each turbine's days or months: what it lost with a cause, and how it ran. `pattern` writes their dates."""
    expected = books["expected_mwh"].where(books["expected_mwh"] > 0)
    lost, gain = books[LOSSES].sum(axis=1), -books["unexplained_mwh"]
    running = expected - lost
    telling = running > 0.1 * running.median()  # a share of next to nothing means nothing
    books = books.assign(
        lost=lost, gain=gain, lost_share=100 * lost / expected, gain_share=100 * gain / running[telling]
    )
    cells = books.pivot(index="turbine_id", columns="date", values=["lost", "gain", "lost_share", "gain_share"])
    cells = cells.loc[in_order(cells.index)]
    names, times = list(cells.index), list(cells["lost"].columns.strftime(pattern))
    figure, sides = panels(2, height=160 + max(min(34 * len(names), 340), 15 * len(names)))
    most = float(np.clip(np.nan_to_num(books["lost_share"].max()), 5, 25))
    scales = (
        (
            "lost",
            "Energy lost [%]",
            {"colorscale": [[0, "#fff7ec"], [0.4, "#fc8d59"], [1, "#7f0000"]], "zmin": 0, "zmax": most},
        ),
        (
            "gain",
            "Running performance [%]",
            {"colorscale": [[0, RED], [0.5, "#f7f7f7"], [1, BLUE]], "zmin": -10, "zmax": 10},
        ),
    )
    for panel, (measure, label, scale) in zip(sides, scales, strict=True):
        left, right = panel.x_axis["domain"]
        bar = {"orientation": "h", "x": (left + right) / 2, "y": 1, "yanchor": "bottom", "len": right - left}
        bar |= {"thickness": 10, "outlinewidth": 0, "title": {"text": label, "side": "top"}}
        text = [[f"{literal(name)} {time}".strip() for time in times] for name in names]
        hover = "%{text}<br>%{z:.1f}%, %{customdata:,.1f} MWh<extra></extra>"
        values = {
            "z": cells[f"{measure}_share"].astype(float),
            "customdata": cells[measure].astype(float),
            "text": text,
        }
        look = {"colorbar": bar, "xgap": 1, "ygap": 1, "hoverongaps": False, "hovertemplate": hover}
        panel.add("heatmap", np.arange(len(times)), np.arange(len(names)), **values | scale | look)
        every = -(-len(times) // _MOST_TICKS)
        panel.x_axis.update(tickvals=list(range(0, len(times), every)), ticktext=times[::every], tickangle=-45)
        panel.x_axis.update(showgrid=False, zeroline=False)
        name_ticks(panel.y_axis, names, autorange="reversed", showgrid=False)
    figure.layout["margin"] |= {"t": 70, "b": 70}
    return figure


def losses_by_day(daily: pd.DataFrame, first: pd.Timestamp, last: pd.Timestamp) -> Figure:
    figure, (panel,) = time_panels(1, 240, first - _DAY / 2, last + _DAY / 2)
    days = daily.assign(lost=daily[LOSSES].sum(axis=1))
    turbines = by_turbine(days[days["lost"] >= 0.05]).groupby("turbine_id", sort=False)
    for place, (name, own) in enumerate(turbines):
        look = {"marker": {"color": colour(place)}, "width": _DAY.total_seconds() * 1000}
        panel.add("bar", own["date"], own["lost"], name, hovertemplate=f"{_ON_THE_DAY} MWh", **look)
    figure.layout.update(barmode="stack", legend={"traceorder": "normal"})  # at the side, where a long one scrolls
    panel.label(y="Energy lost [MWh a day]")
    return figure


def curve(plot_data: PlotData, most: int) -> Figure:
    figure, (panel,) = panels(height=360)
    draw_rows(panel, plot_data.points, "kW", most, is_sample=True)
    line = {"mode": "lines", "line": {"color": BLUE}, "hoverinfo": "skip"}
    panel.add("scatter", plot_data.curve["wind_speed"], plot_data.curve["power"], "expected", **line)
    return figure


def chart(daily: pd.DataFrame, events: pd.DataFrame, first: pd.Timestamp, last: pd.Timestamp) -> Figure:
    figure, (energy, shortfall, running_sum) = time_panels(3, 125, first - _DAY / 2, last + _DAY / 2)
    days = {"x0": f"{daily['date'].iloc[0]:%Y-%m-%d}", "dx": _DAY.total_seconds() * 1000}  # spares writing each date
    steps = {"mode": "lines", "hovertemplate": f"{_ON_THE_DAY} MWh"} | days
    filled = {"line": {"color": GREY, "width": 0, "shape": "hvh"}, "fill": "tozeroy", "fillcolor": GREY}
    energy.add("scatter", None, daily["expected_mwh"], "expected", **steps | filled)
    energy.add(
        "scatter", None, daily["actual_mwh"], "actual", line={"color": BLUE, "width": 1, "shape": "hvh"}, **steps
    )
    energy.label(y="MWh a day")
    sizes = (1.5 + 4 * np.sqrt(daily["weight"].fillna(0).clip(lower=0))).round(1)
    shortfall.points(
        None, daily["shortfall_percent"], "shortfall", DARK, sizes, hovertemplate=f"{_ON_THE_DAY}%", **days
    )
    usual = daily["shortfall_percent"][daily["weight"] > _TELLING].abs().quantile(0.98)
    reach = 1.5 * np.nan_to_num(usual, nan=10) + 1
    shortfall.y_axis["range"] = [-reach, reach]
    shortfall.label(y="Shortfall [%]")
    line = {"mode": "lines", "hovertemplate": _ON_THE_DAY} | days
    running_sum.add("scatter", None, daily["chart"], "running sum", line={"color": GREEN}, **line)
    running_sum.add("scatter", None, daily["limit"], "limit", line={"color": RED, "dash": "dash", "width": 1}, **line)
    running_sum.y_axis["range"] = [0, max(2.1 * daily["limit"].max(), 1.05 * daily["chart"].max())]
    running_sum.label(y="Sum [% days]")
    for start, end in zip(events["start"], events["end"], strict=True):
        for panel in (shortfall, running_sum):
            panel.shade(start - _DAY / 2, end + _DAY / 2, RED)
    return figure
