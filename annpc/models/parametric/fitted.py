"""The model class of the sigmoids and other formulas whose parameters an optimiser finds, such as `6plez`.

`definitions` has the formulas, and `solving` runs the optimisers. A vector of parameters is called `theta`.
"""

from collections.abc import Sequence
from math import inf
from typing import Annotated, Literal

import numpy as np
import torch
from pydantic import Field, PositiveInt
from torch import Tensor

from annpc.errors import AnnpcError
from annpc.models.base import Weights
from annpc.models.parametric.definitions import DEFINITIONS, Definition
from annpc.models.parametric.formula import FormulaCurve
from annpc.models.parametric.solving import Optimiser, Points, default_starts, merge_rows, solve
from annpc.models.sample import Sample
from annpc.models.speed_curve import binned
from annpc.optim.problem import Loss, LossName
from annpc.schema import FloatArray
from annpc.turbine import Turbine

#: Shares of rated power between which the inflection point is looked for, away from the noise at either end.
INFLECTION_POWER_RANGE = (0.1, 0.9)
#: Share of rated power. The closed form of `4plee` divides by what is left above the inflection point, at least this.
MIN_POWER_ABOVE_INFLECTION = 0.1


class CurveModule(torch.nn.Module):
    """A fitted formula from wind speed [m/s] to power, differentiable in both speed and parameters."""

    def __init__(self, definition: Definition, theta: FloatArray, turbine: Turbine) -> None:
        super().__init__()
        self.definition = definition
        self.turbine = turbine
        self.theta = torch.nn.Parameter(torch.tensor(theta))

    def forward(self, wind_speed: Tensor) -> Tensor:
        cut_in, rated_speed, _ = self.turbine.speeds
        return self.turbine.rated_power * self.definition.function(wind_speed, (cut_in, rated_speed), *self.theta)


class FittedCurve(FormulaCurve):
    """A sigmoid or another formula of wind speed, such as `6plez`, fitted within bounds that scale with the turbine.

    Parameters
    ----------
    turbine, inputs, random_state
        The ratings, the columns to use besides wind speed, and the seed: see `make_model`.
    form
        The model's name, which `make_model` fills in.
    optimiser
        "projected", "projected-unpolished", "stir", "isa", "differential-evolution", "genetic-algorithm",
        "evolutionary-programming" or "particle-swarm"; or "closed-form" for `3ple` and `4plee`.
    loss, quantile
        "squared", "huber", or "quantile" with the share of rows that are to lie below the curve.
    starts
        The starts or runs of the optimiser.

    Attributes
    ----------
    turbine_
        The ratings, with estimates filled in.
    feature_names_in_
        The inputs that it uses, wind speed first.
    formula, parameters_
        The formula as text, and its parameters, with speed in m/s and power in the turbine's unit.
    module_
        The formula as a differentiable torch module.
    runs_
        The best, worst and deviation of RMSE / rated power over the starts.

    Notes
    -----
    docs/models.md gives each formula and its source.

    Examples
    --------
    >>> data = annpc.datasets.simulate_scada(days=30)
    >>> model = annpc.make_model("6plez").fit(data, data.power)
    >>> list(model.parameters_)
    ['a', 'b', 'c', 'd', 'g', 'zeta']
    """

    def __init__(
        self,
        turbine: Turbine | None = None,
        inputs: Sequence[str] | None = None,
        random_state: int | None = 0,
        form: str = "6plez",
        optimiser: Optimiser | Literal["closed-form"] = "projected",
        loss: LossName = "squared",
        quantile: Annotated[float, Field(gt=0, lt=1)] = 0.5,
        starts: PositiveInt | None = None,
    ) -> None:
        super().__init__(turbine, inputs, random_state)
        self.form = form
        self.optimiser = optimiser
        self.loss = loss
        self.quantile = quantile
        self.starts = starts

    @property
    def formula(self) -> str:
        return DEFINITIONS[self.form].formula

    @property
    def ramp_only(self) -> bool:
        return DEFINITIONS[self.form].ramp_only

    @property
    def module_(self) -> CurveModule:
        """The formula as a torch module, without the physical limits that `predict` adds."""
        return CurveModule(DEFINITIONS[self.form], self.weights_["theta"], self.turbine_)

    @property
    def parameters_(self) -> dict[str, float]:
        """The parameters of `formula`, with power in the turbine's unit."""
        cut_in, rated_speed, _ = self.turbine_.speeds
        ranges = DEFINITIONS[self.form].ranges(cut_in, rated_speed)
        values = {}
        for name, value in zip(ranges, self.weights_["theta"], strict=True):
            unit = self.turbine_.rated_power if ranges[name].is_power else 1
            values[name] = float(value) * unit
        if "zeta" in values:  # 6PLEZ stores b·cut-in - ζ in its place
            values["zeta"] = values["b"] * cut_in - values["zeta"]
        return values

    @property
    def runs_(self) -> dict[str, float]:
        """The best, the worst and the deviation of RMSE / rated power over the starts or runs."""
        errors = self.weights_["run_errors"]
        return {"best": float(errors.min()), "worst": float(errors.max()), "deviation": float(errors.std())}

    def _fit_formula(self, sample: Sample) -> Weights:
        if self.ramp_only:
            sample = self._rows_on_ramp(sample)
        if self.optimiser == "closed-form":
            thetas = np.array([self._closed_form(sample)])
        else:
            thetas = self._optimise(sample, self.optimiser)
        run_errors = np.array([self._rmse(theta, sample) for theta in thetas])
        return {"theta": thetas[0], "run_errors": run_errors}

    def _rows_on_ramp(self, sample: Sample) -> Sample:
        cut_in, rated_speed, _ = self.turbine_.speeds
        on_ramp = sample[(sample.speed >= cut_in) & (sample.speed <= rated_speed)]
        if len(on_ramp) < self.min_rows:
            raise AnnpcError(
                f"Only {len(on_ramp)} rows lie between cut-in and rated speed ({cut_in:g} to "
                f"{rated_speed:g} m/s). Check those speeds, or give more data."
            )
        return on_ramp

    def _optimise(self, sample: Sample, optimiser: Optimiser) -> FloatArray:
        """Return the parameters that each start ended at, the best first."""
        cut_in, rated_speed, _ = self.turbine_.speeds
        loss = Loss(name=self.loss, quantile=self.quantile)
        weight, speed, power = merge_rows(sample, loss)
        points = Points(weight=weight, speed=speed, power=power, cut_in=cut_in, rated_speed=rated_speed)
        starts = self.starts or default_starts(optimiser)
        return solve(DEFINITIONS[self.form], [points], optimiser, loss, starts=starts, seed=self._seed())[0]

    def _closed_form(self, sample: Sample) -> FloatArray:
        """Return the parameters from the inflection point, which is the steepest point of the binned curve.

        This is Table 6 of Villanueva and Feijóo (2020), without the logarithm that it has in b6: only then does the
        curve pass through that point.
        """
        if self.form not in ("4plee", "3ple"):
            raise AnnpcError(f"{self.form} has no closed form; only 4plee and 3ple do. Choose another optimiser.")
        _, speed, power = binned(sample)
        slopes = np.gradient(power, speed)
        lowest, highest = INFLECTION_POWER_RANGE
        steepest = int(np.argmax(np.where((power > lowest) & (power < highest), slopes, -inf)))
        b0 = speed[steepest]
        b2 = 1.0
        if self.form == "3ple":
            b1 = 4 * slopes[steepest]
            return np.array([b0, b1, b2])
        b1 = 2 * slopes[steepest] / max(1 - power[steepest], MIN_POWER_ABOVE_INFLECTION)
        b6 = 2 * power[steepest] - 1
        return np.array([b0, b1, b2, b6])

    def _rmse(self, theta: FloatArray, sample: Sample) -> float:
        errors = self._evaluate(theta, sample.speed) - sample.power
        return float(np.sqrt(np.average(errors**2, weights=sample.weight)))

    def _formula(self, speed: FloatArray) -> FloatArray:
        return self._evaluate(self.weights_["theta"], speed)

    def _evaluate(self, theta: FloatArray, speed: FloatArray) -> FloatArray:
        """Return the formula's power with these parameters, as a share of rated."""
        cut_in, rated_speed, _ = self.turbine_.speeds
        power = DEFINITIONS[self.form].function(torch.tensor(speed), (cut_in, rated_speed), *torch.tensor(theta))
        return power.numpy()
