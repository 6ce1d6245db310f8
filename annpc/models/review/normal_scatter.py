"""A probabilistic power curve, in which power is normally distributed around the mean of its wind speed bin."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy.special import ndtri

from annpc.models.base import Weights
from annpc.models.intervals import WithIntervals
from annpc.models.sample import Sample
from annpc.models.speed_curve import TabulatedCurve, binned, group_means
from annpc.schema import FloatArray, bin_index
from annpc.turbine import Turbine


class NormalScatter(TabulatedCurve, WithIntervals):
    """`normal-scatter`: power is normal around the binned mean, which gives `predict_interval`.

    Parameters
    ----------
    turbine, inputs, random_state
        The ratings, the columns to use besides wind speed, and the seed: see `make_model`.
    deviation
        "by-speed", as real scatter is; or "constant", as the review has it.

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
    >>> model = annpc.make_model("normal-scatter").fit(data, data.power)
    >>> annpc.evaluate(model, data, data.power).r2 > 0.95
    True
    """

    def __init__(
        self,
        turbine: Turbine | None = None,
        inputs: Sequence[str] | None = None,
        random_state: int | None = 0,
        deviation: Literal["by-speed", "constant"] = "by-speed",
    ) -> None:
        super().__init__(turbine, inputs, random_state)
        self.deviation = deviation

    def _fit_curve(self, sample: Sample) -> Weights:
        bin_weight, bin_speed, bin_power = binned(sample)
        residuals = sample.power - np.interp(sample.speed, bin_speed, bin_power)
        _, variance = group_means(bin_index(sample.speed), sample.weight, residuals**2)
        if self.deviation == "constant":
            variance = np.full_like(variance, np.average(variance, weights=bin_weight))
        return {"speed": bin_speed, "power": bin_power, "deviation": np.sqrt(variance)}

    def _offsets(self, inputs: FloatArray, levels: tuple[float, float]) -> FloatArray:
        speed, _ = self._normalised(inputs)
        deviation = np.interp(speed, self.weights_["speed"], self.weights_["deviation"])
        standard_normal_quantiles = ndtri(levels)
        return deviation[:, None] * standard_normal_quantiles
