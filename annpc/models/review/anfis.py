"""Jang's (1993) adaptive neuro-fuzzy inference system."""

from math import prod

import numpy as np
import torch
from torch import Tensor

from annpc.errors import AnnpcError
from annpc.models.base import PowerCurveModel, Weights
from annpc.models.inputs import standardised
from annpc.models.sample import Sample
from annpc.schema import FloatArray

_SPEED_SETS, _OTHER_SETS = 3, 2
_MOST_RULES = 400
_ROWS = 8000
_RULE_EPOCHS, _LEAST_EPOCHS, _MOST_EPOCHS = (
    1000,
    10,
    100,
)  # many rules are slow to learn, and gain little from their sets
_STEP = 0.3  # the length of the first step of the sets, in standard deviations
_RIDGE = 1e-5  # most rules of a full grid have few rows


class Anfis(PowerCurveModel):
    """`anfis`: bell-shaped fuzzy sets on every input, and a first-order Sugeno rule for each mix of them.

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
    It learns by the hybrid rule of Jang (1993): least squares for the rules, and gradient steps for the sets.

    Examples
    --------
    >>> data = annpc.datasets.simulate_scada(days=30)
    >>> model = annpc.make_model("anfis").fit(data, data.power)
    >>> annpc.evaluate(model, data, data.power).r2 > 0.95
    True
    """

    def _fit(self, sample: Sample) -> Weights:
        if (rules := prod(self._counts)) > _MOST_RULES:
            raise AnnpcError(
                f"anfis has a rule for each mix of its inputs' sets, and {len(self.inputs_)} inputs make {rules:,}. "
                "Name up to 7 besides wind speed in inputs."
            )
        some = sample.at_most(_ROWS, self._seed())
        bells = torch.tensor(self._spread_over(some.inputs), requires_grad=True)
        power, weight = torch.tensor(some.power), torch.tensor(some.weight / some.weight.sum())
        epochs = int(np.clip(_RULE_EPOCHS // rules, _LEAST_EPOCHS, _MOST_EPOCHS))
        for epoch in range(epochs):  # hybrid learning: least squares for the planes, then a step for the sets
            with torch.enable_grad():
                firing, terms = self._firing(some.inputs, bells), self._terms(some.inputs)
                planes = _planes(firing.detach(), terms, power, weight)
                (slope,) = torch.autograd.grad(weight @ (((firing @ planes) * terms).sum(dim=1) - power) ** 2, bells)
            with torch.no_grad():
                bells -= _STEP * (1 - epoch / epochs) * slope / (slope.norm() + 1e-30)
        bells, rows = bells.detach(), sample.at_most(4 * _ROWS, self._seed())
        power, weight = torch.tensor(rows.power), torch.tensor(rows.weight / rows.weight.sum())
        planes = _planes(self._firing(rows.inputs, bells), self._terms(rows.inputs), power, weight)
        return {"bells": bells.numpy(), "planes": planes.numpy()}

    def _predict(self, inputs: FloatArray) -> FloatArray:
        terms = self._terms(inputs)
        if "bells" in self.weights_:
            firing = self._firing(inputs, torch.tensor(self.weights_["bells"]))
        else:  # formats 1 and 2 have Gaussian sets on wind speed alone
            centres, log_widths = torch.tensor(self.weights_["sets"])
            firing = torch.softmax(-0.5 * ((terms[:, :1] - centres) / log_widths.exp()) ** 2, dim=1)
        planes = torch.tensor(self.weights_["planes"]).view(firing.shape[1], -1)
        return ((firing @ planes) * terms).sum(dim=1).numpy()

    @property
    def _counts(self) -> list[int]:
        return [_SPEED_SETS] + [_OTHER_SETS] * (len(self.inputs_) - 1)

    def _terms(self, inputs: FloatArray) -> Tensor:
        """Return what each rule's plane multiplies: the inputs, and a constant."""
        return torch.tensor(np.column_stack([standardised(inputs, self.inputs_), np.ones(len(inputs))]))

    def _scaled(self, inputs: FloatArray) -> list[FloatArray]:
        """Return each input in standard deviations, or a bearing in radians, from its reference."""
        return [
            np.radians(values - known.reference) if known.circular else (values - known.reference) / known.scale
            for values, known in zip(inputs.T, self.inputs_, strict=True)
        ]

    def _spread_over(self, inputs: FloatArray) -> FloatArray:
        """Return each set's centre, and the logarithms of its width and steepness, so that neighbours cross at 0.5."""
        bells = []
        for values, known, count in zip(self._scaled(inputs), self.inputs_, self._counts, strict=True):
            low, high = (0, np.pi) if known.circular else np.quantile(values, [0.02, 0.99])
            width = (high - low) / (2 * count - 2) + 1e-3
            bells += [[centre, np.log(width), np.log(2)] for centre in np.linspace(low, high, count)]
        return np.array(bells)

    def _firing(self, inputs: FloatArray, bells: Tensor) -> Tensor:
        """Return each rule's share: the product of one bell-shaped membership an input, over the sum of them all."""
        firing = torch.ones(len(inputs), 1, dtype=bells.dtype)
        for values, known, sets in zip(self._scaled(inputs), self.inputs_, bells.split(self._counts), strict=True):
            centre, log_width, log_steepness = sets.T
            gap = torch.tensor(values)[:, None] - centre
            gap = 2 * (gap / 2).sin() if known.circular else gap
            log_power = log_steepness.exp() * ((gap**2 + 1e-12).log() - 2 * log_width)
            shares = torch.softmax(-torch.nn.functional.softplus(log_power), dim=1)
            firing = (firing[:, :, None] * shares[:, None]).flatten(1)
        return firing


def _planes(firing: Tensor, terms: Tensor, power: Tensor, weight: Tensor) -> Tensor:
    """Return the least-squares plane of each rule, one a row."""
    size, root = firing.shape[1] * terms.shape[1], weight.sqrt()
    gram, moments = _RIDGE / firing.shape[1] * torch.eye(size, dtype=power.dtype), torch.zeros(size, dtype=power.dtype)
    for rows in torch.arange(len(power)).split(2048):
        design = (firing[rows, :, None] * (terms[rows] * root[rows, None])[:, None]).flatten(1)
        gram += design.T @ design
        moments += design.T @ (power * root)[rows]
    return torch.linalg.solve(gram, moments).view(firing.shape[1], -1)
