"""Jang's adaptive neuro-fuzzy inference system."""

import numpy as np
import torch
from torch import Tensor

from annpc.models.base import PowerCurveModel, Weights
from annpc.models.inputs import standardised
from annpc.models.sample import Sample
from annpc.schema import FloatArray

_RULES = 6
_EPOCHS = 40


class Anfis(PowerCurveModel):
    """First-order Sugeno rules: Gaussian sets on wind speed, each with a plane in all inputs.

    Learning is hybrid: least squares for the planes, and gradient descent for the sets.
    """

    def _fit(self, sample: Sample) -> Weights:
        sample = sample.at_most(20_000, self._seed())
        x, power = torch.tensor(standardised(sample.inputs, self.inputs_)), torch.tensor(sample.power)
        weight = torch.tensor(sample.weight / sample.weight.sum())
        low, high = np.quantile(x[:, 0].numpy(), [0.02, 0.995])
        centres = torch.linspace(low, high, _RULES, dtype=x.dtype)
        log_widths = torch.full_like(centres, np.log(0.5 * (high - low) / (_RULES - 1) + 1e-3))
        sets = torch.stack([centres, log_widths]).requires_grad_()
        optimiser = torch.optim.Adam([sets], lr=0.03)

        def planes(design: Tensor) -> Tensor:
            ridge = 1e-7 * torch.eye(design.shape[1])
            return torch.linalg.solve((design.T * weight) @ design + ridge, design.T @ (weight * power))

        for _ in range(_EPOCHS):
            optimiser.zero_grad()
            with torch.enable_grad():
                design = _design(x, sets)
                (weight @ (design @ planes(design.detach()) - power) ** 2).backward()
            optimiser.step()
        return {"sets": sets.detach().numpy(), "planes": planes(_design(x, sets.detach())).numpy()}

    def _predict(self, inputs: FloatArray) -> FloatArray:
        design = _design(torch.tensor(standardised(inputs, self.inputs_)), torch.tensor(self.weights_["sets"]))
        return design.numpy() @ self.weights_["planes"]


def _design(x: Tensor, sets: Tensor) -> Tensor:
    """Return each rule's normalised firing strength times each input and a constant."""
    firing = torch.softmax(-0.5 * ((x[:, :1] - sets[0]) / sets[1].exp()) ** 2, dim=1)
    return (firing[:, :, None] * torch.nn.functional.pad(x, (0, 1), value=1.0)[:, None]).flatten(1)
