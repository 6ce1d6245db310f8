"""Fits curves within bounds by two of SciPy's optimisers, one data set at a time."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.optimize
import torch
from torch import Tensor

from annpc.optim.problem import Problem, finite_or_zero


@dataclass(frozen=True)
class SolverLimits:
    """When SciPy's optimisers stop, and what stands in for values that they cannot take."""

    #: Evaluations of the curve after which the trust-region method ends, which bounds the time of a poor start.
    max_evaluations: int = 200
    #: Added to the loss under a square root, whose derivative is infinite at zero.
    min_loss: float = 1e-30
    #: Stands in for a residual that has overflowed.
    overflow_residual: float = 1e3

    #: Differential evolution ends when the standard deviation of its members' costs is this share of their mean.
    tolerance: float = 1e-4
    #: Generations after which it ends in any case.
    max_generations: int = 500
    #: Stands in for an infinite cost, with which that standard deviation is not a number.
    max_cost: float = 1e30


LIMITS = SolverLimits()


def trust_region(problem: Problem, starts: Tensor, scale: Tensor) -> Tensor:
    """Run the trust-region reflective method (STIR) from every start. `scale` is each parameter's size of step."""
    results = []
    for index, starts_of_set in enumerate(starts):
        one_set = problem.one_set(index)
        results.append([_least_squares(one_set, start, scale[index, 0]) for start in starts_of_set])
    return torch.from_numpy(np.array(results))


def _least_squares(problem: Problem, start: Tensor, scale: Tensor) -> np.ndarray:
    fit = scipy.optimize.least_squares(
        fun=partial(_scipy_residuals, problem),
        x0=start.numpy(),
        jac=partial(_scipy_jacobian, problem),
        bounds=(problem.low.numpy().ravel(), problem.high.numpy().ravel()),
        x_scale=scale.numpy(),
        max_nfev=LIMITS.max_evaluations,
    )
    return np.asarray(fit.x)


def _signed_root_loss(problem: Problem, residuals: Tensor) -> Tensor:
    """Return values whose squares sum to the cost. That lets a least-squares solver minimise any loss."""
    return residuals.sign() * (problem.weight * problem.loss(residuals) + LIMITS.min_loss).sqrt()


def _scipy_residuals(problem: Problem, parameters: np.ndarray) -> np.ndarray:
    """Return `_signed_root_loss` at each point, for one vector of parameters."""
    residuals = problem.residuals(torch.tensor(parameters).view(1, 1, -1))
    large = LIMITS.overflow_residual
    return _signed_root_loss(problem, residuals).nan_to_num(nan=large, posinf=large, neginf=-large).numpy().ravel()


def _scipy_jacobian(problem: Problem, parameters: np.ndarray) -> np.ndarray:
    """Return the derivatives (points, parameters) of `_scipy_residuals`, by the chain rule."""
    jacobian, residuals = problem.linearise(torch.tensor(parameters).view(1, 1, -1))
    with torch.enable_grad():
        root_loss = _signed_root_loss(problem, residuals.requires_grad_())
        (slope_by_residual,) = torch.autograd.grad(root_loss.sum(), residuals)
    return (jacobian * finite_or_zero(slope_by_residual).unsqueeze(-1))[0, 0].numpy()


def differential_evolution(problem: Problem, seed: int) -> Tensor:
    """Return one candidate for each data set, by differential evolution."""
    results = []
    for index in range(len(problem.x)):
        one_set = problem.one_set(index)
        fit = scipy.optimize.differential_evolution(
            func=partial(_scipy_costs, one_set),
            bounds=list(zip(one_set.low.flatten().tolist(), one_set.high.flatten().tolist(), strict=True)),
            seed=seed,
            tol=LIMITS.tolerance,
            maxiter=LIMITS.max_generations,
            vectorized=True,
            updating="deferred",
            polish=False,
        )
        results.append([fit.x])
    return torch.from_numpy(np.array(results))


def _scipy_costs(problem: Problem, population: np.ndarray) -> np.ndarray:
    """Return the cost of each member of a population (parameters, members)."""
    candidates = torch.tensor(population.T).unsqueeze(0)
    return problem.costs(candidates)[0].clamp(max=LIMITS.max_cost).numpy()
