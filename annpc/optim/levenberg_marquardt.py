"""The Levenberg-Marquardt method for least squares, as a torch optimiser. It trains the stages of the networks."""

from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor


@dataclass(frozen=True)
class DampingLimits:
    """How the damping λ changes, and when the method has converged."""

    #: λ of the first step.
    initial_damping: float = 1e-3
    #: Divisor of λ after a step that lowered the loss. The usual 10 for this and the next wastes a trial on most steps.
    damping_decrease: float = 3
    #: Factor on λ after a trial that did not.
    damping_increase: float = 4
    #: Some damping must remain, since JᵀJ may be singular.
    min_damping: float = 1e-10
    #: With more, a step is too short to matter, and the method has converged.
    max_damping: float = 1e10
    #: Norm of Jᵀr below which the method has converged.
    min_gradient: float = 1e-10


LIMITS = DampingLimits()


class LevenbergMarquardt(torch.optim.Optimizer):
    """Minimises a sum of squared residuals r over one flat vector of parameters, by steps of -(JᵀJ + λI)⁻¹ Jᵀr.

    The caller supplies JᵀJ and Jᵀr, so that it can derive the Jacobian J by hand and add the products up in chunks.
    `converged` turns true when the gradient vanishes, or when no damping λ gives a lower loss.
    """

    def __init__(self, parameter: Tensor) -> None:
        super().__init__([parameter], {"damping": LIMITS.initial_damping})
        self.converged = False

    @torch.no_grad()
    def step(  # type: ignore[override]
        self, closure: Callable[[], float], normal_equations: Callable[[], tuple[Tensor, Tensor]]
    ) -> float:
        """Take one step that lowers the loss, `closure()`, and return that loss.

        `normal_equations` returns JᵀJ and Jᵀr. Both functions must read the parameters as they are when called.
        """
        group = self.param_groups[0]
        (parameter,) = group["params"]
        state = self.state[parameter]
        if "loss" not in state:
            state["loss"] = closure()

        curvature, gradient = normal_equations()
        curvature = curvature.double()
        gradient = gradient.double()
        has_slope = gradient.norm() > LIMITS.min_gradient
        start = parameter.clone()
        identity = torch.eye(len(start), device=start.device)
        while has_slope and group["damping"] <= LIMITS.max_damping:
            damped = curvature + group["damping"] * identity
            parameter.copy_(start - torch.linalg.solve_ex(damped, gradient).result)
            loss = closure()
            if loss < state["loss"]:
                state["loss"] = loss
                group["damping"] = max(group["damping"] / LIMITS.damping_decrease, LIMITS.min_damping)
                return loss
            group["damping"] *= LIMITS.damping_increase

        parameter.copy_(start)
        self.converged = True
        return float(state["loss"])
