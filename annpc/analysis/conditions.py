"""A model's curve at stated conditions."""

from collections.abc import Callable, Mapping

import numpy as np

from annpc.errors import AnnpcError, warn
from annpc.models.base import PowerCurveModel
from annpc.models.inputs import Input
from annpc.physics.air import normalise_wind_speed
from annpc.schema import FloatArray, signal

Curve = Callable[[FloatArray], FloatArray]


def check_kilowatts(model: PowerCurveModel) -> None:
    if model.power_unit != "kW":
        warn(f"The model's power is in {model.power_unit}, so it counts as a 100 kW turbine. Train with --rated-power.")


def known_density(model: PowerCurveModel) -> Input | None:
    """Return the densities that the model can speak for. Without that input, it is the mean of its data."""
    inputs = {known.name: known for known in model.inputs_}
    mean = model.origin_.air_density
    return inputs.get("air_density") or (Input("air_density", mean, mean, mean, 1) if mean else None)


def stated_conditions(model: PowerCurveModel, at: Mapping[str, float] | None) -> dict[str, float]:
    """Return every input's value: as stated, or else its reference. Warn of any that cannot be met."""
    inputs = {known.name: known for known in (known_density(model), *model.row_inputs[1:]) if known}
    stated = dict(at or {})
    for name, value in stated.items():
        if not np.isfinite(value) or signal(name).impossible(np.array(value)):
            raise AnnpcError(f"{name} cannot be {value:g}. Give {signal(name).low:g} to {signal(name).high:g}.")
        known = inputs.get(name)
        if known and name != "air_density" and not known.low <= value <= known.high:
            stated[name] = float(np.clip(value, known.low, known.high))
            warn(f"{name} = {value:g} lies outside the training range, and is held at {stated[name]:.3g}.")
    if "air_density" in stated and "air_density" not in inputs:
        warn(f"The model's data had no air density, so its curve is not corrected to {stated.pop('air_density'):g}.")
    model.conditions(0, **{name: value for name, value in stated.items() if name != "air_density"})
    return {name: known.reference for name, known in inputs.items()} | stated


def curve_at(model: PowerCurveModel, speed: FloatArray, conditions: Mapping[str, float]) -> FloatArray:
    """Return the power in this free wind. Beyond the trained densities, the IEC normalisation takes over."""
    inputs = {name: value for name, value in conditions.items() if name in model.feature_names_in_}
    cut_out, gain, felt = model.turbine_.speeds[2], 1.0, speed
    if density := known_density(model):
        wanted = conditions["air_density"]
        edge = float(np.clip(wanted, density.low, density.high))
        if model.turbine_.regulation == "stall":
            gain = wanted / edge
        else:
            felt = normalise_wind_speed(speed, wanted, edge)
    return gain * model.curve(np.minimum(model.own_speed(felt), cut_out), **inputs) * (speed <= cut_out)


def site_curve(model: PowerCurveModel, at: Mapping[str, float] | None = None) -> Curve:
    """Return the curve that energy sums need: the mean over the conditions that came with each wind speed.

    A stated density replaces the site's. Stating any other input gives the curve at just those conditions.
    """
    conditions, records = stated_conditions(model, at), model.records_
    site = (records.site if at else records.site_mean or records.site) if set(at or ()) <= {"air_density"} else None

    def curve(speed: FloatArray) -> FloatArray:
        power = curve_at(model, speed, conditions)
        if site is None:
            return power
        extra = site.at(model.own_speed(speed)) * (speed <= model.turbine_.speeds[2])
        return np.maximum(power + model.turbine_.rated_power * extra, 0)

    return curve
