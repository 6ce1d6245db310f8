"""Manufacturers' power curves from windpowerlib, and a fit of 6PLEZ by SciPy alone to compare annpc's with."""

from pathlib import Path

import numpy as np
import pandas as pd
import windpowerlib
from scipy.optimize import least_squares

from annpc.models.parametric.solving import Points

#: Share of a curve's highest power at which its ramp is taken to end.
RAMP_END = 0.995
SCIPY_STARTS = 7


def public_curves() -> dict[str, pd.Series]:
    """Return windpowerlib's manufacturer curves [W] by wind speed."""
    table = pd.read_csv(Path(windpowerlib.__file__).parent / "oedb" / "power_curves.csv", index_col=0)
    return {name: row.dropna() for name, row in table.rename(columns=float).iterrows()}


def manufacturer_ramps() -> dict[str, Points]:
    """Return windpowerlib's curves from the first point with power to the first at 99.5% of the maximum."""
    ramps = {}
    for name, curve in public_curves().items():
        power = curve.to_numpy() / curve.max()
        ramp = slice(np.argmax(power > 0), np.argmax(power >= RAMP_END) + 1)
        speed = curve.index.to_numpy(float)[ramp]
        ramps[name] = Points(
            weight=np.ones_like(speed), speed=speed, power=power[ramp], cut_in=speed[0], rated_speed=speed[-1]
        )
    return ramps


def numpy_6plez(theta: np.ndarray, points: Points) -> np.ndarray:
    """Return 6PLEZ at the points' speeds, computed without annpc. The last parameter is b·cut-in - ζ."""
    a, b, c, d, g, slack = theta
    zeta = b * points.cut_in - slack
    exponent = zeta * np.log(points.speed / c) - b * (points.speed - c)
    return np.asarray(d + (a - d) * np.exp(-g * np.logaddexp(0, exponent)))


def bounds_of_6plez(points: Points) -> tuple[list[float], list[float]]:
    """Return the lower and the upper bounds of the parameters of `numpy_6plez`."""
    return [0.9, 0, points.cut_in, -0.25, 0, 0], [1.1, 3, points.rated_speed, 0, 1, 500]


def scipy_error(points: Points) -> float:
    """Return RMSE / rated power of the best of SciPy's fits of 6PLEZ from several random starts."""

    def residuals(theta: np.ndarray) -> np.ndarray:
        return numpy_6plez(theta, points) - points.power

    lowest_start = [0.95, 0.2, points.cut_in, -0.2, 0.1, 0]
    highest_start = [1.05, 2.5, points.rated_speed, 0, 0.9, 20]
    starts = np.random.default_rng(0).uniform(lowest_start, highest_start, (SCIPY_STARTS, 6))
    fits = [least_squares(residuals, start, bounds=bounds_of_6plez(points)) for start in starts]
    sum_of_squares = 2 * min(fit.cost for fit in fits)
    return float(np.sqrt(sum_of_squares / len(points.speed)))
