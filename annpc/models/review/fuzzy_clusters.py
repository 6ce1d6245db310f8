"""Cluster-centre fuzzy logic."""

import numpy as np
from scipy.special import softmax

from annpc.models.base import Weights
from annpc.models.sample import Sample
from annpc.models.speed_curve import SpeedCurve, group_means
from annpc.schema import FloatArray, bin_index

_CLUSTERS = 8


class FuzzyClusters(SpeedCurve):
    """`fuzzy-clusters`: one rule for each fuzzy c-means centre, "if the speed is near this, the power is that".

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
    >>> model = annpc.make_model("fuzzy-clusters").fit(data, data.power)
    >>> annpc.evaluate(model, data, data.power).r2 > 0.95
    True
    """

    usual_inputs = ("air_density",)

    def _fit_curve(self, sample: Sample) -> Weights:
        cells = bin_index(sample.speed, 0.1) * 1000 + bin_index(sample.power, 0.01)
        weight, speed, power = group_means(cells, sample.weight, sample.speed, sample.power)
        scale = self.turbine_.speeds[1]
        centres = scale * np.sort(fuzzy_c_means(np.column_stack([speed / scale, power]), weight, _CLUSTERS)[:, 0])
        width = np.array(max(0.6 * np.ptp(centres) / (_CLUSTERS - 1), 0.05))
        # The centres' own powers lie inside the bends of the curve, so least squares sets each rule's power.
        root = np.sqrt(weight)
        levels = np.linalg.lstsq(_firing(speed, centres, width) * root[:, None], power * root)[0]
        return {"centres": centres, "width": width, "levels": levels}

    def _curve(self, speed: FloatArray) -> FloatArray:
        return _firing(speed, self.weights_["centres"], self.weights_["width"]) @ self.weights_["levels"]


def _firing(speed: FloatArray, centres: FloatArray, width: FloatArray) -> FloatArray:
    return np.asarray(softmax(-0.5 * ((speed[:, None] - centres) / width) ** 2, axis=1))


def fuzzy_c_means(points: FloatArray, weight: FloatArray, clusters: int) -> FloatArray:
    """Return Bezdek's centres with a fuzziness of 2, starting from points spread along the first axis."""
    centres = points[np.argsort(points[:, 0])[np.linspace(0, len(points) - 1, clusters, dtype=int)]]
    for _ in range(200):
        closeness = 1 / (((points[:, None] - centres) ** 2).sum(axis=2) + 1e-12)
        pull = weight[:, None] * (closeness / closeness.sum(axis=1, keepdims=True)) ** 2
        previous, centres = centres, pull.T @ points / pull.sum(axis=0)[:, None]
        if np.abs(centres - previous).max() < 1e-5:
            break
    return centres
