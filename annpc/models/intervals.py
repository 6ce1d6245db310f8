"""Prediction intervals, for the models that know how far power scatters."""

from typing import Any

import numpy as np

from annpc.errors import AnnpcError
from annpc.models.base import PowerCurveModel
from annpc.models.chunks import in_chunks
from annpc.models.sample import Sample
from annpc.schema import FloatArray

#: The probabilities at which quantiles are stored.
LEVELS = np.concatenate([[0.001, 0.0025], np.linspace(0.005, 0.995, 199), [0.9975, 0.999]])


class WithIntervals(PowerCurveModel):
    def _offsets(self, inputs: FloatArray, levels: tuple[float, float]) -> FloatArray:
        """Return how far these two quantiles lie from the prediction, one column each."""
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
        expected = self._limited(speed, inputs)
        levels = (1 - coverage) / 2, (1 + coverage) / 2
        below, above = in_chunks(lambda rows: self._offsets(rows, levels), inputs).T * (speed <= self.envelope_.cut_out)
        # Measured power dips below zero and rises above rated, so the bounds may go as far as it did.
        least, most = self.weights_["extremes"]
        lower = np.minimum(np.maximum(expected + below, least), expected)
        upper = np.maximum(np.minimum(expected + above, most), expected)
        return self.turbine_.rated_power * lower, self.turbine_.rated_power * upper

    def _calibrate(self, sample: Sample) -> FloatArray:
        self.weights_["extremes"] = extremes_of(sample, self.envelope_.ceiling)
        return super()._calibrate(sample)


def extremes_of(sample: Sample, ceiling: float) -> FloatArray:
    least, most = np.quantile(sample.power, [0.0005, 0.9995])
    return np.array([min(least, 0), max(most, ceiling)])


def quantiles_at(speed: FloatArray, centres: FloatArray, table: FloatArray, levels: tuple[float, float]) -> FloatArray:
    """Interpolate a table with one row for each of the speeds `centres`, and one column for each of `LEVELS`."""
    columns = ([np.interp(level, LEVELS, row) for row in table] for level in levels)
    return np.column_stack([np.interp(speed, centres, column) for column in columns])
