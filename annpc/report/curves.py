"""Figures of a model's power curve, of each input's effect on it, and of its errors by wind speed."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from annpc.analysis.evaluation import Evaluation
from annpc.models.base import PowerCurveModel
from annpc.models.inputs import Input
from annpc.physics.air import STANDARD_DENSITY, power_coefficient
from annpc.report.figure import BLUE, DARK, GREEN, ORANGE, SPEED_LABEL, Figure, Panel, panels, series_colour
from annpc.report.scatter import draw_rows

#: Rows. The mean error of a bin with fewer is too noisy to draw.
MIN_ROWS_PER_DRAWN_BIN = 3


@dataclass(frozen=True)
class CurveLimits:
    """The ranges that the figures of a curve cover."""

    #: m/s that the axis goes on beyond the highest wind speed of training.
    speed_margin: float = 1
    #: Shares of rated power, and of the model's highest power, at the ends of the power axis. They leave a margin.
    power_axis_bottom: float = -0.04
    power_axis_top: float = 1.1
    #: Points of the curve, and of each line of an input's effect. Enough to look smooth.
    curve_points: int = 200
    effect_points: int = 80
    #: m/s beyond rated speed up to which an input's effect is drawn. Further on, the curve is flat.
    effect_speed_above_rated: float = 2
    #: m/s at the start of the curve that do not count for the peak of Cp, where it is a ratio of two small numbers.
    peak_cp_speed_margin: float = 1
    #: The quantiles of an input's training values that are drawn as its low and its high value.
    effect_quantiles: tuple[float, float] = (0.05, 0.95)


LIMITS = CurveLimits()
_BEARINGS = np.arange(361)  # degrees, with north at both ends
_SMALLEST_PEAK_CP = 1e-9  # against a division by zero


def power_curve_figure(data: pd.DataFrame, model: PowerCurveModel) -> Figure:
    """Draw the rows by flag, with the model's curve and, where it has one, its 90% interval."""
    figure, (panel,) = panels(height=520)
    draw_rows(panel, data, model.power_unit)
    max_speed = model.inputs_[0].high + LIMITS.speed_margin
    _, _, cut_out = model.turbine_.speeds
    speed = np.linspace(0, min(max_speed, cut_out), LIMITS.curve_points)
    panel.add("scatter", speed, model.curve(speed), model.name, mode="lines", line={"color": BLUE}, hoverinfo="skip")
    if hasattr(model, "predict_interval"):
        lower, upper = model.predict_interval(model.conditions(speed))
        outline_speed = np.concatenate([speed, speed[::-1]])
        outline_power = np.concatenate([lower, upper[::-1]])
        band = {"mode": "none", "fill": "toself", "fillcolor": "rgba(0, 114, 178, 0.25)", "hoverinfo": "skip"}
        panel.add("scatter", outline_speed, outline_power, "90% interval", **band)
    rated_power = model.turbine_.rated_power
    panel.x_axis["range"] = [0, max_speed]
    panel.y_axis["range"] = [
        LIMITS.power_axis_bottom * rated_power,
        LIMITS.power_axis_top * rated_power * model.envelope_.ceiling,
    ]
    return figure


def input_effect_figure(model: PowerCurveModel, varied: Input, data: pd.DataFrame) -> Figure:
    """Draw one input's effect on power and Cp with the others at their reference: Pelletier's Figure 5.

    Without a rotor diameter, or without power in kW, Cp is drawn as a share of its peak at the reference.
    """
    figure, (power_panel, effect_panel, cp_panel) = panels(3, height=280)
    speed = _effect_speeds(model)
    diameter = model.turbine_.rotor_diameter if model.power_unit == "kW" else None
    reference_density = _reference_density(model)
    reference_power = model.curve(speed)
    cp_scale = 1 if diameter else _peak_cp(reference_power, speed, reference_density)
    low, high = _low_and_high_value(model, varied, data)
    for value, colour in ((low, ORANGE), (varied.reference, DARK), (high, BLUE)):
        name = f"{value:.3g}"
        power = model.curve(speed, **{varied.name: value})
        density = value if varied.name == "air_density" else reference_density
        cp = power_coefficient(power, speed, density, diameter or 1)
        power_panel.line(speed, power, name, colour)
        cp_panel.line(speed, cp / cp_scale, name, colour)
        if not varied.circular:
            effect_panel.line(speed, power - reference_power, name, colour)
    power_panel.label(SPEED_LABEL, f"Power [{model.power_unit}]")
    effect_panel.label(SPEED_LABEL, f"Effect [{model.power_unit}]")
    cp_panel.label(SPEED_LABEL, "Cp" if diameter else "Cp / its peak")
    if varied.circular:
        _draw_effect_by_bearing(effect_panel, model, varied)
    return figure


def _effect_speeds(model: PowerCurveModel) -> np.ndarray:
    """Return wind speeds [m/s] from cut-in to just above rated, within those of training."""
    cut_in, rated_speed, _ = model.turbine_.speeds
    wind_speed = model.inputs_[0]
    lowest = max(cut_in, wind_speed.low)
    highest = min(rated_speed + LIMITS.effect_speed_above_rated, wind_speed.high)
    return np.linspace(lowest, highest, LIMITS.effect_points)


def _reference_density(model: PowerCurveModel) -> float:
    for model_input in model.inputs_:
        if model_input.name == "air_density":
            return model_input.reference
    return STANDARD_DENSITY


def _peak_cp(power: np.ndarray, speed: np.ndarray, density: float) -> float:
    """Return the highest power coefficient, for a rotor diameter of 1 m."""
    cp = power_coefficient(power, speed, density, 1)
    return cp[speed > speed[0] + LIMITS.peak_cp_speed_margin].max(initial=_SMALLEST_PEAK_CP)


def _effect_by_bearing(model: PowerCurveModel, direction: Input) -> tuple[float, np.ndarray]:
    """Return a wind speed midway from cut-in to rated, and the change in power there at each whole degree."""
    cut_in, rated_speed, _ = model.turbine_.speeds
    speed = round((cut_in + rated_speed) / 2)
    power = model.curve(np.full(len(_BEARINGS), speed), **{direction.name: _BEARINGS})
    return speed, power - model.curve(speed)


def _low_and_high_value(model: PowerCurveModel, varied: Input, data: pd.DataFrame) -> tuple[float, float]:
    """Return a low and a high value of an input; of a direction, the bearings of the least and the most power."""
    if varied.circular:
        _, effect = _effect_by_bearing(model, varied)
        return float(effect.argmin()), float(effect.argmax())
    low, high = data[varied.name].quantile(list(LIMITS.effect_quantiles))
    return low, high


def _draw_effect_by_bearing(panel: Panel, model: PowerCurveModel, direction: Input) -> None:
    speed, effect = _effect_by_bearing(model, direction)
    panel.line(_BEARINGS, effect, colour=GREEN)
    panel.label(f"Direction [°], at {speed} m/s")
    panel.x_axis["dtick"] = 90


def bin_errors_figure(scores: Mapping[str, Evaluation], unit: str) -> Figure:
    """Draw each model's ME and MAE by bin, the first with a heavier line: Pelletier's Figures 7 and 8."""
    figure, (me_panel, mae_panel) = panels(2, height=370)
    for index, (name, errors) in enumerate(scores.items()):
        has_enough_rows = errors.bins["count"] >= MIN_ROWS_PER_DRAWN_BIN
        bins = errors.bins[has_enough_rows] if has_enough_rows.any() else errors.bins
        width = 2.6 if index == 0 else 1.4
        me_panel.line(bins["wind_speed"], bins["me"], name, series_colour(index), width)
        mae_panel.line(bins["wind_speed"], bins["mae"], name, series_colour(index), width)
    me_panel.label(SPEED_LABEL, f"Mean error [{unit}]")
    mae_panel.label(SPEED_LABEL, f"Mean absolute error [{unit}]")
    mae_panel.y_axis["rangemode"] = "tozero"
    return figure
