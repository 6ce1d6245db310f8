"""The figures of the owner's report: the energy waterfall, heat maps, daily losses, and each turbine's charts."""

from dataclasses import dataclass
from math import ceil
from textwrap import wrap

import numpy as np
import pandas as pd

from annpc.analysis.losses.daily import LOSSES
from annpc.analysis.losses.plot_data import PlotData
from annpc.analysis.waterfall import NO_ESTIMATE, UNMETERED, Step
from annpc.output.phrases import natural_sort
from annpc.report.figure import (
    BLUE,
    DARK,
    GREEN,
    GREY,
    OFF_WHITE,
    RED,
    Figure,
    Panel,
    Spec,
    escape_markup,
    name_ticks,
    panels,
    series_colour,
    time_panels,
)
from annpc.report.scatter import draw_rows
from annpc.report.wording import sort_by_turbine


@dataclass(frozen=True)
class ChartLimits:
    """What the figures of the owner's report show, and the ranges of their scales."""

    #: MWh. Less would be printed as 0.0, so it gets no sign in the waterfall and no bar among the daily losses.
    min_shown_mwh: float = 0.05
    #: Characters in a line of a waterfall's label, so that neighbouring labels do not overlap.
    waterfall_label_width: int = 12
    #: A share of the median running energy. A heat map's cell with less is blank: its percentage would be noise.
    min_running_share: float = 0.1
    #: Percent. The top of the scale of losses follows the largest loss, within these bounds.
    min_loss_scale_percent: float = 5
    max_loss_scale_percent: float = 25
    #: Percent, either way. The ends of the scale of running performance.
    performance_scale_percent: float = 10
    #: Dates along a heat map, so that they do not overlap.
    max_date_ticks: int = 12
    #: The weight of a day. Calmer days have wild shortfalls, which need not fit on the axis.
    min_weight_for_axis: float = 0.3
    #: The quantile of the other days' absolute shortfalls that sets the axis; and the percent if there is no such day.
    shortfall_quantile: float = 0.98
    default_shortfall_percent: float = 10
    #: The axis reaches this factor of that shortfall, plus this margin in percent.
    shortfall_axis_factor: float = 1.5
    shortfall_axis_margin: float = 1
    #: The axis of the running sum reaches these factors of the alarm limit and of the highest sum.
    cusum_axis_limit_factor: float = 2.1
    cusum_axis_peak_factor: float = 1.05


LIMITS = ChartLimits()
_DAY = pd.Timedelta(days=1)
_DAY_IN_MILLISECONDS = _DAY.total_seconds() * 1000  # plotly's unit on a time axis
_DAILY_HOVER = "%{x|%Y-%m-%d}: %{y:,.1f}"


def waterfall_figure(steps: list[Step]) -> Figure:
    """Draw totals as bars from zero, and gains and losses as floating bars between them."""
    figure, (panel,) = panels(height=380)
    energies = np.array([step.mwh for step in steps])
    is_total = np.array([step.is_total for step in steps])
    is_subtotal = is_total & (np.arange(len(steps)) > 0)
    levels = np.cumsum(np.where(is_subtotal, 0, energies))  # after each step
    bottoms = np.where(is_total, 0, np.minimum(levels, levels - energies))
    heights = np.where(is_total, energies, np.abs(energies))
    panel.add(
        "bar",
        np.arange(len(steps)),
        heights.tolist(),
        base=bottoms.tolist(),
        marker={"color": [_step_colour(step) for step in steps]},
        text=[_step_text(step) for step in steps],
        textposition="outside",
        cliponaxis=False,
        hovertemplate="%{text} MWh<extra></extra>",
    )
    labels = ["<br>".join(wrap(step.name, LIMITS.waterfall_label_width)) for step in steps]
    panel.x_axis.update(tickvals=list(range(len(steps))), ticktext=labels, tickangle=0)
    panel.y_axis.update(range=_waterfall_range(levels), tickformat=",")
    panel.label(y="Energy [MWh]")
    return figure


def _waterfall_range(levels: np.ndarray) -> list[float]:
    """Losses are small against the total, so the axis starts a little under the lowest level, or at zero."""
    span = np.ptp(levels) or 1
    bottom = max(levels.min() - span / 2, min(levels.min(), 0))
    top = levels.max() + span / 6  # room for the numbers above the bars
    return [bottom, top]


def _step_text(step: Step) -> str:
    sign = "" if step.is_total or abs(step.mwh) < LIMITS.min_shown_mwh else "+"
    return f"{step.mwh:{sign}z,.1f}"


def _step_colour(step: Step) -> str:
    if step.is_total:
        return BLUE
    if step.name in (NO_ESTIMATE, UNMETERED):
        return GREY
    return RED if step.mwh < 0 else GREEN


def heat_maps_figure(periods: pd.DataFrame, date_format: str) -> Figure:
    """Draw two heat maps of turbines by day or month: the energy lost with a cause, and the running performance."""
    values = _losses_and_gains(periods)
    cells = values.pivot(
        index="turbine_id", columns="date", values=["lost_mwh", "gain_mwh", "lost_percent", "gain_percent"]
    )
    cells = cells.loc[natural_sort(cells.index)]
    figure, (loss_panel, gain_panel) = panels(2, height=_heat_map_height(len(cells)))

    largest_loss = np.nan_to_num(values["lost_percent"].max())
    loss_scale = {
        "colorscale": [[0, "#fff7ec"], [0.4, "#fc8d59"], [1, "#7f0000"]],
        "zmin": 0,
        "zmax": float(np.clip(largest_loss, LIMITS.min_loss_scale_percent, LIMITS.max_loss_scale_percent)),
    }
    gain_scale = {
        "colorscale": [[0, RED], [0.5, OFF_WHITE], [1, BLUE]],
        "zmin": -LIMITS.performance_scale_percent,
        "zmax": LIMITS.performance_scale_percent,
    }
    dates = list(cells["lost_mwh"].columns.strftime(date_format))
    _draw_heat_map(loss_panel, "Energy lost [%]", cells["lost_percent"], cells["lost_mwh"], dates, loss_scale)
    _draw_heat_map(gain_panel, "Running performance [%]", cells["gain_percent"], cells["gain_mwh"], dates, gain_scale)
    figure.layout["margin"] |= {"t": 70, "b": 70}
    return figure


def _losses_and_gains(periods: pd.DataFrame) -> pd.DataFrame:
    """Return each period's loss, in MWh and percent of the expected; and its gain, of that expected while running."""
    expected = periods["expected_mwh"].where(periods["expected_mwh"] > 0)
    lost = periods[LOSSES].sum(axis=1)
    gain = -periods["unexplained_mwh"]
    running = expected - lost
    ran_enough = running > LIMITS.min_running_share * running.median()
    return periods[["turbine_id", "date"]].assign(
        lost_mwh=lost,
        gain_mwh=gain,
        lost_percent=100 * lost / expected,
        gain_percent=100 * gain / running[ran_enough],
    )


def _heat_map_height(turbines: int) -> int:
    """Return pixels: rows of 34 for up to ten turbines, which then shrink to no less than 15."""
    rows_height = max(34 * min(turbines, 10), 15 * turbines)
    return 160 + rows_height


def _draw_heat_map(
    panel: Panel, title: str, percent: pd.DataFrame, mwh: pd.DataFrame, dates: list[str], scale: Spec
) -> None:
    """Both tables have a row for each turbine and a column for each date. The MWh show in the hover label."""
    names = list(percent.index)
    left, right = panel.x_axis["domain"]
    colour_bar = {
        "orientation": "h",
        "x": (left + right) / 2,
        "y": 1,
        "yanchor": "bottom",
        "len": right - left,
        "thickness": 10,
        "outlinewidth": 0,
        "title": {"text": title, "side": "top"},
    }
    cell_names = []
    for name in names:
        cell_names.append([f"{escape_markup(name)} {date}".strip() for date in dates])
    panel.add(
        "heatmap",
        np.arange(len(dates)),
        np.arange(len(names)),
        z=percent.astype(float),
        customdata=mwh.astype(float),
        text=cell_names,
        **scale,
        colorbar=colour_bar,
        xgap=1,
        ygap=1,
        hoverongaps=False,
        hovertemplate="%{text}<br>%{z:.1f}%, %{customdata:,.1f} MWh<extra></extra>",
    )
    tick_step = ceil(len(dates) / LIMITS.max_date_ticks)
    panel.x_axis.update(tickvals=list(range(0, len(dates), tick_step)), ticktext=dates[::tick_step], tickangle=-45)
    panel.x_axis.update(showgrid=False, zeroline=False)
    name_ticks(panel.y_axis, names, autorange="reversed", showgrid=False)


def daily_losses_figure(daily: pd.DataFrame, first_day: pd.Timestamp, last_day: pd.Timestamp) -> Figure:
    """Draw each day's lost energy as a bar, stacked by turbine."""
    figure, (panel,) = time_panels(rows=1, height=240, start=first_day - _DAY / 2, end=last_day + _DAY / 2)
    days = daily.assign(lost=daily[LOSSES].sum(axis=1))
    days = sort_by_turbine(days[days["lost"] >= LIMITS.min_shown_mwh])
    for index, (name, turbine_days) in enumerate(days.groupby("turbine_id", sort=False)):
        panel.add(
            "bar",
            turbine_days["date"],
            turbine_days["lost"],
            name,
            hovertemplate=f"{_DAILY_HOVER} MWh",
            marker={"color": series_colour(index)},
            width=_DAY_IN_MILLISECONDS,
        )
    figure.layout.update(barmode="stack", legend={"traceorder": "normal"})  # at the side, where a long one scrolls
    figure.layout["modebar"] = {"orientation": "h"}  # above the plot, and so clear of that legend
    panel.label(y="Energy lost [MWh a day]")
    return figure


def turbine_curve_figure(plot_data: PlotData, max_points: int) -> Figure:
    """Draw a sample of a turbine's rows by state, with its expected curve."""
    figure, (panel,) = panels(height=360)
    draw_rows(panel, plot_data.points, "kW", max_points, is_sample=True)
    style = {"mode": "lines", "line": {"color": BLUE}, "hoverinfo": "skip"}
    panel.add("scatter", plot_data.curve["wind_speed"], plot_data.curve["power"], "expected", **style)
    return figure


def control_chart_figure(
    daily: pd.DataFrame, events: pd.DataFrame, first_day: pd.Timestamp, last_day: pd.Timestamp
) -> Figure:
    """Draw a turbine's daily energy, its shortfall and their running sum (CUSUM), with its lasting losses shaded."""
    figure, chart_panels = time_panels(rows=3, height=125, start=first_day - _DAY / 2, end=last_day + _DAY / 2)
    energy_panel, shortfall_panel, cusum_panel = chart_panels
    # The days are consecutive, so the first day and a step replace a list of dates in each trace.
    days = {"x0": f"{daily['date'].iloc[0]:%Y-%m-%d}", "dx": _DAY_IN_MILLISECONDS}
    _draw_daily_energy(energy_panel, daily, days)
    _draw_shortfall(shortfall_panel, daily, days)
    _draw_cusum(cusum_panel, daily, days)
    for event in events.itertuples():
        for panel in (shortfall_panel, cusum_panel):
            panel.shade(event.start - _DAY / 2, event.end + _DAY / 2, RED)
    return figure


def _draw_daily_energy(panel: Panel, daily: pd.DataFrame, days: Spec) -> None:
    shared = {"mode": "lines", "hovertemplate": f"{_DAILY_HOVER} MWh"} | days
    grey_area = {"line": {"color": GREY, "width": 0, "shape": "hvh"}, "fill": "tozeroy", "fillcolor": GREY}
    blue_steps = {"color": BLUE, "width": 1, "shape": "hvh"}
    panel.add("scatter", None, daily["expected_mwh"], "expected", **shared, **grey_area)
    panel.add("scatter", None, daily["actual_mwh"], "actual", line=blue_steps, **shared)
    panel.label(y="MWh a day")


def _draw_shortfall(panel: Panel, daily: pd.DataFrame, days: Spec) -> None:
    """A point's size grows with the day's weight."""
    shortfall = daily["shortfall_percent"]
    weight = daily["weight"].fillna(0).clip(lower=0)
    diameters = (1.5 + 4 * np.sqrt(weight)).round(1)  # pixels
    panel.points(None, shortfall, "shortfall", DARK, size=diameters, hovertemplate=f"{_DAILY_HOVER}%", **days)
    large_shortfall = shortfall[weight > LIMITS.min_weight_for_axis].abs().quantile(LIMITS.shortfall_quantile)
    large_shortfall = np.nan_to_num(large_shortfall, nan=LIMITS.default_shortfall_percent)
    axis_end = LIMITS.shortfall_axis_factor * large_shortfall + LIMITS.shortfall_axis_margin
    panel.y_axis["range"] = [-axis_end, axis_end]
    panel.label(y="Shortfall [%]")


def _draw_cusum(panel: Panel, daily: pd.DataFrame, days: Spec) -> None:
    shared = {"mode": "lines", "hovertemplate": _DAILY_HOVER} | days
    panel.add("scatter", None, daily["chart"], "running sum", line={"color": GREEN}, **shared)
    panel.add("scatter", None, daily["limit"], "limit", line={"color": RED, "dash": "dash", "width": 1}, **shared)
    above_limit = LIMITS.cusum_axis_limit_factor * daily["limit"].max()
    above_peak = LIMITS.cusum_axis_peak_factor * daily["chart"].max()
    panel.y_axis["range"] = [0, max(above_limit, above_peak)]
    panel.label(y="Sum [% days]")
