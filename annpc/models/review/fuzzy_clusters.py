"""Cluster-centre fuzzy logic: a power curve that blends a few power levels, one for each cluster of the data."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from annpc.models.base import Weights
from annpc.models.sample import Sample
from annpc.models.speed_curve import SpeedCurve, group_means
from annpc.schema import FloatArray, bin_index


@dataclass(frozen=True)
class ClusterLimits:
    """Settings of the clustering, and of the rules that are made from it."""

    #: Clusters, and so rules. Two of the studies that Sohoni, Gupta and Nema (2016) tabulate use as many.
    clusters: int = 8
    #: m/s, and share of rated power. Rows within a cell of this size are merged first, which bounds the time.
    cell_speed: float = 0.1
    cell_power: float = 0.01
    #: The standard deviation of a rule's membership, as a share of the mean distance between centres.
    relative_width: float = 0.6
    #: m/s. A floor on that deviation, for centres that nearly coincide.
    min_width: float = 0.05
    #: Fuzzy c-means stops after this many iterations, or once no centre's coordinate moves by this much.
    max_iterations: int = 200
    tolerance: float = 1e-5


LIMITS = ClusterLimits()

#: More than the cells that power can span, so that each pair of a speed cell and a power cell has its own number.
_POWER_CELLS = 1000
#: Avoids a division by zero for a point that lies on a centre.
_MIN_SQUARED_DISTANCE = 1e-12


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
        cells = bin_index(sample.speed, LIMITS.cell_speed) * _POWER_CELLS + bin_index(sample.power, LIMITS.cell_power)
        weight, speed, power = group_means(cells, sample.weight, sample.speed, sample.power)

        # Speed is clustered as a share of rated speed, so that it counts about as much as power.
        rated_speed = self.turbine_.speeds[1]
        cluster_centres = fuzzy_c_means(np.column_stack([speed / rated_speed, power]), weight, LIMITS.clusters)
        centre_speeds = rated_speed * np.sort(cluster_centres[:, 0])
        width = np.array(max(LIMITS.relative_width * np.ptp(centre_speeds) / (LIMITS.clusters - 1), LIMITS.min_width))

        # The centres' own powers lie inside the bends of the curve, so least squares sets each rule's power.
        root_weight = np.sqrt(weight)
        design = _firing_strengths(speed, centre_speeds, width) * root_weight[:, None]
        levels = np.linalg.lstsq(design, power * root_weight)[0]
        return {"centres": centre_speeds, "width": width, "levels": levels}

    def _curve(self, speed: FloatArray) -> FloatArray:
        firing = _firing_strengths(speed, self.weights_["centres"], self.weights_["width"])
        return firing @ self.weights_["levels"]


def _firing_strengths(speed: FloatArray, centres: FloatArray, width: FloatArray) -> FloatArray:
    """Return each speed's Gaussian membership in each rule, normalised so that a speed's add up to one."""
    distance = (speed[:, None] - centres) / width
    return np.asarray(softmax(-0.5 * distance**2, axis=1))


def fuzzy_c_means(points: FloatArray, weight: FloatArray, clusters: int) -> FloatArray:
    """Return the centres of weighted fuzzy c-means with a fuzziness of 2, a row for each cluster.

    A point's membership in a cluster is proportional to 1 / distance², and a centre is the mean of the points weighted
    by membership². The first centres are points spread evenly by their rank along the first axis.
    """
    by_first_axis = np.argsort(points[:, 0])
    centres = points[by_first_axis[np.linspace(0, len(points) - 1, clusters, dtype=int)]]
    for _ in range(LIMITS.max_iterations):
        squared_distance = ((points[:, None] - centres) ** 2).sum(axis=2)
        closeness = 1 / (squared_distance + _MIN_SQUARED_DISTANCE)
        membership = closeness / closeness.sum(axis=1, keepdims=True)
        point_weight = weight[:, None] * membership**2
        previous_centres = centres
        centres = point_weight.T @ points / point_weight.sum(axis=0)[:, None]
        if np.abs(centres - previous_centres).max() < LIMITS.tolerance:
            break
    return centres
