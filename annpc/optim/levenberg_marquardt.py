"""Levenberg-Marquardt as a torch optimiser."""

from collections.abc import Callable

import torch
from torch import Tensor

_EASE, _TIGHTEN = 3, 4  # gentler than the usual 10, which wastes a trial on most steps


class LevenbergMarquardt(torch.optim.Optimizer):
    """Minimises a sum of squares over one flat parameter vector.

    The caller supplies J'J and J'r, so it can derive them by hand and add them up in chunks.
    `converged` turns true when the gradient vanishes or no damping finds a lower loss.
    """

    def __init__(
        self,
        parameter: Tensor,
        damping: float = 1e-3,
        min_damping: float = 1e-10,
        max_damping: float = 1e10,
        min_gradient: float = 1e-10,
    ) -> None:
        limits = {"min_damping": min_damping, "max_damping": max_damping, "min_gradient": min_gradient}
        super().__init__([parameter], {"damping": damping, **limits})
        self.converged = False

    @torch.no_grad()
    def step(  # type: ignore[override]
        self, closure: Callable[[], float], normal_equations: Callable[[], tuple[Tensor, Tensor]]
    ) -> float:
        """Take one step that lowers `closure()`, the loss. Both callables read the current parameters."""
        group = self.param_groups[0]
        (parameter,) = group["params"]
        state = self.state[parameter]
        if "loss" not in state:
            state["loss"] = closure()
        curvature, gradient = (part.double() for part in normal_equations())
        start = parameter.clone()
        identity, sloping = (
            torch.eye(len(start), device=start.device),
            gradient.norm() > group["min_gradient"],
        )
        while sloping and group["damping"] <= group["max_damping"]:
            damped = curvature + group["damping"] * identity
            parameter.copy_(start - torch.linalg.solve_ex(damped, gradient).result)
            if (loss := closure()) < state["loss"]:
                state["loss"] = loss
                group["damping"] = max(group["damping"] / _EASE, group["min_damping"])
                return loss
            group["damping"] *= _TIGHTEN
        parameter.copy_(start)
        self.converged = True
        return float(state["loss"])
