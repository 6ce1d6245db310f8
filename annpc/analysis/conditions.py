"""A model's power as a curve of wind speed alone, for annual energy and for export.

A model has further inputs, such as air density and direction, which are here called its conditions. `curve_at` holds
them at fixed values. `site_curve` averages over the conditions that came with each wind speed in training.
"""

from collections.abc import Callable, Mapping

import numpy as np

from annpc.errors import AnnpcError, warn
from annpc.models.base import PowerCurveModel
from annpc.models.inputs import Input
from annpc.models.records import SiteEffect
from annpc.physics.air import normalise_wind_speed
from annpc.schema import FloatArray, signal

#: A function from free-stream wind speed [m/s] to power [kW].
Curve = Callable[[FloatArray], FloatArray]


def check_kilowatts(model: PowerCurveModel) -> None:
    """Warn if the model's power is not in kW, as every energy in MWh assumes."""
    if model.power_unit != "kW":
        warn(f"The model's power is in {model.power_unit}, so it counts as a 100 kW turbine. Train with --rated-power.")


def known_density(model: PowerCurveModel) -> Input | None:
    """Return the range of air density for which the model is valid, or None if its data had no density.

    A model that does not take density as an input is valid at just the mean density of its data.
    """
    for model_input in model.inputs_:
        if model_input.name == "air_density":
            return model_input
    mean = model.origin_.air_density
    if not mean:
        return None
    return Input(name="air_density", low=mean, high=mean, reference=mean, scale=1)


def stated_conditions(model: PowerCurveModel, at: Mapping[str, float] | None) -> dict[str, float]:
    """Return a value for each of the model's conditions: the one in `at`, or else its reference value.

    A value outside the training range is clipped to it, with a warning. Air density is not, as `curve_at` can correct
    to any density.
    """
    density = known_density(model)
    inputs = {density.name: density} if density else {}
    for model_input in model.row_inputs[1:]:  # the first is wind speed
        inputs[model_input.name] = model_input

    stated = {name: _checked_value(name, value, inputs.get(name)) for name, value in (at or {}).items()}
    if "air_density" in stated and "air_density" not in inputs:
        ignored_density = stated.pop("air_density")
        warn(f"The model's data had no air density, so its curve is not corrected to {ignored_density:g}.")

    other_conditions = {name: value for name, value in stated.items() if name != "air_density"}
    model.conditions(0, **other_conditions)  # raises an error for a name that is not an input

    references = {name: model_input.reference for name, model_input in inputs.items()}
    return references | stated


def curve_at(model: PowerCurveModel, speed: FloatArray, conditions: Mapping[str, float]) -> FloatArray:
    """Return the power [kW] at these free-stream speeds, with the other inputs held at `conditions`.

    Beyond the trained range of air density, the curve at the nearest trained density is corrected in the usual way: by
    scaling the wind speed for a pitch-regulated turbine, and the power for a stall-regulated one.
    """
    power_factor = 1.0
    normalised_speed = speed
    trained_density = known_density(model)
    if trained_density:
        density = conditions["air_density"]
        nearest_trained = float(np.clip(density, trained_density.low, trained_density.high))
        if model.turbine_.regulation == "stall":
            power_factor = density / nearest_trained
        else:
            normalised_speed = normalise_wind_speed(speed, density, nearest_trained)

    # The turbine cuts out by the real wind speed, so the normalised one must not carry it past cut-out.
    _, _, cut_out = model.turbine_.speeds
    model_speed = np.minimum(model.own_speed(normalised_speed), cut_out)
    inputs = {name: value for name, value in conditions.items() if name in model.feature_names_in_}
    return power_factor * model.curve(model_speed, **inputs) * (speed <= cut_out)


def site_curve(model: PowerCurveModel, at: Mapping[str, float] | None = None) -> Curve:
    """Return the curve that energy sums need: the mean over the conditions that came with each wind speed.

    A stated density replaces the site's. Stating any other input gives the curve at just those conditions.
    """
    conditions = stated_conditions(model, at)
    site_effect = _site_effect(model, at)

    def curve(speed: FloatArray) -> FloatArray:
        power = curve_at(model, speed, conditions)
        if site_effect is None:
            return power
        _, _, cut_out = model.turbine_.speeds
        added_share = site_effect.at(model.own_speed(speed)) * (speed <= cut_out)
        return np.maximum(power + model.turbine_.rated_power * added_share, 0)

    return curve


def _checked_value(name: str, value: float, trained: Input | None) -> float:
    """Refuse a physically impossible condition, and clip any but air density to its training range."""
    limits = signal(name)
    if not np.isfinite(value) or limits.impossible(np.array(value)):
        raise AnnpcError(f"{name} cannot be {value:g}. Give {limits.low:g} to {limits.high:g}.")
    if trained is None or name == "air_density" or trained.low <= value <= trained.high:
        return value
    clipped = float(np.clip(value, trained.low, trained.high))
    warn(f"{name} = {value:g} lies outside the training range, and is held at {clipped:.3g}.")
    return clipped


def _site_effect(model: PowerCurveModel, at: Mapping[str, float] | None) -> SiteEffect | None:
    """Return what the site's mix of the unstated conditions adds to the reference curve, if it applies."""
    all_but_density = model.records_.site
    if not at:
        return model.records_.site_mean or all_but_density
    if set(at) == {"air_density"}:
        return all_but_density
    return None
