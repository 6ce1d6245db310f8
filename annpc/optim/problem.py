"""Describes a batch of curve fits within bounds, and computes their costs and derivatives for the optimisers.

A batch has several data sets, and for each set several candidates: vectors of the curve's parameters.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import torch
from torch import Tensor

LossName = Literal["squared", "huber", "quantile"]

#: In the unit of the target. The quantile loss weighs a point by 1 / |residual|, and this keeps that finite.
MIN_RESIDUAL_FOR_WEIGHT = 1e-4


@dataclass(frozen=True)
class Loss:
    """A loss on residual = curve - target."""

    name: LossName = "squared"
    #: For the quantile loss, the share of the targets that are to lie below the curve.
    quantile: float = 0.5
    #: In the unit of the target. Huber's loss is quadratic up to this residual, and linear beyond.
    huber_threshold: float = 0.02

    def __call__(self, residual: Tensor) -> Tensor:
        if self.name == "squared":
            return residual * residual
        size = residual.abs()
        if self.name == "huber":
            threshold = self.huber_threshold
            return torch.where(size < threshold, size * size, threshold * (2 * size - threshold))
        return size * self._quantile_slope(residual)

    def weights(self, residual: Tensor) -> Tensor:
        """Return the weights with which least squares has this loss's gradient, up to a constant factor."""
        if self.name == "squared":
            return torch.ones_like(residual)
        if self.name == "huber":
            return self.huber_threshold / residual.abs().clamp(min=self.huber_threshold)
        return self._quantile_slope(residual) / residual.abs().clamp(min=MIN_RESIDUAL_FOR_WEIGHT)

    def _quantile_slope(self, residual: Tensor) -> Tensor:
        return torch.where(residual > 0, 1 - self.quantile, self.quantile)


@dataclass(frozen=True)
class Problem:
    """Fit `curve(x, parameters)` to `y`. Candidates have the shape (sets, candidates, parameters)."""

    #: Takes x and a list of parameters, each of which broadcasts against x.
    curve: Callable[[Tensor, list[Tensor]], Tensor]
    #: (sets, 1, points), as are `y` and `weight`.
    x: Tensor
    y: Tensor
    #: Sums to 1 in each set. A set with fewer points than others is padded with points of zero weight.
    weight: Tensor
    #: The bounds, (sets, 1, parameters).
    low: Tensor
    high: Tensor
    loss: Loss
    #: Takes what `curve` takes, and returns the curve and its derivative by each parameter. If None, autograd does.
    curve_and_slopes: Callable[[Tensor, list[Tensor]], tuple[Tensor, list[Tensor]]] | None = None

    def residuals(self, candidates: Tensor) -> Tensor:
        """Return curve - y, as (sets, candidates, points)."""
        return self.curve(self.x, _as_parameter_list(candidates)) - self.y

    def costs(self, candidates: Tensor) -> Tensor:
        """Return the weighted mean loss, as (sets, candidates). It is infinite where the curve is not a number."""
        return self._costs_of(self.residuals(candidates))

    def _costs_of(self, residuals: Tensor) -> Tensor:
        return (self.weight * self.loss(residuals)).sum(-1).nan_to_num(nan=torch.inf, posinf=torch.inf)

    def linearise(self, candidates: Tensor) -> tuple[Tensor, Tensor]:
        """Return the Jacobian (sets, candidates, points, parameters) and the residuals."""
        if self.curve_and_slopes is not None:
            values, slopes = self.curve_and_slopes(self.x, _as_parameter_list(candidates))
            return torch.stack(slopes, dim=-2).mT, values - self.y  # points adjacent in memory are quicker

        # Each point gets its own copy of the parameters, so that one backward pass gives the derivatives at all points.
        shape = (*candidates.shape[:2], self.x.shape[-1])
        with torch.enable_grad():
            copies = [parameter.expand(shape).clone().requires_grad_() for parameter in _as_parameter_list(candidates)]
            values = self.curve(self.x, copies)
            slopes = list(torch.autograd.grad(values.sum(), copies))
        return finite_or_zero(torch.stack(slopes, dim=-1)), values.detach() - self.y

    def log_cost_gradient(self, candidates: Tensor, floor: float) -> Tensor:
        """Return the gradient of log(cost + floor) by each candidate's parameters. It may hold NaN."""
        if self.curve_and_slopes is not None and self.loss.name == "squared":
            jacobian, residuals = self.linearise(candidates)
            cost_gradient = 2 * ((self.weight * residuals).unsqueeze(-2) @ jacobian).squeeze(-2)
            return cost_gradient / (self._costs_of(residuals) + floor).unsqueeze(-1)

        with torch.enable_grad():
            tracked = candidates.detach().requires_grad_()
            (gradient,) = torch.autograd.grad((self.costs(tracked) + floor).log().sum(), tracked)
        return gradient

    def project(self, candidates: Tensor) -> Tensor:
        """Move each parameter that is out of bounds onto the nearer bound."""
        return candidates.clamp(self.low, self.high)

    def best(self, candidates: Tensor, count: int = 1) -> Tensor:
        """Return the `count` candidates of each set that cost least, the best first."""
        order = self.costs(candidates).argsort(dim=1, stable=True)[:, :count]
        return candidates.take_along_dim(order.unsqueeze(-1), dim=1)

    def one_set(self, index: int) -> "Problem":
        """Return the problem of only this data set."""
        chosen = slice(index, index + 1)
        return replace(
            self,
            x=self.x[chosen],
            y=self.y[chosen],
            weight=self.weight[chosen],
            low=self.low[chosen],
            high=self.high[chosen],
        )


def finite_or_zero(values: Tensor) -> Tensor:
    """Replace NaN and infinities, as an overflow in a formula leaves them in its derivatives, by zero."""
    return values.nan_to_num(nan=0, posinf=0, neginf=0)


def _as_parameter_list(candidates: Tensor) -> list[Tensor]:
    """Return one tensor (sets, candidates, 1) for each parameter."""
    return list(candidates.unsqueeze(-2).unbind(-1))
