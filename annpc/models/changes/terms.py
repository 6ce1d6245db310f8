"""The few terms in which an input's effect on power is described, when looking for a change in it and allowing for one.

Saved models hold a coefficient for each term by its name, so names and formulas must stay.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from annpc.models.inputs import Input
from annpc.schema import FloatArray
from annpc.turbine import Turbine

#: The weather columns that are signed differences of an input, and so change their meaning with it.
WEATHER_OF_INPUT = {
    "yaw_error": ("weather_yaw_before", "weather_yaw_after"),
    "turbulence_intensity": ("weather_turbulence_before", "weather_turbulence_after"),
    "wind_shear": ("weather_shear",),
}
#: Standard deviations at which an input is clipped, so that a wild reading cannot move a row far.
MAX_STANDARDISED = 2.5
#: A direction's terms go up to this multiple of the angle, which resolves sectors of 45°.
DIRECTION_HARMONICS = 4


def inputs_of_effect(name: str, inputs: Sequence[Input]) -> list[Input]:
    """Return the input of this name, and then those of its weather columns that are among the inputs."""
    by_name = {known.name: known for known in inputs}
    return [by_name[each] for each in (name, *WEATHER_OF_INPUT.get(name, ())) if each in by_name]


def effect_terms(columns: Mapping[str, FloatArray], inputs: Sequence[Input], turbine: Turbine) -> dict[str, FloatArray]:
    """Return the terms of what `inputs_of_effect` gave. Each averages about zero, and is zero in a gap."""
    known, *weather = inputs
    values = columns[known.name]
    if known.circular:
        return harmonics(values, DIRECTION_HARMONICS)
    distance = standardised(values, known)
    return {
        "linear": distance,
        "square": np.where(np.isnan(values), 0, distance**2 - 1),
        "by_wind_speed": distance * relative_speed(columns["wind_speed"], turbine),
        **{each.name: standardised(columns[each.name], each) for each in weather},
    }


def standardised(values: FloatArray, known: Input) -> FloatArray:
    """Return each value's distance from the reference, in standard deviations, and zero where it is missing."""
    distance = np.nan_to_num((values - known.reference) / known.scale)
    return distance.clip(-MAX_STANDARDISED, MAX_STANDARDISED)


def relative_speed(speed: FloatArray, turbine: Turbine) -> FloatArray:
    """Return the wind speed on a scale from −1 at cut-in to 1 at rated speed."""
    cut_in, rated_speed, _ = turbine.speeds
    return np.interp(speed, [cut_in, rated_speed], [-1, 1])


def harmonics(degrees: FloatArray, count: int) -> dict[str, FloatArray]:
    """Return the sine and cosine of the first multiples of a direction, and zero where it is missing."""
    unit_vector = np.nan_to_num(np.exp(1j * np.radians(degrees)))
    terms = {}
    multiple = unit_vector
    for order in range(1, count + 1):
        terms[f"sin{order}"] = multiple.imag
        terms[f"cos{order}"] = multiple.real
        multiple = multiple * unit_vector
    return terms
