"""Lists the power curves that are polynomials or splines, and builds each from the ratings or from the data.

All are piecewise polynomials in the wind speed v [m/s] that give a share of rated power. That general form is
Equation 2 of Villanueva and Feijóo (2020), "A Review on Wind Turbine Deterministic Power Curve Models".
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np
from numpy.polynomial import Polynomial
from scipy.interpolate import CubicSpline, PchipInterpolator, PPoly

from annpc.errors import AnnpcError
from annpc.models.sample import Sample
from annpc.models.speed_curve import binned
from annpc.schema import FloatArray


@dataclass(frozen=True)
class PiecewiseSettings:
    """How the polynomials are fitted to data."""

    #: The orders that `nm3` tries. The paper leaves the order open, but for being above cubic.
    high_orders: Sequence[int] = range(4, 10)
    #: m/s. For one polynomial, rows are merged in bins of this width, over which a power curve is almost straight.
    polynomial_bin: float = 0.05
    #: m/s. The same for three segments, which are fitted once for each pair of inner edges.
    segment_bin: float = 0.1
    #: Evenly spaced speeds from cut-in to rated speed. All but the two ends are tried as inner edges.
    edge_grid_points: int = 21
    #: m/s. A bin closer to an end of the ramp is left out, since a spline swings widely through two close points.
    min_distance_to_end: float = 0.1


SETTINGS = PiecewiseSettings()
#: The polynomial that is the wind speed itself.
V = Polynomial([0, 1])


@dataclass(frozen=True)
class Pieces:
    """A piecewise polynomial. Each polynomial holds from its edge [m/s] to the next."""

    edges: Sequence[float] | FloatArray
    polynomials: Sequence[Polynomial]


@dataclass(frozen=True)
class Definition:
    """One polynomial or spline for a power curve."""

    #: The formula as the user is shown it.
    formula: str
    #: Takes the training rows, the cut-in speed and the rated speed.
    build: Callable[[Sample, float, float], Pieces]
    #: Whether it holds only from cut-in to rated speed, with no power below and rated power above.
    ramp_only: bool = True


def _power_law(start: float, end: float, order: int) -> Polynomial:
    """Return a + b·v^order, rising from 0 at the speed `start` to 1 at `end`."""
    return (V**order - start**order) / (end**order - start**order)


def _binomial(cut_in: float, rated: float) -> Polynomial:
    """Return the parabola through zero at cut-in, the cube law midway, and rated power (Equations 7 to 9)."""
    middle = (cut_in + rated) / 2
    return Polynomial.fit([cut_in, middle, rated], [0, (middle / rated) ** 3, 1], deg=2).convert()


def _cube_law(cut_in: float, rated: float) -> Polynomial:
    return V**3 / rated**3


def _squared_line(cut_in: float, rated: float) -> Polynomial:
    return _power_law(cut_in, rated, order=1) ** 2


def _best_power_law(sample: Sample, cut_in: float, rated: float) -> Pieces:
    """Return the power law of high order that has the least squared error."""
    speed = sample.speed.clip(cut_in, rated)

    def squared_error(ramp: Polynomial) -> float:
        return float(sample.weight @ (ramp(speed) - sample.power) ** 2)

    ramps = [_power_law(cut_in, rated, order) for order in SETTINGS.high_orders]
    return Pieces(edges=[cut_in, rated], polynomials=[min(ramps, key=squared_error)])


def _three_segments(sample: Sample, cut_in: float, rated: float, order: int) -> Pieces:
    """Join three pieces a + b·v^order from zero to rated power, at the two inner edges that fit best."""
    weight, speed, power = binned(sample, SETTINGS.segment_bin)
    grid = np.linspace(cut_in, rated, SETTINGS.edge_grid_points)
    fits = []
    for second, third in combinations(grid[1:-1], 2):
        edges = np.array([grid[0], second, third, grid[-1]])
        levels, error = _fit_levels(edges**order, speed**order, power, weight)
        fits.append((error, edges, levels))
    _, edges, levels = min(fits, key=lambda fit: fit[0])

    polynomials = []
    for piece in range(3):
        rise = levels[piece + 1] - levels[piece]
        polynomials.append(_power_law(edges[piece], edges[piece + 1], order) * rise + levels[piece])
    return Pieces(edges, polynomials)


def _fit_levels(edges: FloatArray, x: FloatArray, power: FloatArray, weight: FloatArray) -> tuple[FloatArray, float]:
    """Return the power at four edges, from 0 to 1, whose straight lines in x fit best; and their squared error."""
    # Column k is the line that is 1 at edge k and 0 at the others. The curve is their sum, weighted by the levels.
    basis = np.column_stack([np.interp(x, edges, unit) for unit in np.eye(4)])
    root_weight = np.sqrt(weight)
    inner_levels = np.linalg.lstsq(basis[:, 1:3] * root_weight[:, None], (power - basis[:, 3]) * root_weight)[0]
    levels = np.array([0, *inner_levels.clip(0, 1), 1])
    return levels, float(weight @ (basis @ levels - power) ** 2)


def _one_polynomial(sample: Sample, cut_in: float, rated: float, degree: int) -> Pieces:
    """Fit one polynomial to all speeds of the data, by least squares."""
    weight, speed, power = binned(sample, SETTINGS.polynomial_bin)
    if len(speed) <= degree:
        raise AnnpcError(f"A polynomial of degree {degree} needs {degree + 1} wind speeds. Give more points.")
    fitted, _ = Polynomial.fit(speed, power, degree, w=np.sqrt(weight), full=True)  # with `full`, NumPy does not warn
    return Pieces(edges=[speed[0], speed[-1]], polynomials=[fitted.convert()])


def _spline_through_bins(sample: Sample, cut_in: float, rated: float, kind: Callable[..., PPoly]) -> Pieces:
    """Return a spline through the mean of each 0.5 m/s bin."""
    _, speed, power = binned(sample)
    return _spline(speed, power, kind)


def _spline_over_ramp(sample: Sample, cut_in: float, rated: float) -> Pieces:
    """Return a cubic spline from the binned power at cut-in, through the bins, to rated power at rated speed."""
    _, speed, power = binned(sample)
    inside = (speed > cut_in + SETTINGS.min_distance_to_end) & (speed < rated - SETTINGS.min_distance_to_end)
    power_at_cut_in = np.interp(cut_in, speed, power)
    return _spline(np.r_[cut_in, speed[inside], rated], np.r_[power_at_cut_in, power[inside], 1], CubicSpline)


def _spline(speed: FloatArray, power: FloatArray, kind: Callable[..., PPoly]) -> Pieces:
    if len(speed) < 2:
        raise AnnpcError("A spline needs wind speeds in at least two 0.5 m/s bins. Give more data.")
    polynomials = []
    for coefficients, edge in zip(kind(speed, power).c.T, speed[:-1], strict=True):
        # SciPy gives each piece in powers of v - edge, the highest first.
        polynomials.append(Polynomial(coefficients[::-1])(V - edge))
    return Pieces(speed, polynomials)


def _define_from_ratings(formula: str, ramp: Callable[[float, float], Polynomial]) -> Definition:
    """Define a curve that uses no data: one polynomial, made from the cut-in and the rated speed."""

    def build(_: Sample, cut_in: float, rated: float) -> Pieces:
        return Pieces(edges=[cut_in, rated], polynomials=[ramp(cut_in, rated)])

    return Definition(formula, build)


def _define_power_law(order: int) -> Definition:
    formula = f"P_r·(v^{order} - v_c^{order}) / (v_r^{order} - v_c^{order})".replace("^1", "")
    return _define_from_ratings(formula, partial(_power_law, order=order))


def _define_polynomial(degree: int) -> Definition:
    formula = f"a0 + a1·v + … + a{degree}·v^{degree}"
    return Definition(formula, partial(_one_polynomial, degree=degree), ramp_only=False)


def _define_spline(formula: str, kind: Callable[..., PPoly]) -> Definition:
    return Definition(formula, partial(_spline_through_bins, kind=kind), ramp_only=False)


DEFINITIONS = {
    "lm1": _define_power_law(order=1),
    "lm2": Definition("three pieces a0 + a1·v", partial(_three_segments, order=1)),
    "qm1": _define_power_law(order=2),
    "qm2": _define_from_ratings("a0 + a1·v + a2·v², meeting the cube law midway", _binomial),
    "qm3": Definition("three pieces a0 + a2·v²", partial(_three_segments, order=2)),
    "cm1": _define_power_law(order=3),
    "cm2": _define_from_ratings("P_r·v³ / v_r³", _cube_law),
    "sp1": _define_spline("a cubic spline, every 0.5 m/s", CubicSpline),
    "sp2": Definition("a cubic spline from v_c to v_r", _spline_over_ramp),
    "nm1": _define_polynomial(degree=6),
    "nm2": _define_polynomial(degree=9),
    "nm3": Definition("P_r·(v^N - v_c^N) / (v_r^N - v_c^N), N from 4 to 9", _best_power_law),
    "quadratic": _define_from_ratings("P_r·((v - v_c) / (v_r - v_c))²", _squared_line),
    "poly5": _define_polynomial(degree=5),
    "poly9": _define_polynomial(degree=9),
    "pchip": _define_spline("a shape-preserving cubic spline", PchipInterpolator),
}
