"""Base classes for models that are a single curve of wind speed, and the binned means that many are fitted to."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from annpc.models.base import PowerCurveModel, Weights
from annpc.models.sample import Sample
from annpc.physics.air import normalise_wind_speed
from annpc.schema import BIN_WIDTH, FloatArray, IntArray, bin_index


class SpeedCurve(PowerCurveModel):
    """A curve of wind speed. A subclass implements `_fit_curve` and `_curve`.

    If air density is an input, the data is normalised to its training mean, in the manner of IEC 61400-12-1: the wind
    speed of a pitch-regulated turbine, or the power of a stall-regulated one, but never both.
    """

    usual_inputs: ClassVar[tuple[str, ...]] = ()
    allowed_inputs = ("air_density",)
    min_rows = 4

    def _fit_curve(self, sample: Sample) -> Weights:
        """Learn from rows that are normalised for air density, and return the arrays that `_curve` needs."""
        raise NotImplementedError

    def _curve(self, speed: FloatArray) -> FloatArray:
        """Return the power, as a share of rated, at the reference air density."""
        raise NotImplementedError

    def _fit(self, sample: Sample) -> Weights:
        return self._fit_curve(self._normalised_sample(sample))

    def _predict(self, inputs: FloatArray) -> FloatArray:
        speed, power_factor = self._normalised(inputs)
        return self._curve(speed) * power_factor

    def _normalised_sample(self, sample: Sample) -> Sample:
        """Return the rows as they would have been at the reference air density."""
        speed, power_factor = self._normalised(sample.inputs)
        inputs = np.column_stack([speed, sample.inputs[:, 1:]])
        return replace(sample, inputs=inputs, power=sample.power / power_factor)

    def _normalised(self, inputs: FloatArray) -> tuple[FloatArray, FloatArray | float]:
        """Return the wind speed at which to read the curve for each row, and the factor on the power read there."""
        speed = inputs[:, 0]
        for known, values in zip(self.inputs_, inputs.T, strict=True):
            if known.name != "air_density":
                continue
            if self.turbine_.regulation == "stall":
                return speed, values / known.reference
            return normalise_wind_speed(speed, values, known.reference), 1.0
        return speed, 1.0


class TabulatedCurve(SpeedCurve):
    """A curve of straight lines between points. `_fit_curve` returns them as the arrays `speed` and `power`."""

    usual_inputs: ClassVar[tuple[str, ...]] = ("air_density",)

    def _curve(self, speed: FloatArray) -> FloatArray:
        return np.interp(speed, self.weights_["speed"], self.weights_["power"])


def group_means(groups: IntArray, weight: FloatArray, *columns: FloatArray) -> list[FloatArray]:
    """Return the total weight of each group that has any, and then the groups' weighted means of each column."""
    groups = groups - groups.min()
    total_weight = np.bincount(groups, weight).astype(float)
    filled = total_weight > 0
    means = [np.bincount(groups, weight * column)[filled] / total_weight[filled] for column in columns]
    return [total_weight[filled], *means]


def binned(sample: Sample, width: float = BIN_WIDTH) -> list[FloatArray]:
    """Return the total weight, the mean speed and the mean power of each wind speed bin that has rows."""
    return group_means(bin_index(sample.speed, width), sample.weight, sample.speed, sample.power)
