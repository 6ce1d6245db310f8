"""The Muon optimiser, for the weight matrices of all members of an ensemble at once."""

import torch
from torch import Tensor

#: Coefficients of the Newton-Schulz iteration, from Jordan et al. (2024).
NEWTON_SCHULZ_COEFFICIENTS = (3.4445, -4.775, 2.0315)
#: Iterations of it. The result need only be roughly orthogonal, and each costs three matrix products.
NEWTON_SCHULZ_ITERATIONS = 3
#: The root mean square of a step's entries, before the learning rate. It makes the step about as large as Adam's.
STEP_RMS = 0.2
#: Added to a matrix's norm before dividing by it, since a gradient may be zero.
MIN_NORM = 1e-12


class Muon(torch.optim.Optimizer):
    """Nesterov momentum whose step is made orthogonal, so that weak directions are learnt as fast as strong ones.

    torch's own Muon takes single matrices only. Here a parameter is (members, rows, columns), with rows ≥ columns.
    """

    def __init__(self, parameters: list[Tensor], lr: float, weight_decay: float, momentum: float = 0.9) -> None:
        super().__init__(parameters, {"lr": lr, "weight_decay": weight_decay, "momentum": momentum})

    @torch.no_grad()
    def step(self, closure: None = None) -> None:  # type: ignore[override]
        for group in self.param_groups:
            rate = group["lr"]
            momentum = group["momentum"]
            for parameter in group["params"]:
                state = self.state[parameter]
                if not state:
                    state["velocity"] = torch.zeros_like(parameter)
                velocity = state["velocity"].lerp_(parameter.grad, 1 - momentum)
                direction = orthogonalised(parameter.grad.lerp(velocity, momentum))
                # The entries of an orthogonal matrix have a root mean square of 1 / √rows.
                size = STEP_RMS * parameter.shape[1] ** 0.5
                parameter.mul_(1 - rate * group["weight_decay"])
                parameter.sub_(direction, alpha=rate * size)


def orthogonalised(matrices: Tensor) -> Tensor:
    """Bring each matrix's singular values towards one, by repeating X ← aX + X(bG + cG²) with G = XᵀX."""
    a, b, c = NEWTON_SCHULZ_COEFFICIENTS
    x = matrices / (torch.linalg.vector_norm(matrices, dim=(1, 2), keepdim=True) + MIN_NORM)
    for _ in range(NEWTON_SCHULZ_ITERATIONS):
        gram = torch.bmm(x.mT, x)
        polynomial = torch.baddbmm(gram, gram, gram, beta=b, alpha=c)
        x = torch.baddbmm(x, x, polynomial, beta=a)
    return x
