"""The model class of the power curves that are polynomials or splines, such as `poly5` and `pchip`.

`piecewise` lists them and builds their pieces. This class stores the pieces as arrays, and evaluates them.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.polynomial import polyval

from annpc.models.base import Weights
from annpc.models.parametric.formula import FormulaCurve
from annpc.models.parametric.piecewise import DEFINITIONS
from annpc.models.sample import Sample
from annpc.schema import FloatArray
from annpc.turbine import Turbine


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
        edges = self.weights_["edges"]
        coefficients = self.turbine_.rated_power * self.weights_["coefficients"]
        parameters = {}
        for piece, order in np.argwhere(coefficients):
            name = f"a{order}[{edges[piece]:.4g} to {edges[piece + 1]:.4g} m/s]"
            parameters[name] = float(coefficients[piece, order])
        return parameters

    def _fit_formula(self, sample: Sample) -> Weights:
        """Return the edges [m/s], and the coefficients as (pieces, orders), from the constant term up."""
        cut_in, rated_speed, _ = self.turbine_.speeds
        pieces = DEFINITIONS[self.form].build(sample, cut_in, rated_speed)
        orders = max(len(polynomial.coef) for polynomial in pieces.polynomials)
        coefficients = np.zeros((len(pieces.polynomials), orders))
        for piece, polynomial in enumerate(pieces.polynomials):
            coefficients[piece, : len(polynomial.coef)] = polynomial.coef
        return {"edges": np.array(pieces.edges, float), "coefficients": coefficients}

    def _formula(self, speed: FloatArray) -> FloatArray:
        edges = self.weights_["edges"]
        clipped_speed = speed.clip(edges[0], edges[-1])
        piece = np.searchsorted(edges[1:-1], clipped_speed, side="right")
        return polyval(clipped_speed, self.weights_["coefficients"][piece].T, tensor=False)
