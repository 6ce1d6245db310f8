"""Curves whose parameters an optimiser finds within bounds."""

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
from annpc.models.parametric.solving import BATCHED_STARTS, Optimiser, Points, condense, solve
from annpc.models.sample import Sample
from annpc.models.speed_curve import binned
from annpc.optim.problem import Loss, LossName
from annpc.schema import FloatArray
from annpc.turbine import Turbine


class CurveModule(torch.nn.Module):
    """A fitted formula from wind speed [m/s] to power, differentiable in both speed and parameters."""

    def __init__(self, definition: Definition, theta: FloatArray, turbine: Turbine) -> None:
        super().__init__()
        self.definition, self.turbine = definition, turbine
        self.theta = torch.nn.Parameter(torch.tensor(theta))

    def forward(self, wind_speed: Tensor) -> Tensor:
        ends = self.turbine.speeds[:2]
        return self.turbine.rated_power * self.definition.function(wind_speed, ends, *self.theta)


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
        values = {
            name: float(value) * (self.turbine_.rated_power if bounds.is_power else 1)
            for (name, bounds), value in zip(ranges.items(), self.weights_["theta"], strict=True)
        }
        if "zeta" in values:
            values["zeta"] = values["b"] * cut_in - values["zeta"]
        return values

    @property
    def runs_(self) -> dict[str, float]:
        """The best, the worst and the deviation of RMSE / rated power over the starts or runs."""
        errors = self.weights_["run_errors"]
        return {"best": float(errors.min()), "worst": float(errors.max()), "deviation": float(errors.std())}

    def _fit_formula(self, sample: Sample) -> Weights:
        definition, (cut_in, rated_speed, _) = DEFINITIONS[self.form], self.turbine_.speeds
        if definition.ramp_only:
            sample = sample[(sample.speed >= cut_in) & (sample.speed <= rated_speed)]
            if len(sample) < self.min_rows:
                raise AnnpcError(
                    f"Only {len(sample)} rows lie between cut-in and rated speed ({cut_in:g} to "
                    f"{rated_speed:g} m/s). Check those speeds, or give more data."
                )
        if self.optimiser == "closed-form":
            candidates = self._from_inflection(sample)[None]
        else:
            loss = Loss(self.loss, self.quantile)
            starts = self.starts or (BATCHED_STARTS if self.optimiser == "projected" else 10)
            weight, speed, power = condense(sample, loss)
            points = Points(weight, speed, power, cut_in, rated_speed)
            candidates = solve(definition, [points], self.optimiser, loss, starts, self._seed())[0]
        errors = [self._evaluate(theta, sample.speed) - sample.power for theta in candidates]
        run_errors = np.sqrt([np.average(error**2, weights=sample.weight) for error in errors])
        return {"theta": candidates[0], "run_errors": run_errors}

    def _from_inflection(self, sample: Sample) -> FloatArray:
        """Villanueva's Table 6, without its stray logarithm: parameters from the curve's steepest point."""
        if self.form not in ("4plee", "3ple"):
            raise AnnpcError(f"{self.form} has no closed form; only 4plee and 3ple do. Choose another optimiser.")
        _, speed, power = binned(sample)
        slopes = np.gradient(power, speed)
        i = int(np.argmax(np.where((power > 0.1) & (power < 0.9), slopes, -inf)))
        if self.form == "3ple":
            return np.array([speed[i], 4 * slopes[i], 1.0])
        return np.array([speed[i], 2 * slopes[i] / max(1 - power[i], 0.1), 1.0, 2 * power[i] - 1])

    def _formula(self, speed: FloatArray) -> FloatArray:
        return self._evaluate(self.weights_["theta"], speed)

    def _evaluate(self, theta: FloatArray, speed: FloatArray) -> FloatArray:
        ends = self.turbine_.speeds[:2]
        return DEFINITIONS[self.form].function(torch.tensor(speed), ends, *torch.tensor(theta)).numpy()
