"""A P-spline power curve: cubic B-splines on even knots, with a penalty on their coefficients' second differences.

The weight of the penalty is chosen by generalised cross-validation (GCV).
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline

from annpc.models.base import Weights
from annpc.models.sample import Sample
from annpc.models.speed_curve import SpeedCurve, binned
from annpc.schema import FloatArray


@dataclass(frozen=True)
class SplineLimits:
    """Settings of the spline and of its smoothing."""

    #: Segments between the lowest and the highest wind speed. There are plenty, since the penalty sets the smoothness.
    segments: int = 40
    #: m/s. Rows are first merged into bins this narrow, so that the size of the fit does not grow with the data.
    bin_width: float = 0.02
    #: m/s. The knots reach this far beyond the data, so that rounding leaves no row outside them.
    knot_margin: float = 1e-6
    #: The penalties that are tried: so many, evenly spaced in their logarithm between these powers of ten.
    penalty_count: int = 13
    penalty_exponents: tuple[int, int] = (-2, 4)
    #: A floor on the residual degrees of freedom, against a division by zero where the spline meets every row.
    min_degrees_of_freedom: float = 1e-6


LIMITS = SplineLimits()

#: The splines are cubic. Checkpoints depend on this.
DEGREE = 3


class PenalisedSpline(SpeedCurve):
    """`penalised-spline`: cubic B-splines, smoothed as far as generalised cross-validation favours.

    Parameters
    ----------
    turbine, inputs, random_state
        The ratings, the columns to use besides wind speed, and the seed: see `make_model`.

    Attributes
    ----------
    turbine_
        The ratings, with estimates filled in.
    feature_names_in_
        The inputs that it uses, wind speed first.

    Notes
    -----
    One of the families in the review of Sohoni, Gupta and Nema (2016).

    Examples
    --------
    >>> data = annpc.datasets.simulate_scada(days=30)
    >>> model = annpc.make_model("penalised-spline").fit(data, data.power)
    >>> annpc.evaluate(model, data, data.power).r2 > 0.95
    True
    """

    usual_inputs = ("air_density",)

    def _fit_curve(self, sample: Sample) -> Weights:
        spacing = (np.ptp(sample.speed) + 2 * LIMITS.knot_margin) / LIMITS.segments
        start = sample.speed.min() - LIMITS.knot_margin
        knots = start + spacing * np.arange(-DEGREE, LIMITS.segments + DEGREE + 1)
        return {"knots": knots, "coefficients": _fit_by_cross_validation(sample, knots)}

    def _curve(self, speed: FloatArray) -> FloatArray:
        knots = self.weights_["knots"]
        spline = BSpline(knots, self.weights_["coefficients"], DEGREE)
        within_knots = speed.clip(knots[DEGREE], knots[-DEGREE - 1])
        return np.asarray(spline(within_knots))


def _fit_by_cross_validation(sample: Sample, knots: FloatArray) -> FloatArray:
    """Return the coefficients for the penalty with the lowest GCV score.

    For a penalty λ, the coefficients solve (BᵀWB + λ·DᵀD)·c = BᵀW·y, where B is the basis and D takes second
    differences. The score is the residual sum of squares over (rows - effective parameters)².
    """
    weight, speed, power = binned(sample, LIMITS.bin_width)
    basis = BSpline.design_matrix(speed, knots, DEGREE).toarray()
    gram = basis.T @ (weight[:, None] * basis)
    moments = basis.T @ (weight * power)
    differences = np.diff(np.eye(len(gram)), n=2, axis=0)
    squares_within_bins = max(sample.weight @ sample.power**2 - weight @ power**2, 0)

    lowest, highest = LIMITS.penalty_exponents
    candidates = []
    scores = []
    for penalty in np.logspace(lowest, highest, LIMITS.penalty_count):
        inverse = np.linalg.pinv(gram + penalty * differences.T @ differences, hermitian=True)
        coefficients = inverse @ moments
        residual_squares = squares_within_bins + weight @ (basis @ coefficients - power) ** 2
        effective_parameters = np.trace(inverse @ gram)
        degrees_of_freedom = max(len(sample) - effective_parameters, LIMITS.min_degrees_of_freedom)
        candidates.append(coefficients)
        scores.append(residual_squares / degrees_of_freedom**2)
    return candidates[np.argmin(scores)]
