"""ANFIS, Jang's adaptive neuro-fuzzy inference system, as a power curve of all the inputs.

Each input has a few bell-shaped fuzzy sets. There is a rule for each combination of one set from every input, and each
rule has a linear model of power (a plane). A prediction is the mean of the planes, weighted by the rules' firing
strengths: the products of the row's memberships in their sets.
"""

from dataclasses import dataclass
from math import prod

import numpy as np
import torch
from torch import Tensor

from annpc.errors import AnnpcError
from annpc.models.base import PowerCurveModel, Weights
from annpc.models.inputs import standardised
from annpc.models.sample import Sample
from annpc.schema import FloatArray


@dataclass(frozen=True)
class AnfisLimits:
    """The size of the rule base, and the settings of its training."""

    #: Fuzzy sets of wind speed, and of each other input. The number of rules is the product over the inputs.
    speed_sets: int = 3
    other_sets: int = 2
    #: Rules. This allows 7 inputs besides wind speed, and bounds the size of the least-squares problem.
    max_rules: int = 400
    #: Rows from which the sets are learnt, and rows to which the planes are finally fitted. Both bound the time.
    max_rows_for_sets: int = 8000
    max_rows_for_planes: int = 32_000
    #: Rules times epochs. Many rules are slow to train and gain little from tuning their sets, so get fewer epochs.
    rule_epochs: int = 1000
    min_epochs: int = 10
    max_epochs: int = 100
    #: Standard deviations. The length of the first gradient step on the sets, which falls linearly to zero.
    first_step: float = 0.3
    #: The ridge penalty on the planes, divided among the rules. Most rules of a full grid have few rows.
    ridge: float = 1e-5
    #: The quantiles of an input at which its outer sets start, so that stray values do not place them.
    outer_set_quantiles: tuple[float, float] = (0.02, 0.99)
    #: Standard deviations. Added to each set's first width, which would be zero for a nearly constant input.
    min_width: float = 1e-3
    #: The exponent b with which each bell starts: see `_firing_strengths`.
    first_steepness: float = 2.0
    #: Rows of the design matrix that are built at a time, which bounds the memory.
    chunk_rows: int = 2048


LIMITS = AnfisLimits()

#: These keep a zero out of a division and out of a logarithm.
_MIN_GRADIENT_NORM = 1e-30
_MIN_SQUARED_DISTANCE = 1e-12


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
        rule_count = prod(self._set_counts)
        if rule_count > LIMITS.max_rules:
            raise AnnpcError(
                f"anfis has a rule for each mix of its inputs' sets, and {len(self.inputs_)} inputs make "
                f"{rule_count:,}. Name up to 7 besides wind speed in inputs."
            )
        epochs = int(np.clip(LIMITS.rule_epochs // rule_count, LIMITS.min_epochs, LIMITS.max_epochs))
        bells = self._learn_bells(sample.at_most(LIMITS.max_rows_for_sets, self._seed()), epochs)

        rows = sample.at_most(LIMITS.max_rows_for_planes, self._seed())
        power, weight = _power_and_weight(rows)
        planes = _fit_planes(self._firing_strengths(rows.inputs, bells), self._regressors(rows.inputs), power, weight)
        return {"bells": bells.numpy(), "planes": planes.numpy()}

    def _learn_bells(self, sample: Sample, epochs: int) -> Tensor:
        """Tune the sets by hybrid learning: in each epoch, least squares for the planes, then a step for the sets."""
        bells = torch.tensor(self._initial_bells(sample.inputs), requires_grad=True)
        power, weight = _power_and_weight(sample)
        regressors = self._regressors(sample.inputs)
        for epoch in range(epochs):
            with torch.enable_grad():
                firing = self._firing_strengths(sample.inputs, bells)
                planes = _fit_planes(firing.detach(), regressors, power, weight)
                loss = weight @ (_blend_planes(firing, planes, regressors) - power) ** 2
                (gradient,) = torch.autograd.grad(loss, bells)
            step = LIMITS.first_step * (1 - epoch / epochs)
            with torch.no_grad():
                bells -= step * gradient / (gradient.norm() + _MIN_GRADIENT_NORM)
        return bells.detach()

    def _predict(self, inputs: FloatArray) -> FloatArray:
        regressors = self._regressors(inputs)
        if "bells" in self.weights_:
            firing = self._firing_strengths(inputs, torch.tensor(self.weights_["bells"]))
        else:  # checkpoints of formats 1 and 2 have Gaussian sets, on wind speed alone
            centres, log_widths = torch.tensor(self.weights_["sets"])
            distance = (regressors[:, :1] - centres) / log_widths.exp()
            firing = torch.softmax(-0.5 * distance**2, dim=1)
        planes = torch.tensor(self.weights_["planes"]).view(firing.shape[1], -1)
        return _blend_planes(firing, planes, regressors).numpy()

    @property
    def _set_counts(self) -> list[int]:
        """The number of fuzzy sets of each input."""
        return [LIMITS.speed_sets] + [LIMITS.other_sets] * (len(self.inputs_) - 1)

    def _regressors(self, inputs: FloatArray) -> Tensor:
        """Return what a plane's coefficients multiply: the standardised inputs, and a constant."""
        return torch.tensor(np.column_stack([standardised(inputs, self.inputs_), np.ones(len(inputs))]))

    def _scaled(self, inputs: FloatArray) -> list[FloatArray]:
        """Return each input's distance from its reference, in standard deviations or, for a bearing, in radians."""
        columns = []
        for values, known in zip(inputs.T, self.inputs_, strict=True):
            distance = values - known.reference
            columns.append(np.radians(distance) if known.circular else distance / known.scale)
        return columns

    def _initial_bells(self, inputs: FloatArray) -> FloatArray:
        """Return a row for each set: its centre, and the logarithms of its width and steepness.

        An input's sets are evenly spaced, and adjacent ones cross at a membership of 0.5.
        """
        bells = []
        for values, known, count in zip(self._scaled(inputs), self.inputs_, self._set_counts, strict=True):
            low, high = (0, np.pi) if known.circular else np.quantile(values, LIMITS.outer_set_quantiles)
            width = (high - low) / (2 * (count - 1)) + LIMITS.min_width
            for centre in np.linspace(low, high, count):
                bells.append([centre, np.log(width), np.log(LIMITS.first_steepness)])
        return np.array(bells)

    def _firing_strengths(self, inputs: FloatArray, bells: Tensor) -> Tensor:
        """Return each rule's firing strength in each row, normalised so that a row's add up to one.

        The membership of x in a set with centre c, width a and steepness b is 1 / (1 + |(x - c) / a|^(2b)).
        It is computed through its logarithm, which does not underflow far from the centre.
        """
        firing = torch.ones(len(inputs), 1, dtype=bells.dtype)
        bells_by_input = bells.split(self._set_counts)
        for values, known, sets in zip(self._scaled(inputs), self.inputs_, bells_by_input, strict=True):
            centre, log_width, log_steepness = sets.T
            distance = torch.tensor(values)[:, None] - centre
            if known.circular:
                distance = 2 * (distance / 2).sin()  # the chord, which is the same either way round the circle
            log_term = log_steepness.exp() * ((distance**2 + _MIN_SQUARED_DISTANCE).log() - 2 * log_width)
            log_membership = -torch.nn.functional.softplus(log_term)
            membership = torch.softmax(log_membership, dim=1)
            firing = (firing[:, :, None] * membership[:, None]).flatten(1)  # every rule so far, with every set
        return firing


def _power_and_weight(sample: Sample) -> tuple[Tensor, Tensor]:
    """Return the rows' power, and their weights scaled to add up to one."""
    return torch.tensor(sample.power), torch.tensor(sample.weight / sample.weight.sum())


def _blend_planes(firing: Tensor, planes: Tensor, regressors: Tensor) -> Tensor:
    """Return each row's power: the sum over the rules of firing strength times the value of the rule's plane."""
    return ((firing @ planes) * regressors).sum(dim=1)


def _fit_planes(firing: Tensor, regressors: Tensor, power: Tensor, weight: Tensor) -> Tensor:
    """Return a row of coefficients for each rule, from one weighted ridge regression of `_blend_planes` on power."""
    rule_count = firing.shape[1]
    coefficient_count = rule_count * regressors.shape[1]
    root_weight = weight.sqrt()
    weighted_power = power * root_weight
    gram = LIMITS.ridge / rule_count * torch.eye(coefficient_count, dtype=power.dtype)
    moments = torch.zeros(coefficient_count, dtype=power.dtype)
    for rows in torch.arange(len(power)).split(LIMITS.chunk_rows):
        weighted_regressors = regressors[rows] * root_weight[rows, None]
        design = (firing[rows, :, None] * weighted_regressors[:, None]).flatten(1)
        gram += design.T @ design
        moments += design.T @ weighted_power[rows]
    return torch.linalg.solve(gram, moments).view(rule_count, -1)
