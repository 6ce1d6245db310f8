"""Figures of a power curve and of its errors."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from annpc.analysis.evaluation import Evaluation
from annpc.models.base import PowerCurveModel
from annpc.models.inputs import Input
from annpc.physics.air import STANDARD_DENSITY, power_coefficient
from annpc.report.style import COLOURS, GREY, SPEED_LABEL, axis_label, literal, panels
from annpc.schema import OK

_MOST_POINTS = 20_000
_FLAG_COLOURS = {"stopped": "#444444", "curtailment": COLOURS[1], "icing": COLOURS[5], "outlier": COLOURS[4]}
_FEW_ROWS = 3


def scatter(data: pd.DataFrame, model: PowerCurveModel) -> Figure:
    """Draw the rows by flag, with the model's curve and, where it has one, its 90% interval."""
    figure, (axes,) = panels(height=5)
    rated, top = model.turbine_.rated_power, model.inputs_[0].high + 1
    others = iter([COLOURS[2], COLOURS[3], COLOURS[6], "#7b3294", "#a6a600", "#00a0a0", "#800000"])
    for flag, rows in sorted(data.groupby("flag"), key=lambda group: (group[0] != OK, -len(group[1]))):
        shown = rows.dropna(subset=["wind_speed", "power"]).iloc[:: len(rows) // _MOST_POINTS + 1]
        if len(shown):
            colour = GREY if flag == OK else _FLAG_COLOURS.get(flag) or next(others)
            label = f"{flag.replace('_', ' ')} ({len(rows):,})"
            axes.plot(shown["wind_speed"], shown["power"], ".", ms=2.5, mew=0, color=colour, label=label)
    speed = np.linspace(0, min(top, model.turbine_.speeds[2]), 200)
    axes.plot(speed, model.curve(speed), color=COLOURS[0], lw=2, label=model.name)
    if hasattr(model, "predict_interval"):
        bounds = model.predict_interval(model.conditions(speed))
        axes.fill_between(speed, *bounds, color=COLOURS[0], alpha=0.25, lw=0, zorder=3, label="90% interval")
    axes.set(xlim=(0, top), ylim=(-0.04 * rated, 1.1 * rated * model.envelope_.ceiling))
    axes.set(xlabel=SPEED_LABEL, ylabel=f"Power [{model.power_unit}]")
    axes.legend(markerscale=4, loc="upper left", fontsize=9)
    return figure


def effects(model: PowerCurveModel, data: pd.DataFrame) -> Figure:
    """Draw each input's effect on power and Cp with the others at their reference: Pelletier's Figure 5."""
    inputs = model.row_inputs[1:]
    figure, axes = panels(len(inputs), 3, height=2.5)
    cut_in, rated_speed, _ = model.turbine_.speeds
    speed = np.linspace(max(cut_in, model.inputs_[0].low), min(rated_speed + 2, model.inputs_[0].high), 80)
    diameter = model.turbine_.rotor_diameter if model.power_unit == "kW" else None
    density = next((known.reference for known in inputs if known.name == "air_density"), STANDARD_DENSITY)
    peak = (
        1
        if diameter
        else power_coefficient(model.curve(speed), speed, density, 1)[speed > speed[0] + 1].max(initial=1e-9)
    )
    for known, curves, changes, efficiency in zip(inputs, axes[::3], axes[1::3], axes[2::3], strict=True):
        low, high = _contrast(model, known, data)
        for value, colour in ((low, COLOURS[1]), (known.reference, "#444444"), (high, COLOURS[0])):
            power = model.curve(speed, **{known.name: value})
            air = value if known.name == "air_density" else density
            curves.plot(speed, power, color=colour, lw=1.2, label=f"{value:.3g}")
            efficiency.plot(speed, power_coefficient(power, speed, air, diameter or 1) / peak, color=colour, lw=1.2)
            if not known.circular:
                changes.plot(speed, power - model.curve(speed), color=colour, lw=1.2)
        curves.legend(fontsize=8)
        curves.set_title(axis_label(known.name), loc="left", fontweight="bold", fontsize=10)
        curves.set(xlabel=SPEED_LABEL, ylabel=f"Power [{model.power_unit}]")
        changes.set(xlabel=SPEED_LABEL, ylabel=f"Effect [{model.power_unit}]")
        efficiency.set(xlabel=SPEED_LABEL, ylabel="Cp" if diameter else "Cp / its peak")
        if known.circular:
            _round_the_compass(changes, model, known)
    return figure


def _by_bearing(model: PowerCurveModel, known: Input) -> tuple[float, np.ndarray]:
    """Return a speed midway up the curve, and the effect there of each whole degree."""
    speed = round(sum(model.turbine_.speeds[:2]) / 2)
    return speed, model.curve(np.full(361, speed), **{known.name: np.arange(361)}) - model.curve(speed)


def _contrast(model: PowerCurveModel, known: Input, data: pd.DataFrame) -> tuple[float, float]:
    """Return a low and a high value of an input, or its worst and best bearing."""
    if known.circular:
        effect = _by_bearing(model, known)[1]
        return float(effect.argmin()), float(effect.argmax())
    low, high = data[known.name].quantile([0.05, 0.95])
    return low, high


def _round_the_compass(axes: Axes, model: PowerCurveModel, known: Input) -> None:
    speed, effect = _by_bearing(model, known)
    axes.plot(effect, color=COLOURS[2], lw=1.2)
    axes.set(xlabel=f"Direction [°], at {speed} m/s", xticks=range(0, 361, 90))


def bin_errors(scores: Mapping[str, Evaluation], unit: str) -> Figure:
    """Draw ME and MAE by bin: Pelletier's Figures 7 and 8."""
    figure, (mean, absolute) = panels(1, 2, height=3.8)
    for number, (name, result) in enumerate(scores.items()):
        filled = result.bins["count"] >= _FEW_ROWS
        bins = result.bins[filled] if filled.any() else result.bins
        look: dict[str, Any] = {"lw": 1.2, "zorder": 2} if number else {"lw": 2.2, "zorder": 3}
        mean.plot(bins["wind_speed"], bins["me"], **look)
        absolute.plot(bins["wind_speed"], bins["mae"], label=literal(name), **look)
    mean.axhline(0, color="#444444", lw=0.8)
    mean.set(xlabel=SPEED_LABEL, ylabel=f"Mean error [{unit}]")
    absolute.set(xlabel=SPEED_LABEL, ylabel=f"Mean absolute error [{unit}]", ylim=(0, None))
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure


def overlay(
    speed: np.ndarray, curves: Mapping[str, np.ndarray], unit: str, points: pd.DataFrame | None = None
) -> Figure:
    figure, (axes,) = panels()
    if points is not None:
        axes.plot(points["wind_speed"], points["power"], "o", mfc="none", color="#444444", label="datasheet")
    for name, power in curves.items():
        axes.plot(speed, power, lw=1.5, label=literal(name))
    axes.set(xlabel=SPEED_LABEL, ylabel=f"Power [{unit}]")
    axes.legend(loc="upper left", fontsize=9)
    return figure
