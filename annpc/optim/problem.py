"""A batch of curve fits within bounds, as every optimiser here sees it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import torch
from torch import Tensor

LossName = Literal["squared", "huber", "quantile"]


@dataclass(frozen=True)
class Loss:
    """A loss on residual = curve - target. `scale` is where Huber's turns linear."""

    name: LossName = "squared"
    quantile: float = 0.5
    scale: float = 0.02

    def __call__(self, residual: Tensor) -> Tensor:
        if self.name == "squared":
            return residual * residual
        size = residual.abs()
        if self.name == "huber":
            return torch.where(size < self.scale, size * size, self.scale * (2 * size - self.scale))
        return size * self._side(residual)

    def weights(self, residual: Tensor) -> Tensor:
        """Return the weights with which least squares has this loss's gradient, up to a factor."""
        if self.name == "squared":
            return torch.ones_like(residual)
        if self.name == "huber":
            return self.scale / residual.abs().clamp(min=self.scale)
        return self._side(residual) / residual.abs().clamp(min=1e-4)

    def _side(self, residual: Tensor) -> Tensor:
        return torch.where(residual > 0, 1 - self.quantile, self.quantile)


@dataclass(frozen=True)
class Problem:
    """Fit `curve(x, parameters)` to `y` for several data sets at once, from several candidates each.

    Data is (sets, 1, points), padded with zero weights; bounds are (sets, 1, parameters); candidates are
    (sets, candidates, parameters). `curve` gets a list of parameters that each broadcast against `x`.
    """

    curve: Callable[[Tensor, list[Tensor]], Tensor]
    x: Tensor
    y: Tensor
    weight: Tensor  # sums to 1 in each set
    low: Tensor
    high: Tensor
    loss: Loss

    def residuals(self, candidates: Tensor) -> Tensor:
        return self.curve(self.x, list(candidates.unsqueeze(-2).unbind(-1))) - self.y

    def costs(self, candidates: Tensor) -> Tensor:
        return (self.weight * self.loss(self.residuals(candidates))).sum(-1).nan_to_num(torch.inf, torch.inf)

    def linearise(self, candidates: Tensor) -> tuple[Tensor, Tensor]:
        """Return the Jacobian and the residuals. Each point gets its own copy, so one backward pass does."""
        with torch.enable_grad():
            shape = (*candidates.shape[:2], self.x.shape[-1])
            copies = [p.unsqueeze(-1).expand(shape).clone().requires_grad_() for p in candidates.unbind(-1)]
            values = self.curve(self.x, copies)
            slopes = torch.autograd.grad(values.sum(), copies)
        return torch.stack(slopes, dim=-1).nan_to_num(0, 0, 0), values.detach() - self.y

    def project(self, candidates: Tensor) -> Tensor:
        return candidates.clamp(self.low, self.high)

    def best(self, candidates: Tensor, count: int = 1) -> Tensor:
        """Return the best few candidates of each set."""
        order = self.costs(candidates).argsort(dim=1, stable=True)[:, :count]
        return candidates.take_along_dim(order.unsqueeze(-1), dim=1)

    def only(self, index: int) -> "Problem":
        """Return the problem of one set."""
        parts = {name: getattr(self, name)[index : index + 1] for name in ("x", "y", "weight", "low", "high")}
        return replace(self, **parts)
