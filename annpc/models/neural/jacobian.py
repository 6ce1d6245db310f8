"""Computes a stage's loss and its normal equations, which Levenberg-Marquardt needs for each step.

The Jacobian is written out by hand, for speed. For 5,000 rows on one thread that is about seven times as quick as
`torch.func.vmap` of `grad`, and ten times as quick as `torch.func.jacfwd`.
"""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from annpc.models.neural.arrays import row_chunks
from annpc.models.neural.stage import layers, output

#: Rows whose Jacobian is in memory at one time. A multiple of `ROWS_PER_BLOCK`.
ROWS_PER_CHUNK = 2**16
#: Rows that are summed in single precision. The blocks' sums are added in double precision.
ROWS_PER_BLOCK = 512


def jacobian_and_residuals(weights: Tensor, x: Tensor, target: Tensor) -> Tensor:
    """Return (weights + 1, rows): the derivative of the output by each weight, and last the residual, output - target.

    The output is Σ u_j·h_j + b, with h_j = tanh(Σ w_ji·x_i). Its derivative is u_j·(1 - h_j²)·x_i by w_ji, h_j by u_j,
    and 1 by b.
    """
    hidden, output_weights, output_bias = layers(weights, x)
    nodes = len(output_weights)
    hidden_weight_count = nodes * len(x)
    u = output_weights[:, None]
    node_slopes = torch.addcmul(u, hidden, hidden * u, value=-1)  # u·(1 - h²)

    result = x.new_empty(len(weights) + 1, x.shape[1])
    torch.mul(node_slopes[:, None], x, out=result[:hidden_weight_count].view(nodes, len(x), -1))
    result[hidden_weight_count:-2] = hidden
    result[-2] = 1
    result[-1] = output_weights @ hidden + output_bias - target
    return result


class _Chunk(NamedTuple):
    x: Tensor
    target: Tensor
    root_weight: Tensor  # the square root of each row's share of all the weight


class WeightedRows:
    """A stage's features (features, rows), target and weights, held in chunks to bound the memory of the Jacobian."""

    def __init__(self, x: Tensor, target: Tensor, weight: Tensor) -> None:
        root_weight = (weight / weight.sum()).sqrt()
        self.chunks = []
        for rows in row_chunks(len(target), ROWS_PER_CHUNK):
            padding = (0, -len(target[rows]) % ROWS_PER_BLOCK)  # rows of no weight fill up the last block
            chunk = _Chunk(
                x=pad(x[:, rows], padding).contiguous(),
                target=pad(target[rows], padding),
                root_weight=pad(root_weight[rows], padding),
            )
            self.chunks.append(chunk)

    def loss(self, weights: Tensor) -> float:
        """Return the weighted mean squared error of the stage with these weights."""
        squares = []
        for chunk in self.chunks:
            residuals = output(weights, chunk.x).sub_(chunk.target).mul_(chunk.root_weight)
            squares.append(float(residuals @ residuals))
        return sum(squares)

    def normal_equations(self, weights: Tensor) -> tuple[Tensor, Tensor]:
        """Return JᵀJ and Jᵀr, for the weighted Jacobian J and residuals r. One product of [J r] gives both."""
        size = len(weights) + 1
        total = weights.new_zeros(size, size, dtype=torch.float64)
        for chunk in self.chunks:
            weighted = jacobian_and_residuals(weights, chunk.x, chunk.target).mul_(chunk.root_weight)
            blocks = weighted.view(size, -1, ROWS_PER_BLOCK).transpose(0, 1)
            total += torch.bmm(blocks, blocks.mT).sum(dim=0, dtype=torch.float64)
        return total[:-1, :-1], total[:-1, -1]
