"""Figures of a power curve and of its errors."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from annpc.analysis.evaluation import Evaluation
from annpc.models.base import PowerCurveModel
from annpc.models.inputs import Input
from annpc.physics.air import STANDARD_DENSITY, power_coefficient
from annpc.report.figure import BLUE, DARK, GREEN, ORANGE, SPEED_LABEL, Figure, Panel, colour, panels
from annpc.report.scatter import draw_rows

_FEW_ROWS = 3


def scatter(data: pd.DataFrame, model: PowerCurveModel) -> Figure:
    """Draw the rows by flag, with the model's curve and, where it has one, its 90% interval."""
    figure, (panel,) = panels(height=520)
    rated, top = model.turbine_.rated_power, model.inputs_[0].high + 1
    draw_rows(panel, data, model.power_unit)
    speed = np.linspace(0, min(top, model.turbine_.speeds[2]), 200)
    panel.add("scatter", speed, model.curve(speed), model.name, mode="lines", line={"color": BLUE}, hoverinfo="skip")
    if hasattr(model, "predict_interval"):
        lower, upper = model.predict_interval(model.conditions(speed))
        band = {"mode": "none", "fill": "toself", "fillcolor": "rgba(0, 114, 178, 0.25)", "hoverinfo": "skip"}
        panel.add("scatter", np.r_[speed, speed[::-1]], np.r_[lower, upper[::-1]], "90% interval", **band)
    panel.x_axis["range"] = [0, top]
    panel.y_axis["range"] = [-0.04 * rated, 1.1 * rated * model.envelope_.ceiling]
    return figure


def effect(model: PowerCurveModel, known: Input, data: pd.DataFrame) -> Figure:
    """Draw one input's effect on power and Cp with the others at their reference: Pelletier's Figure 5."""
    figure, (curves, changes, efficiency) = panels(3, height=280)
    cut_in, rated_speed, _ = model.turbine_.speeds
    speed = np.linspace(max(cut_in, model.inputs_[0].low), min(rated_speed + 2, model.inputs_[0].high), 80)
    diameter = model.turbine_.rotor_diameter if model.power_unit == "kW" else None
    density = next((each.reference for each in model.inputs_ if each.name == "air_density"), STANDARD_DENSITY)
    usual = model.curve(speed)
    peak = 1 if diameter else power_coefficient(usual, speed, density, 1)[speed > speed[0] + 1].max(initial=1e-9)
    low, high = _contrast(model, known, data)
    for value, shade in ((low, ORANGE), (known.reference, DARK), (high, BLUE)):
        power, name = model.curve(speed, **{known.name: value}), f"{value:.3g}"
        air = value if known.name == "air_density" else density
        curves.line(speed, power, name, shade)
        efficiency.line(speed, power_coefficient(power, speed, air, diameter or 1) / peak, name, shade)
        if not known.circular:
            changes.line(speed, power - usual, name, shade)
    curves.label(SPEED_LABEL, f"Power [{model.power_unit}]")
    changes.label(SPEED_LABEL, f"Effect [{model.power_unit}]")
    efficiency.label(SPEED_LABEL, "Cp" if diameter else "Cp / its peak")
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
        change = _by_bearing(model, known)[1]
        return float(change.argmin()), float(change.argmax())
    low, high = data[known.name].quantile([0.05, 0.95])
    return low, high


def _round_the_compass(panel: Panel, model: PowerCurveModel, known: Input) -> None:
    speed, change = _by_bearing(model, known)
    panel.line(np.arange(361), change, colour=GREEN)
    panel.label(f"Direction [°], at {speed} m/s")
    panel.x_axis["dtick"] = 90


def bin_errors(scores: Mapping[str, Evaluation], unit: str) -> Figure:
    """Draw ME and MAE by bin: Pelletier's Figures 7 and 8."""
    figure, (mean, absolute) = panels(2, height=370)
    for place, (name, result) in enumerate(scores.items()):
        filled = result.bins["count"] >= _FEW_ROWS
        bins = result.bins[filled] if filled.any() else result.bins
        for panel, measure in ((mean, "me"), (absolute, "mae")):
            panel.line(bins["wind_speed"], bins[measure], name, colour(place), 1.4 if place else 2.6)
    mean.label(SPEED_LABEL, f"Mean error [{unit}]")
    absolute.label(SPEED_LABEL, f"Mean absolute error [{unit}]")
    absolute.y_axis["rangemode"] = "tozero"
    return figure


def overlay(speed: np.ndarray, curves: Mapping[str, np.ndarray], unit: str, points: pd.DataFrame | None) -> Figure:
    figure, (panel,) = panels()
    if points is not None:
        panel.points(points["wind_speed"], points["power"], "datasheet", DARK)
    for place, (name, power) in enumerate(curves.items()):
        panel.line(speed, power, name, colour(place))
    panel.label(SPEED_LABEL, f"Power [{unit}]")
    return figure
