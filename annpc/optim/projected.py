"""Gradient descent and Gauss-Newton, projected onto the bounds after every step."""

import torch
from torch import Tensor

from annpc.optim.problem import Problem


def descend(problem: Problem, starts: Tensor, scale: Tensor, steps: int, rate: float = 0.1) -> Tensor:
    """Run Adam from every start at once. `scale` is each parameter's natural size of step."""
    position = (starts / scale).requires_grad_()
    low, high = problem.low / scale, problem.high / scale
    mean, square = torch.zeros_like(starts), torch.zeros_like(starts)
    # Adam is written out because torch.optim takes longer to import than a whole fit takes to run.
    for step in range(1, steps + 1):
        with torch.enable_grad():
            costs = problem.costs(position * scale)
            (gradient,) = torch.autograd.grad((costs + 1e-12).log().sum(), position)
        with torch.no_grad():
            gradient = gradient.nan_to_num(0, 0, 0)
            mean.lerp_(gradient, 0.1)
            square.lerp_(gradient * gradient, 0.05)
            move = mean / (1 - 0.9**step) / ((square / (1 - 0.95**step)).sqrt() + 1e-12)
            position.sub_(rate * (1 - (step - 1) / steps) * move).clamp_(low, high)
    return problem.project(position.detach() * scale)


@torch.no_grad()
def polish(problem: Problem, candidates: Tensor, scale: Tensor, steps: int = 300) -> Tensor:
    """Take damped Gauss-Newton steps in the parameters that no bound holds back."""
    costs = problem.costs(candidates)
    damping = torch.full_like(costs, 1e-3)
    identity = torch.eye(candidates.shape[-1], dtype=candidates.dtype)
    idle = 0
    for _ in range(steps):
        jacobian, residuals = problem.linearise(candidates)
        jacobian = jacobian * scale.unsqueeze(-2)
        weighted = (jacobian * (problem.weight * problem.loss.weights(residuals)).unsqueeze(-1)).mT
        gradient = (weighted @ residuals.unsqueeze(-1)).squeeze(-1)
        held = ((candidates <= problem.low) & (gradient > 0)) | ((candidates >= problem.high) & (gradient < 0))
        curvature = (weighted @ jacobian) * ~(held.unsqueeze(-1) | held.unsqueeze(-2))
        # Damping also keeps the step finite where parameters cannot be told apart.
        size = curvature.diagonal(dim1=-2, dim2=-1).amax(-1) + 1e-30
        damped = curvature + (damping * size)[..., None, None] * identity
        trial = problem.project(candidates - scale * torch.linalg.solve_ex(damped, gradient * ~held).result)
        trial_costs = problem.costs(trial)
        better = trial_costs < costs
        promising = costs < 4 * costs.amin(1, keepdim=True)
        idle = 0 if (promising & (trial_costs < costs * (1 - 1e-5))).any() else idle + 1
        if idle >= 15:
            break
        candidates = torch.where(better.unsqueeze(-1), trial, candidates)
        costs = torch.where(better, trial_costs, costs)
        damping = torch.where(better, damping / 4, damping * 5).clamp(1e-13, 1e6)
    return candidates
