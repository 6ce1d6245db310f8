"""Eilers and Marx's P-spline."""

import numpy as np
from scipy.interpolate import BSpline

from annpc.models.base import Weights
from annpc.models.sample import Sample
from annpc.models.speed_curve import SpeedCurve, binned
from annpc.schema import FloatArray

_SEGMENTS = 40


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
        weight, speed, power = binned(sample, 0.02)
        step = (np.ptp(sample.speed) + 2e-6) / _SEGMENTS
        knots = sample.speed.min() - 1e-6 + step * np.arange(-3, _SEGMENTS + 4)
        basis = BSpline.design_matrix(speed, knots, 3).toarray()
        gram, moments = basis.T @ (weight[:, None] * basis), basis.T @ (weight * power)
        differences = np.diff(np.eye(len(gram)), 2, axis=0)
        within = max(sample.weight @ sample.power**2 - weight @ power**2, 0)

        def solve(penalty: float) -> tuple[float, FloatArray]:
            inverse = np.linalg.pinv(gram + penalty * differences.T @ differences, hermitian=True)
            coefficients = inverse @ moments
            squares = within + weight @ (basis @ coefficients - power) ** 2
            return squares / max(len(sample) - np.trace(inverse @ gram), 1e-6) ** 2, coefficients

        return {
            "knots": knots,
            "coefficients": min(map(solve, np.logspace(-2, 4, 13)), key=lambda fit: fit[0])[1],
        }

    def _curve(self, speed: FloatArray) -> FloatArray:
        knots = self.weights_["knots"]
        return np.asarray(BSpline(knots, self.weights_["coefficients"], 3)(speed.clip(knots[3], knots[-4])))
