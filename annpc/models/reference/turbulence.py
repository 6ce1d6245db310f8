"""The method of bins with Albers's turbulence normalisation."""

from dataclasses import replace

import numpy as np

from annpc.models.base import Weights
from annpc.models.reference.bins import MethodOfBins
from annpc.models.sample import Sample
from annpc.physics.air import STANDARD_DENSITY, power_coefficient
from annpc.physics.turbulence import turbulence_effect, zero_turbulence_curve
from annpc.schema import FloatArray

_USUAL_CP = 0.45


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
        turbulence, reference = sample.inputs[:, 1], self.inputs_[1].reference
        self.weights_ = super()._fit_curve(sample)
        speed, power = self._points()
        order = np.argsort(sample.speed)
        parts = np.array_split(order, min(40, len(order)))
        usual = np.interp(speed, *np.array([(sample.speed[i].mean(), turbulence[i].mean()) for i in parts]).T)
        effect = turbulence_effect(self._steady(speed, power, usual), sample.speed, turbulence, reference)
        self.weights_ = super()._fit_curve(replace(sample, power=sample.power - effect))
        return self.weights_ | {"steady": self._steady(*self._points(), reference)}

    def _steady(self, speed: FloatArray, power: FloatArray, turbulence: FloatArray | float) -> FloatArray:
        diameter = self.turbine_.rotor_diameter
        # Calm bins hold noise, which the cube would turn into a huge Cp.
        power = np.where(speed < self.turbine_.speeds[0] - 0.5, 0, power.clip(min=0))
        cp = power_coefficient(power * self.turbine_.rated_power, speed, STANDARD_DENSITY, diameter or 1).max()
        scale = float(np.max(power / np.maximum(speed, 0.1) ** 3))
        return zero_turbulence_curve(speed, power, turbulence, scale / (cp if diameter else _USUAL_CP))

    def _predict(self, inputs: FloatArray) -> FloatArray:
        speed, gain = self._normalised(inputs)
        effect = turbulence_effect(self.weights_["steady"], speed, inputs[:, 1], self.inputs_[1].reference)
        return (self._curve(speed) + effect) * gain
