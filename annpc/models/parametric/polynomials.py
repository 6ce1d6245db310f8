"""Piecewise polynomials: Villanueva's Equation 2, and the table of models that it generates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.polynomial import Polynomial
from scipy.interpolate import CubicSpline, PchipInterpolator, PPoly

from annpc.errors import AnnpcError
from annpc.models.base import Weights
from annpc.models.parametric.formula import FormulaCurve
from annpc.models.sample import Sample
from annpc.models.speed_curve import binned
from annpc.schema import FloatArray
from annpc.turbine import Turbine


@dataclass(frozen=True)
class Pieces:
    """Polynomials in v that give a share of rated power; each holds from its edge to the next."""

    edges: Sequence[float] | FloatArray
    polynomials: Sequence[Polynomial]


Build = Callable[[Sample, float, float], Pieces]  # of the data, the cut-in and the rated speed
V = Polynomial([0, 1])


def _from_ratings(ramp: Callable[[float, float], Polynomial]) -> Build:
    return lambda _, cut_in, rated: Pieces([cut_in, rated], [ramp(cut_in, rated)])


def _power_law(cut_in: float, rated: float, order: int) -> Polynomial:
    return (V**order - cut_in**order) / (rated**order - cut_in**order)


def _binomial(cut_in: float, rated: float) -> Polynomial:
    """Equations 7 to 9 are the parabola through zero, rated power, and the cube law midway."""
    middle = (cut_in + rated) / 2
    return Polynomial.fit([cut_in, middle, rated], [0, (middle / rated) ** 3, 1], 2).convert()


def _best_order(sample: Sample, cut_in: float, rated: float) -> Pieces:
    """The paper leaves N open: take the order above cubic that fits best."""
    speed = sample.speed.clip(cut_in, rated)
    ramps = [_power_law(cut_in, rated, order) for order in range(4, 10)]
    return Pieces([cut_in, rated], [min(ramps, key=lambda ramp: sample.weight @ (ramp(speed) - sample.power) ** 2)])


def _three_segments(sample: Sample, cut_in: float, rated: float, order: int) -> Pieces:
    """Join three pieces a + b·v^order from zero to rated power, at the two inner edges that fit best."""
    weight, speed, power = binned(sample, 0.1)
    grid = np.linspace(cut_in, rated, 21)
    fits = []
    for i, j in zip(*np.triu_indices(len(grid) - 2, 1), strict=True):
        edges = grid[np.array([0, i + 1, j + 1, -1])]
        hats = np.column_stack([np.interp(speed**order, edges**order, unit) for unit in np.eye(4)])
        root = np.sqrt(weight)
        inner = np.linalg.lstsq(hats[:, 1:3] * root[:, None], (power - hats[:, 3]) * root)[0]
        levels = np.array([0, *inner.clip(0, 1), 1])
        fits.append((weight @ (hats @ levels - power) ** 2, edges, levels))
    _, edges, levels = min(fits, key=lambda fit: fit[0])
    rises = (_power_law(edges[k], edges[k + 1], order) * (levels[k + 1] - levels[k]) + levels[k] for k in range(3))
    return Pieces(edges, list(rises))


def _one_polynomial(sample: Sample, cut_in: float, rated: float, degree: int) -> Pieces:
    weight, speed, power = binned(sample, 0.05)
    if len(speed) <= degree:
        raise AnnpcError(f"A polynomial of degree {degree} needs {degree + 1} wind speeds. Give more points.")
    fitted, _ = Polynomial.fit(speed, power, degree, w=np.sqrt(weight), full=True)
    return Pieces([speed[0], speed[-1]], [fitted.convert()])


def _spline(sample: Sample, cut_in: float, rated: float, kind: Callable[..., PPoly], ramp: bool = False) -> Pieces:
    """Pass through the mean of each 0.5 m/s bin."""
    _, speed, power = binned(sample)
    if ramp:
        inside = (speed > cut_in + 0.1) & (speed < rated - 0.1)
        ends = np.interp(cut_in, speed, power), 1
        speed, power = np.r_[cut_in, speed[inside], rated], np.r_[ends[0], power[inside], ends[1]]
    if len(speed) < 2:
        raise AnnpcError("A spline needs wind speeds in at least two 0.5 m/s bins. Give more data.")
    spline = kind(speed, power)
    return Pieces(speed, [Polynomial(c[::-1])(V - edge) for c, edge in zip(spline.c.T, speed, strict=False)])


@dataclass(frozen=True)
class Definition:
    formula: str
    build: Build
    ramp_only: bool = True  # zero below cut-in, and rated power above rated speed


def _law(order: int) -> Definition:
    formula = f"P_r·(v^{order} - v_c^{order}) / (v_r^{order} - v_c^{order})".replace("^1", "")
    return Definition(formula, _from_ratings(partial(_power_law, order=order)))


def _single(degree: int) -> Definition:
    return Definition(f"a0 + a1·v + … + a{degree}·v^{degree}", partial(_one_polynomial, degree=degree), False)


DEFINITIONS = {
    "lm1": _law(1),
    "lm2": Definition("three pieces a0 + a1·v", partial(_three_segments, order=1)),
    "qm1": _law(2),
    "qm2": Definition("a0 + a1·v + a2·v², meeting the cube law midway", _from_ratings(_binomial)),
    "qm3": Definition("three pieces a0 + a2·v²", partial(_three_segments, order=2)),
    "cm1": _law(3),
    "cm2": Definition("P_r·v³ / v_r³", _from_ratings(lambda _, rated: V**3 / rated**3)),
    "sp1": Definition("a cubic spline, every 0.5 m/s", partial(_spline, kind=CubicSpline), False),
    "sp2": Definition("a cubic spline from v_c to v_r", partial(_spline, kind=CubicSpline, ramp=True)),
    "nm1": _single(6),
    "nm2": _single(9),
    "nm3": Definition("P_r·(v^N - v_c^N) / (v_r^N - v_c^N), N from 4 to 9", _best_order),
    "quadratic": Definition(
        "P_r·((v - v_c) / (v_r - v_c))²",
        _from_ratings(lambda cut_in, rated: _power_law(cut_in, rated, 1) ** 2),
    ),
    "poly5": _single(5),
    "poly9": _single(9),
    "pchip": Definition("a shape-preserving cubic spline", partial(_spline, kind=PchipInterpolator), False),
}


class PolynomialCurve(FormulaCurve):
    """A polynomial or a spline, such as `poly5` or `pchip`, from the ratings or by linear least squares.

    Parameters
    ----------
    turbine, inputs, random_state
        The ratings, the columns to use besides wind speed, and the seed: see `make_model`.
    form
        The model's name, which `make_model` fills in.

    Attributes
    ----------
    turbine_
        The ratings, with estimates filled in.
    feature_names_in_
        The inputs that it uses, wind speed first.
    formula, parameters_
        The formula as text, and its parameters, with speed in m/s and power in the turbine's unit.

    Notes
    -----
    docs/models.md gives each formula and its source.

    Examples
    --------
    >>> data = annpc.datasets.simulate_scada(days=30)
    >>> model = annpc.make_model("poly5").fit(data, data.power)
    >>> annpc.evaluate(model, data, data.power).r2 > 0.95
    True
    """

    def __init__(
        self,
        turbine: Turbine | None = None,
        inputs: Sequence[str] | None = None,
        random_state: int | None = 0,
        form: str = "pchip",
    ) -> None:
        super().__init__(turbine, inputs, random_state)
        self.form = form

    @property
    def formula(self) -> str:
        return DEFINITIONS[self.form].formula

    @property
    def ramp_only(self) -> bool:
        return DEFINITIONS[self.form].ramp_only

    @property
    def parameters_(self) -> dict[str, float]:
        """Each piece's edges and coefficients, with power in the turbine's unit."""
        edges, coefficients = (
            self.weights_["edges"],
            self.turbine_.rated_power * self.weights_["coefficients"],
        )
        return {
            f"a{order}[{edges[piece]:.4g} to {edges[piece + 1]:.4g} m/s]": float(coefficients[piece, order])
            for piece, order in zip(*np.nonzero(coefficients), strict=True)
        }

    def _fit_formula(self, sample: Sample) -> Weights:
        pieces = DEFINITIONS[self.form].build(sample, *self.turbine_.speeds[:2])
        width = max(len(piece.coef) for piece in pieces.polynomials)
        coefficients = [np.pad(piece.coef, (0, width - len(piece.coef))) for piece in pieces.polynomials]
        return {"edges": np.array(pieces.edges, float), "coefficients": np.array(coefficients, float)}

    def _formula(self, speed: FloatArray) -> FloatArray:
        edges, coefficients = self.weights_["edges"], self.weights_["coefficients"]
        inside = speed.clip(edges[0], edges[-1])
        piece = np.searchsorted(edges[1:-1], inside, side="right")
        return np.polynomial.polynomial.polyval(inside, coefficients[piece].T, tensor=False)
