"""The base of models that are one curve of wind speed."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from annpc.models.base import PowerCurveModel, Weights
from annpc.models.sample import Sample
from annpc.physics.air import normalise_wind_speed
from annpc.schema import BIN_WIDTH, FloatArray, IntArray, bin_index


class SpeedCurve(PowerCurveModel):
    """With air density as an input, normalises to its training mean as IEC 61400-12-1 does.

    That is the speed for a pitch-regulated turbine and the power for a stall-regulated one, never both.
    """

    usual_inputs: ClassVar[tuple[str, ...]] = ()
    allowed_inputs = ("air_density",)
    min_rows = 4

    def _fit_curve(self, sample: Sample) -> Weights:
        raise NotImplementedError

    def _curve(self, speed: FloatArray) -> FloatArray:
        raise NotImplementedError

    def _fit(self, sample: Sample) -> Weights:
        return self._fit_curve(self._normalised_sample(sample))

    def _predict(self, inputs: FloatArray) -> FloatArray:
        speed, gain = self._normalised(inputs)
        return self._curve(speed) * gain

    def _normalised_sample(self, sample: Sample) -> Sample:
        speed, gain = self._normalised(sample.inputs)
        return replace(sample, inputs=np.column_stack([speed, sample.inputs[:, 1:]]), power=sample.power / gain)

    def _normalised(self, inputs: FloatArray) -> tuple[FloatArray, FloatArray | float]:
        """Return the speed at which to read the curve, and the factor on its power."""
        for known, density in zip(self.inputs_, inputs.T, strict=True):
            if known.name == "air_density":
                if self.turbine_.regulation == "stall":
                    return inputs[:, 0], density / known.reference
                return normalise_wind_speed(inputs[:, 0], density, known.reference), 1.0
        return inputs[:, 0], 1.0


class TabulatedCurve(SpeedCurve):
    """Straight lines between the points `speed` and `power` of its weights."""

    usual_inputs: ClassVar[tuple[str, ...]] = ("air_density",)

    def _curve(self, speed: FloatArray) -> FloatArray:
        return np.interp(speed, self.weights_["speed"], self.weights_["power"])


def group_means(groups: IntArray, weight: FloatArray, *columns: FloatArray) -> list[FloatArray]:
    """Return the weight of each group that has rows, and its weighted mean of each column."""
    groups = groups - groups.min()
    total = np.bincount(groups, weight).astype(float)
    filled = total > 0
    return [
        total[filled],
        *(np.bincount(groups, weight * column)[filled] / total[filled] for column in columns),
    ]


def binned(sample: Sample, width: float = BIN_WIDTH) -> list[FloatArray]:
    """Return the weight, the mean speed and the mean power of each bin that has rows."""
    return group_means(bin_index(sample.speed, width), sample.weight, sample.speed, sample.power)
