"""Fits curves within bounds by gradient descent and by Gauss-Newton steps, both projected onto the bounds.

`descend` brings many starts near a minimum, and `polish` then finds it precisely. Both take `scale`, each parameter's
natural size of step, with the shape of the problem's bounds.
"""

from dataclasses import dataclass

import torch
from torch import Tensor

from annpc.optim.problem import Problem, finite_or_zero


@dataclass(frozen=True)
class DescentSettings:
    """Settings of Adam in `descend`."""

    #: The first step, in units of each parameter's scale. It falls linearly to zero.
    learning_rate: float = 0.1
    #: Weight of the newest gradient in its running mean.
    mean_update: float = 0.1
    #: Weight of the newest squared gradient in its running mean.
    square_update: float = 0.05
    #: Added to the cost before its logarithm is taken, and to a divisor, since either may be zero.
    epsilon: float = 1e-12


@dataclass(frozen=True)
class PolishSettings:
    """Settings of the damped Gauss-Newton steps in `polish`."""

    #: Steps after which it ends in any case.
    max_steps: int = 300
    #: Steps in a row without progress, after which it ends.
    max_steps_without_progress: int = 15
    #: Share of its cost that a candidate must lose for a step to count as progress.
    min_relative_gain: float = 1e-5
    #: Times the best cost. The progress of a worse candidate does not count, as it is unlikely to win.
    max_promising_cost: float = 4

    #: The first damping, as a share of the largest curvature.
    initial_damping: float = 1e-3
    #: Divisor of the damping after a step that lowered the cost.
    damping_decrease: float = 4
    #: Factor on the damping after a step that did not.
    damping_increase: float = 5
    #: Range of the damping. Some must remain, to keep the step finite where two parameters have the same effect.
    damping_range: tuple[float, float] = (1e-13, 1e6)
    #: Added to the largest curvature, which is zero where the curve is flat in every parameter.
    min_curvature: float = 1e-30


DESCENT = DescentSettings()
POLISH = PolishSettings()


@torch.no_grad()
def descend(problem: Problem, starts: Tensor, scale: Tensor, steps: int) -> Tensor:
    """Run Adam on the logarithm of the cost, from every start at once.

    Adam is written out, because `torch.optim` loads torch's compiler, which takes longer than a whole fit.
    """
    position = starts / scale
    low = problem.low / scale
    high = problem.high / scale
    mean = torch.zeros_like(starts)
    mean_square = torch.zeros_like(starts)
    for step in range(1, steps + 1):
        gradient = finite_or_zero(problem.log_cost_gradient(position * scale, floor=DESCENT.epsilon) * scale)
        mean.lerp_(gradient, DESCENT.mean_update)
        mean_square.lerp_(gradient * gradient, DESCENT.square_update)
        # Both running means start at zero, and are corrected for that.
        unbiased_mean = mean / (1 - (1 - DESCENT.mean_update) ** step)
        unbiased_square = mean_square / (1 - (1 - DESCENT.square_update) ** step)
        direction = unbiased_mean / (unbiased_square.sqrt() + DESCENT.epsilon)
        rate = DESCENT.learning_rate * (1 - (step - 1) / steps)
        position.sub_(rate * direction).clamp_(low, high)
    return problem.project(position * scale)


@torch.no_grad()
def polish(problem: Problem, candidates: Tensor, scale: Tensor) -> Tensor:
    """Improve every candidate by damped Gauss-Newton steps, until none of the better ones makes progress."""
    costs = problem.costs(candidates)
    damping = torch.full_like(costs, POLISH.initial_damping)
    steps_without_progress = 0
    for _ in range(POLISH.max_steps):
        trial = problem.project(candidates - _gauss_newton_step(problem, candidates, scale, damping))
        trial_costs = problem.costs(trial)

        promising = costs < POLISH.max_promising_cost * costs.amin(dim=1, keepdim=True)
        progressed = trial_costs < costs * (1 - POLISH.min_relative_gain)
        steps_without_progress = 0 if (promising & progressed).any() else steps_without_progress + 1
        if steps_without_progress >= POLISH.max_steps_without_progress:
            break

        better = trial_costs < costs
        candidates = torch.where(better.unsqueeze(-1), trial, candidates)
        costs = torch.where(better, trial_costs, costs)
        damping = torch.where(better, damping / POLISH.damping_decrease, damping * POLISH.damping_increase)
        damping = damping.clamp(*POLISH.damping_range)
    return candidates


def _gauss_newton_step(problem: Problem, candidates: Tensor, scale: Tensor, damping: Tensor) -> Tensor:
    """Return (JᵀWJ + λI)⁻¹ JᵀWr, to be subtracted from the candidates.

    J is the Jacobian by the scaled parameters, W the weights, r the residuals, and λ the damping times the largest
    curvature. A parameter that is on a bound, and that the gradient pushes outwards, is left out and does not move.
    """
    jacobian, residuals = problem.linearise(candidates)
    jacobian = jacobian * scale.unsqueeze(-2)
    weights = problem.weight * problem.loss.weights(residuals)
    weighted_transpose = (jacobian * weights.unsqueeze(-1)).mT
    gradient = (weighted_transpose @ residuals.unsqueeze(-1)).squeeze(-1)

    held_at_low = (candidates <= problem.low) & (gradient > 0)
    held_at_high = (candidates >= problem.high) & (gradient < 0)
    free = ~(held_at_low | held_at_high)
    curvature = (weighted_transpose @ jacobian) * (free.unsqueeze(-1) & free.unsqueeze(-2))

    largest_curvature = curvature.diagonal(dim1=-2, dim2=-1).amax(-1) + POLISH.min_curvature
    identity = torch.eye(candidates.shape[-1], dtype=candidates.dtype)
    damped = curvature + (damping * largest_curvature)[..., None, None] * identity
    step: Tensor = torch.linalg.solve_ex(damped, gradient * free).result
    return scale * step
