"""Muon, for a stack of weight matrices trained at once."""

import torch
from torch import Tensor

_NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)  # Jordan et al. (2024)


class Muon(torch.optim.Optimizer):
    """Momentum whose step is made orthogonal, so that rare directions learn as fast as common ones.

    torch's own Muon takes single matrices only. Here a parameter is (members, rows, columns), rows ≥ columns.
    """

    def __init__(self, parameters: list[Tensor], lr: float, weight_decay: float, momentum: float = 0.9) -> None:
        super().__init__(parameters, {"lr": lr, "weight_decay": weight_decay, "momentum": momentum})

    @torch.no_grad()
    def step(self, closure: None = None) -> None:  # type: ignore[override]
        for group in self.param_groups:
            for parameter in group["params"]:
                state = self.state[parameter]
                if not state:
                    state["velocity"] = torch.zeros_like(parameter)
                velocity = state["velocity"].lerp_(parameter.grad, 1 - group["momentum"])
                direction = orthogonalised(parameter.grad.lerp(velocity, group["momentum"]))
                size = 0.2 * parameter.shape[1] ** 0.5  # makes the step as large as Adam's
                parameter.mul_(1 - group["lr"] * group["weight_decay"]).sub_(direction, alpha=group["lr"] * size)


def orthogonalised(matrices: Tensor, iterations: int = 3) -> Tensor:
    """Bring each matrix's singular values towards one."""
    a, b, c = _NEWTON_SCHULZ
    x = matrices / (torch.linalg.vector_norm(matrices, dim=(1, 2), keepdim=True) + 1e-12)
    for _ in range(iterations):
        gram = torch.bmm(x.mT, x)
        x = torch.baddbmm(x, x, torch.baddbmm(gram, gram, gram, beta=b, alpha=c), beta=a)
    return x
