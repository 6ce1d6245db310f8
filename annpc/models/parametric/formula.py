"""The base class of the power curves that are a formula. It handles the speeds at which the formula does not hold."""

from math import inf

import numpy as np

from annpc.models.base import Weights
from annpc.models.sample import Sample
from annpc.models.speed_curve import SpeedCurve, binned
from annpc.models.threads import fitting_threads
from annpc.schema import FloatArray


class FormulaCurve(SpeedCurve):
    """A subclass implements `_fit_formula`, `_formula` and `ramp_only`.

    The power of a stall-regulated turbine falls after its peak, which these formulas cannot follow. Above rated speed,
    its curve is therefore the binned data, stored as `tail`.
    """

    @property
    def ramp_only(self) -> bool:
        """Whether the formula holds only from cut-in to rated speed."""
        raise NotImplementedError

    def _fit_formula(self, sample: Sample) -> Weights:
        raise NotImplementedError

    def _formula(self, speed: FloatArray) -> FloatArray:
        """Return the fitted formula's power, as a share of rated."""
        raise NotImplementedError

    def _fit_curve(self, sample: Sample) -> Weights:
        _, rated_speed, _ = self.turbine_.speeds
        above_rated = sample.speed > rated_speed
        has_tail = self.turbine_.regulation != "pitch" and above_rated.any() and (~above_rated).sum() >= self.min_rows
        with fitting_threads():
            if not has_tail:
                return self._fit_formula(sample)
            _, tail_speed, tail_power = binned(sample[above_rated])
            return self._fit_formula(sample[~above_rated]) | {"tail": np.array([tail_speed, tail_power])}

    def _curve(self, speed: FloatArray) -> FloatArray:
        cut_in, rated_speed, _ = self.turbine_.speeds
        power = self._formula(speed)
        if self.ramp_only:
            power = power * (speed >= cut_in)
        if "tail" not in self.weights_:
            return power
        # The tail starts from the formula's power at rated speed, so that the curve has no jump.
        tail_speed, tail_power = self.weights_["tail"]
        power_at_rated = self._formula(np.array([rated_speed]))
        tail = np.interp(speed, np.r_[rated_speed, tail_speed], np.r_[power_at_rated, tail_power])
        return np.where(speed > rated_speed, tail, power)

    def _max_valid_speed(self) -> float:
        _, rated_speed, _ = self.turbine_.speeds
        return rated_speed if self.ramp_only else inf
