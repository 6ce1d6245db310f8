"""Prediction intervals, for the models that learn how far measured power scatters around their prediction."""

from functools import partial
from typing import Any

import numpy as np

from annpc.errors import AnnpcError
from annpc.models.base import PowerCurveModel
from annpc.models.chunks import in_chunks
from annpc.models.sample import Sample
from annpc.schema import FloatArray

#: The probabilities at which quantiles are stored. They are part of the checkpoint format.
LEVELS = np.concatenate([[0.001, 0.0025], np.linspace(0.005, 0.995, 199), [0.9975, 0.999]])
#: The quantiles of the training power that bound every interval. A single wild reading does not move them.
EXTREME_QUANTILES = (0.0005, 0.9995)


class WithIntervals(PowerCurveModel):
    """Adds `predict_interval` to a model that implements `_offsets`."""

    def _offsets(self, inputs: FloatArray, levels: tuple[float, float]) -> FloatArray:
        """Return these two quantiles of the power less the prediction, as shares of rated, in a column each."""
        raise NotImplementedError

    def predict_interval(self, X: Any, coverage: float = 0.9) -> tuple[FloatArray, FloatArray]:
        """Return the range in which the power of a healthy row should fall.

        Parameters
        ----------
        X
            A table with `wind_speed` [m/s] and any other inputs, under their canonical names; or bare wind speeds.
        coverage
            The share of such rows that it should hold.

        Returns
        -------
        lower, upper
            Power in the unit of training [kW].

        Examples
        --------
        >>> data = annpc.datasets.simulate_scada(days=30)
        >>> model = annpc.make_model("normal-scatter").fit(data, data.power)
        >>> lower, upper = model.predict_interval(data, coverage=0.8)
        >>> print(data.power.between(lower, upper).mean().round(1))
        0.8
        """
        if not 0 < coverage < 1:
            raise AnnpcError(f"coverage must lie between 0 and 1, as 0.9 does; it is {coverage}.")
        speed, inputs = self._prepare(X)
        expected = self._predict_within_limits(speed, inputs)
        levels = ((1 - coverage) / 2, (1 + coverage) / 2)
        offsets = in_chunks(partial(self._offsets, levels=levels), inputs)
        lower_offset, upper_offset = offsets.T * (speed <= self.envelope_.cut_out)
        # Measured power dips below zero and rises above rated, so the bounds may go as far as it did.
        lowest, highest = self.weights_["extremes"]
        lower = np.minimum(np.maximum(expected + lower_offset, lowest), expected)
        upper = np.maximum(np.minimum(expected + upper_offset, highest), expected)
        return self.turbine_.rated_power * lower, self.turbine_.rated_power * upper

    def _calibrate(self, sample: Sample) -> FloatArray:
        self.weights_["extremes"] = extremes_of(sample, self.envelope_.ceiling)
        return super()._calibrate(sample)


def extremes_of(sample: Sample, ceiling: float) -> FloatArray:
    """Return the lowest and highest power that an interval may reach, which span at least zero to the ceiling."""
    lowest, highest = np.quantile(sample.power, EXTREME_QUANTILES)
    return np.array([min(lowest, 0), max(highest, ceiling)])


def quantiles_at(speed: FloatArray, centres: FloatArray, table: FloatArray, levels: tuple[float, float]) -> FloatArray:
    """Interpolate a table of quantiles to each wind speed, and return a column for each of the two levels.

    The table has a row for each of the wind speeds `centres`, and a column for each of `LEVELS`.
    """
    columns = []
    for level in levels:
        at_centres = [np.interp(level, LEVELS, row) for row in table]
        columns.append(np.interp(speed, centres, at_centres))
    return np.column_stack(columns)
