"""What Levenberg-Marquardt needs of a stage: its loss and its normal equations, derived by hand."""

import torch
from torch import Tensor

from annpc.models.neural.stage import layers, output

_CHUNK = 2**16
_SLAB = 512  # J'J is summed over slabs, which the cores can share


def linearise(weights: Tensor, x: Tensor, target: Tensor) -> Tensor:
    """Return the Jacobian of the output, one row a weight, with the residual as one more row."""
    hidden, outer, bias = layers(weights, x)
    nodes, inner = len(outer), len(outer) * len(x)
    rows = x.new_empty(len(weights) + 1, x.shape[1])
    slopes = torch.addcmul(outer[:, None], hidden, hidden * outer[:, None], value=-1)
    torch.mul(slopes[:, None], x, out=rows[:inner].view(nodes, len(x), -1))
    rows[inner:-2], rows[-2], rows[-1] = hidden, 1, outer @ hidden + bias - target
    return rows


class Rows:
    """Weighted rows for a stage, in chunks, so that the Jacobian never stands whole in memory."""

    def __init__(self, x: Tensor, target: Tensor, weight: Tensor) -> None:
        root = (weight / weight.sum()).sqrt()
        # Rows of no weight fill up the last slab.
        x, target, root = (torch.nn.functional.pad(part, (0, -len(root) % _SLAB)) for part in (x, target, root))
        pieces = zip(x.split(_CHUNK, dim=1), target.split(_CHUNK), root.split(_CHUNK), strict=True)
        self.chunks = [(x.contiguous(), target, root) for x, target, root in pieces]

    def loss(self, weights: Tensor) -> float:
        """Return the weighted mean squared error."""
        residuals = (output(weights, x).sub_(target).mul_(root) for x, target, root in self.chunks)
        return sum(float(residual @ residual) for residual in residuals)

    def normal_equations(self, weights: Tensor) -> tuple[Tensor, Tensor]:
        """Return J'J and J'r: each slab in single precision, their sum in double."""
        total = weights.new_zeros(len(weights) + 1, len(weights) + 1, dtype=torch.float64)
        for x, target, root in self.chunks:
            slabs = linearise(weights, x, target).mul_(root).view(len(total), -1, _SLAB).transpose(0, 1)
            total += torch.bmm(slabs, slabs.mT).sum(dim=0, dtype=torch.float64)
        return total[:-1, :-1], total[:-1, -1]
