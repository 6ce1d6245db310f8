"""SciPy's optimisers on the same problems, one set at a time."""

import numpy as np
import scipy.optimize
import torch
from torch import Tensor

from annpc.optim.problem import Problem


def trust_region(problem: Problem, starts: Tensor, scale: Tensor) -> Tensor:
    """Run the trust-region reflective method (STIR) from every start."""
    results = [
        [_trust_region(problem.only(i), start, scale[i, 0]) for start in candidates]
        for i, candidates in enumerate(starts)
    ]
    return torch.from_numpy(np.array(results))


def _trust_region(problem: Problem, start: Tensor, scale: Tensor) -> np.ndarray:
    def rooted(residuals: Tensor) -> Tensor:
        """Residuals whose squares sum to the loss."""
        return residuals.sign() * (problem.weight * problem.loss(residuals) + 1e-30).sqrt()

    def residuals(point: np.ndarray) -> np.ndarray:
        return rooted(problem.residuals(torch.tensor(point).view(1, 1, -1))).nan_to_num(1e3, 1e3, -1e3).numpy().ravel()

    def jacobian(point: np.ndarray) -> np.ndarray:
        slopes, plain = problem.linearise(torch.tensor(point).view(1, 1, -1))
        with torch.enable_grad():
            (chain,) = torch.autograd.grad(rooted(plain.requires_grad_()).sum(), plain)
        return (slopes * chain.nan_to_num(0, 0, 0).unsqueeze(-1))[0, 0].numpy()

    bounds = problem.low.numpy().ravel(), problem.high.numpy().ravel()
    fit = scipy.optimize.least_squares(residuals, start.numpy(), jacobian, bounds, x_scale=scale.numpy(), max_nfev=200)
    return np.asarray(fit.x)


def differential_evolution(problem: Problem, seed: int) -> Tensor:
    def solve(one: Problem) -> np.ndarray:
        fit = scipy.optimize.differential_evolution(
            lambda members: one.costs(torch.tensor(members.T).unsqueeze(0))[0].clamp(max=1e30).numpy(),
            list(zip(one.low.flatten().tolist(), one.high.flatten().tolist(), strict=True)),
            seed=seed,
            tol=1e-4,
            maxiter=500,
            vectorized=True,
            updating="deferred",
            polish=False,
        )
        return np.asarray(fit.x)

    return torch.from_numpy(np.array([[solve(problem.only(i))] for i in range(len(problem.x))]))
