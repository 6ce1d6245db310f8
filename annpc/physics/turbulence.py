"""Turbulence normalisation after Albers, following IEC 61400-12-1, Annex M."""

import numpy as np
from numpy.typing import ArrayLike

from annpc.schema import FloatArray

SPEEDS = np.arange(1001) / 10
_CHUNK = 2048


def gaussian_average(curve: FloatArray, wind_speed: ArrayLike, turbulence: ArrayLike) -> FloatArray:
    """Return the mean of a curve, given at `SPEEDS`, over a normal spread of speeds around each mean."""
    speed, turbulence = np.broadcast_arrays(np.asarray(wind_speed, float), np.asarray(turbulence, float))
    spread = np.maximum(speed * turbulence, 0.03)  # any narrower would fall between the grid's points
    result = np.empty(len(speed))
    for first in range(0, len(speed), _CHUNK):
        rows = slice(first, first + _CHUNK)
        reach = int(10 * np.max(speed[rows] + 6 * spread[rows])) + 2
        distance = (SPEEDS[:reach] - speed[rows, None]) / spread[rows, None]
        weights = np.exp(-0.5 * np.minimum(distance**2, 200))
        result[rows] = weights @ curve[:reach] / weights.sum(axis=1)
    return result


def zero_turbulence_curve(speed: FloatArray, power: FloatArray, turbulence: ArrayLike, wind_power: float) -> FloatArray:
    """Return, at `SPEEDS`, the curve in steady wind that gives this one at this turbulence.

    `wind_power` is that of a 1 m/s wind through the rotor, in the unit of `power`.
    """

    def traits(curve: FloatArray) -> FloatArray:
        """The maximum power, the cut-in and the maximum Cp."""
        cp = curve[speed > 0] / (wind_power * speed[speed > 0] ** 3)
        return np.array([curve.max(), speed[np.argmax(curve >= 0.001 * curve.max())], cp.max()])

    def ideal(at: FloatArray, top: float, cut_in: float, cp: float) -> FloatArray:
        return np.where(at > cut_in, np.minimum(cp * wind_power * at**3, top), 0)

    wanted = traits(power)
    parameters, tolerance = wanted.copy(), np.array([0.001 * wanted[0], 0.5, 0.01])
    for _ in range(20):
        steady = parameters
        simulated = gaussian_average(ideal(SPEEDS, *steady), speed, turbulence)
        mismatch = traits(simulated) - wanted
        if np.all(np.abs(mismatch) <= tolerance):
            break
        parameters = np.clip(parameters - mismatch, 0.5 * wanted, 1.5 * wanted + [0, 1, 0])
    return np.interp(SPEEDS, speed, power + ideal(speed, *steady) - simulated, left=0)


def turbulence_effect(
    steady_curve: FloatArray, wind_speed: ArrayLike, turbulence: ArrayLike, reference: ArrayLike
) -> FloatArray:
    """Return the power that this turbulence adds to that at the reference turbulence."""
    actual = gaussian_average(steady_curve, wind_speed, turbulence)
    return actual - gaussian_average(steady_curve, wind_speed, reference)
