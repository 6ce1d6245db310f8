"""The empirical copula of wind speed and power, which comes down to bins by the rank of speed."""

import numpy as np

from annpc.models.base import Weights
from annpc.models.intervals import LEVELS, WithIntervals, quantiles_at
from annpc.models.sample import Sample
from annpc.models.speed_curve import TabulatedCurve
from annpc.schema import FloatArray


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
        rank = np.cumsum(by_speed.weight) / by_speed.weight.sum()
        count = int(np.clip(np.sqrt(len(sample)) / 2, 5, 100))
        cuts = np.searchsorted(rank, np.sin(np.linspace(0, np.pi / 2, count + 1)[1:-1]) ** 2)
        speed, power, spread = [], [], []
        for strip in filter(len, np.split(np.arange(len(sample)), cuts)):
            weight = by_speed.weight[strip]
            speed.append(np.average(by_speed.speed[strip], weights=weight))
            power.append(np.average(by_speed.power[strip], weights=weight))
            quantiles = np.quantile(by_speed.power[strip], LEVELS, weights=weight, method="inverted_cdf")
            spread.append(quantiles - power[-1])
        return {"speed": np.array(speed), "power": np.array(power), "spread": np.array(spread)}

    def _offsets(self, inputs: FloatArray, levels: tuple[float, float]) -> FloatArray:
        return quantiles_at(self._normalised(inputs)[0], self.weights_["speed"], self.weights_["spread"], levels)
