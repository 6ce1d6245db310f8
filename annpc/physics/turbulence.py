"""The effect of turbulence on a power curve, after Albers, following IEC 61400-12-1, Annex M.

A 10-minute mean power is taken as the mean of a zero-turbulence curve over normally distributed speeds. That curve is
derived from a measured one, and then gives the power at any other turbulence intensity. Speeds are in m/s.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from annpc.schema import FloatArray

_GRID_POINTS_PER_UNIT_SPEED = 10
#: The speeds at which a zero-turbulence curve is given: 0 to 100 m/s in steps of 0.1.
SPEEDS = np.arange(100 * _GRID_POINTS_PER_UNIT_SPEED + 1) / _GRID_POINTS_PER_UNIT_SPEED


@dataclass(frozen=True)
class TurbulenceLimits:
    """Numerical settings of the averaging, and of the fit of the ideal curve."""

    #: m/s. A narrower distribution would fall between the grid's points.
    min_deviation: float = 0.03
    #: Standard deviations. The grid is cut off this far above the mean speed, where the weights are negligible.
    max_deviations: float = 6
    #: A cap on the squared distance in standard deviations, which keeps the weights from underflowing to zero.
    max_squared_distance: float = 200
    #: Rows that are averaged at a time, which bounds the size of the matrix of weights.
    block_rows: int = 2048

    #: Cut-in is the first speed with this share of the maximum power.
    cut_in_share: float = 0.001
    #: The fit ends when the maximum power is within this share, cut-in within so many m/s, and Cp within this much.
    power_tolerance: float = 0.001
    cut_in_tolerance: float = 0.5
    cp_tolerance: float = 0.01
    #: Ends a fit that does not converge.
    max_iterations: int = 20
    #: The parameters stay within these ratios of the measured curve's, so that the fit cannot run away.
    min_parameter_ratio: float = 0.5
    max_parameter_ratio: float = 1.5
    #: m/s. Cut-in may go this much higher still, because a ratio leaves a low cut-in little room.
    extra_cut_in: float = 1


LIMITS = TurbulenceLimits()


def gaussian_average(curve: FloatArray, wind_speed: ArrayLike, turbulence: ArrayLike) -> FloatArray:
    """Return the mean of a curve, given at `SPEEDS`, over normal distributions with these means and intensities."""
    speed, turbulence = np.broadcast_arrays(np.asarray(wind_speed, float), np.asarray(turbulence, float))
    deviation = np.maximum(speed * turbulence, LIMITS.min_deviation)
    result = np.empty(len(speed))
    for start in range(0, len(speed), LIMITS.block_rows):
        rows = slice(start, start + LIMITS.block_rows)
        highest_speed = np.max(speed[rows] + LIMITS.max_deviations * deviation[rows])
        point_count = int(_GRID_POINTS_PER_UNIT_SPEED * highest_speed) + 2  # up to the first point beyond it
        distance = (SPEEDS[:point_count] - speed[rows, None]) / deviation[rows, None]
        weights = np.exp(-0.5 * np.minimum(distance**2, LIMITS.max_squared_distance))
        result[rows] = weights @ curve[:point_count] / weights.sum(axis=1)
    return result


def zero_turbulence_curve(speed: FloatArray, power: FloatArray, turbulence: ArrayLike, wind_power: float) -> FloatArray:
    """Return, at `SPEEDS`, the curve in steady wind that gives the measured one at this turbulence.

    An ideal curve is adjusted until its turbulent average has the measured curve's maximum power, cut-in and maximum
    Cp. The result is the measured curve, plus the ideal one, less that average. `wind_power` is the power of a 1 m/s
    wind through the rotor, in the unit of `power`.
    """
    target = _curve_parameters(speed, power, wind_power)
    max_power = target[0]
    tolerances = np.array([LIMITS.power_tolerance * max_power, LIMITS.cut_in_tolerance, LIMITS.cp_tolerance])
    lower_bounds = LIMITS.min_parameter_ratio * target
    upper_bounds = LIMITS.max_parameter_ratio * target + [0, LIMITS.extra_cut_in, 0]

    next_parameters = target
    for _ in range(LIMITS.max_iterations):
        parameters = next_parameters
        simulated_power = gaussian_average(_ideal_curve(SPEEDS, parameters, wind_power), speed, turbulence)
        mismatch = _curve_parameters(speed, simulated_power, wind_power) - target
        if np.all(np.abs(mismatch) <= tolerances):
            break
        next_parameters = np.clip(parameters - mismatch, lower_bounds, upper_bounds)
    steady_power = power + _ideal_curve(speed, parameters, wind_power) - simulated_power
    return np.interp(SPEEDS, speed, steady_power, left=0)


def _curve_parameters(speed: FloatArray, power: FloatArray, wind_power: float) -> FloatArray:
    """Return a curve's maximum power, its cut-in speed and its maximum Cp."""
    max_power = power.max()
    cut_in = speed[np.argmax(power >= LIMITS.cut_in_share * max_power)]
    cp = power[speed > 0] / (wind_power * speed[speed > 0] ** 3)
    return np.array([max_power, cut_in, cp.max()])


def _ideal_curve(speed: FloatArray, parameters: FloatArray, wind_power: float) -> FloatArray:
    """Return a power that is zero up to cut-in, then has a constant Cp, and then stays at its maximum."""
    max_power, cut_in, cp = parameters
    return np.where(speed > cut_in, np.minimum(cp * wind_power * speed**3, max_power), 0)


def turbulence_effect(
    steady_curve: FloatArray, wind_speed: ArrayLike, turbulence: ArrayLike, reference: ArrayLike
) -> FloatArray:
    """Return the power that this turbulence adds to that at the reference turbulence."""
    actual_power = gaussian_average(steady_curve, wind_speed, turbulence)
    reference_power = gaussian_average(steady_curve, wind_speed, reference)
    return actual_power - reference_power
