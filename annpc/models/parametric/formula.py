"""What the curves with a formula share."""

from math import inf

import numpy as np

from annpc.models.base import Weights
from annpc.models.sample import Sample
from annpc.models.speed_curve import SpeedCurve, binned
from annpc.schema import FloatArray


class FormulaCurve(SpeedCurve):
    """No formula here can fall after its peak, so above rated speed a stall-regulated turbine follows its bins."""

    @property
    def ramp_only(self) -> bool:
        """Whether the formula holds only from cut-in to rated speed."""
        raise NotImplementedError

    def _fit_formula(self, sample: Sample) -> Weights:
        raise NotImplementedError

    def _formula(self, speed: FloatArray) -> FloatArray:
        raise NotImplementedError

    def _fit_curve(self, sample: Sample) -> Weights:
        beyond = sample.speed > self.turbine_.speeds[1]
        if self.turbine_.regulation == "pitch" or not beyond.any() or (~beyond).sum() < self.min_rows:
            return self._fit_formula(sample)
        return self._fit_formula(sample[~beyond]) | {"tail": np.array(binned(sample[beyond])[1:])}

    def _curve(self, speed: FloatArray) -> FloatArray:
        cut_in, rated_speed, _ = self.turbine_.speeds
        power = self._formula(speed) * (speed >= cut_in if self.ramp_only else 1)
        if "tail" not in self.weights_:
            return power
        speeds, powers = np.column_stack(
            [[rated_speed, *self._formula(np.array([rated_speed]))], self.weights_["tail"]]
        )
        return np.where(speed > rated_speed, np.interp(speed, speeds, powers), power)

    def _trusted_to(self) -> float:
        return self.turbine_.speeds[1] if self.ramp_only else inf
