"""A power curve with intervals from the empirical copula of wind speed and power: bins by the rank of wind speed."""

import numpy as np

from annpc.models.base import Weights
from annpc.models.intervals import LEVELS, WithIntervals, quantiles_at
from annpc.models.sample import Sample
from annpc.models.speed_curve import TabulatedCurve
from annpc.schema import FloatArray

#: Strips, for each unit of the square root of the number of rows. More data then gives more strips, and fuller ones.
STRIPS_PER_ROOT_ROW = 0.5
#: Strips. Fewer could not follow the curve's shape, and more would only enlarge the checkpoint.
MIN_STRIPS = 5
MAX_STRIPS = 100


class EmpiricalCopula(TabulatedCurve, WithIntervals):
    """`copula`: the power's distribution in strips of the rank of wind speed.

    That is the empirical copula, mapped back through the marginal, and it equals bins by speed rank. The prediction is
    a strip's mean, and `predict_interval` its quantiles. Strips narrow towards the ends, where few ranks span many m/s.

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
    >>> model = annpc.make_model("copula").fit(data, data.power)
    >>> annpc.evaluate(model, data, data.power).r2 > 0.95
    True
    """

    min_rows = 30

    def _fit_curve(self, sample: Sample) -> Weights:
        by_speed = sample[np.argsort(sample.speed, kind="stable")]
        mean_speeds = []
        mean_powers = []
        quantile_offsets = []
        for rows in _strips(by_speed.weight):
            weight = by_speed.weight[rows]
            mean_power = np.average(by_speed.power[rows], weights=weight)
            quantiles = np.quantile(by_speed.power[rows], LEVELS, weights=weight, method="inverted_cdf")
            mean_speeds.append(np.average(by_speed.speed[rows], weights=weight))
            mean_powers.append(mean_power)
            quantile_offsets.append(quantiles - mean_power)
        return {"speed": np.array(mean_speeds), "power": np.array(mean_powers), "spread": np.array(quantile_offsets)}

    def _offsets(self, inputs: FloatArray, levels: tuple[float, float]) -> FloatArray:
        speed, _ = self._normalised(inputs)
        return quantiles_at(speed, self.weights_["speed"], self.weights_["spread"], levels)


def _strips(weight: FloatArray) -> list[np.ndarray]:
    """Cut rows that are sorted by speed into strips, and return the row numbers of each strip that has any.

    With n strips, the i-th cut is at the weighted rank sin²(π/2 · i/n), so that strips are narrowest at both ends.
    """
    rank = np.cumsum(weight) / weight.sum()
    strip_count = int(np.clip(STRIPS_PER_ROOT_ROW * np.sqrt(len(weight)), MIN_STRIPS, MAX_STRIPS))
    angles = np.linspace(0, np.pi / 2, strip_count + 1)[1:-1]
    cuts = np.searchsorted(rank, np.sin(angles) ** 2)
    return [rows for rows in np.split(np.arange(len(weight)), cuts) if len(rows)]
