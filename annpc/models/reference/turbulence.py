"""The method of bins with Albers's turbulence normalisation.

From the binned curve it derives the curve in steady wind. Averaging that over the wind's fluctuations gives the effect
of any turbulence on power, which is taken out of each training row, and added to each prediction.
"""

from dataclasses import dataclass, replace

import numpy as np

from annpc.models.base import Weights
from annpc.models.reference.bins import MethodOfBins
from annpc.models.sample import Sample
from annpc.physics.air import STANDARD_DENSITY, power_coefficient
from annpc.physics.turbulence import turbulence_effect, zero_turbulence_curve
from annpc.schema import FloatArray


@dataclass(frozen=True)
class TurbulenceLimits:
    """Settings for deriving the curve in steady wind."""

    #: Groups of equal size, by wind speed, over which the site's mean turbulence is tabulated.
    speed_groups: int = 40
    #: m/s. Further below cut-in, a bin's power is noise, which would give a huge Cp. It is taken as zero.
    calm_margin: float = 0.5
    #: m/s. A floor on the wind speed, against a division by zero in the lowest bin.
    min_speed: float = 0.1
    #: The highest power coefficient that is assumed of a turbine whose rotor diameter is not known.
    default_max_cp: float = 0.45


LIMITS = TurbulenceLimits()

#: The column of turbulence intensity among the inputs. Needed inputs come right after wind speed.
_TURBULENCE = 1


class TurbulenceNormalised(MethodOfBins):
    """`turbulence-normalised`: bins at the mean turbulence. A prediction puts each row's own back.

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
    Follows Annex M of IEC 61400-12-1, and needs `turbulence_intensity`.

    Examples
    --------
    >>> data = annpc.datasets.simulate_scada(days=30)
    >>> model = annpc.make_model("turbulence-normalised").fit(data, data.power)
    >>> annpc.evaluate(model, data, data.power).r2 > 0.95
    True
    """

    needed_inputs = ("turbulence_intensity",)

    def _fit_curve(self, sample: Sample) -> Weights:
        turbulence = sample.inputs[:, _TURBULENCE]
        reference = self.inputs_[_TURBULENCE].reference

        # Bin the rows as they are, and estimate from that curve how each row's turbulence changed its power.
        self.weights_ = super()._fit_curve(sample)
        bin_speed, bin_power = self._points()
        bin_turbulence = _mean_turbulence_at(bin_speed, sample.speed, turbulence)
        first_steady_curve = self._steady_curve(bin_speed, bin_power, bin_turbulence)
        effect = turbulence_effect(first_steady_curve, sample.speed, turbulence, reference)

        # Bin them again as they would have been at the reference turbulence.
        self.weights_ = super()._fit_curve(replace(sample, power=sample.power - effect))
        bin_speed, bin_power = self._points()
        return self.weights_ | {"steady": self._steady_curve(bin_speed, bin_power, reference)}

    def _steady_curve(self, speed: FloatArray, power: FloatArray, turbulence: FloatArray | float) -> FloatArray:
        """Return the zero-turbulence curve behind these points, which were measured at this turbulence."""
        cut_in = self.turbine_.speeds[0]
        power = np.where(speed < cut_in - LIMITS.calm_margin, 0, power.clip(min=0))
        diameter = self.turbine_.rotor_diameter
        if diameter:
            max_cp = power_coefficient(power * self.turbine_.rated_power, speed, STANDARD_DENSITY, diameter).max()
        else:
            max_cp = LIMITS.default_max_cp
        # P = Cp·k·v³, where k is the power of a 1 m/s wind through the rotor. So k is max(P / v³) over the highest Cp.
        max_power_per_cube = float(np.max(power / np.maximum(speed, LIMITS.min_speed) ** 3))
        return zero_turbulence_curve(speed, power, turbulence, max_power_per_cube / max_cp)

    def _predict(self, inputs: FloatArray) -> FloatArray:
        speed, power_factor = self._normalised(inputs)
        reference = self.inputs_[_TURBULENCE].reference
        effect = turbulence_effect(self.weights_["steady"], speed, inputs[:, _TURBULENCE], reference)
        return (self._curve(speed) + effect) * power_factor


def _mean_turbulence_at(wanted_speed: FloatArray, speed: FloatArray, turbulence: FloatArray) -> FloatArray:
    """Return the rows' mean turbulence near each wanted wind speed, interpolated between groups of equal size."""
    groups = np.array_split(np.argsort(speed), min(LIMITS.speed_groups, len(speed)))
    group_speed = [speed[rows].mean() for rows in groups]
    group_turbulence = [turbulence[rows].mean() for rows in groups]
    return np.interp(wanted_speed, group_speed, group_turbulence)
