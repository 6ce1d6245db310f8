"""One stage: a network f(v, x) with one layer of tanh nodes, as functions of a flat weight vector.

Features are laid out with one row a feature and one column a data row; the last feature is a constant 1.
"""

from collections.abc import Sequence

import torch
from torch import Tensor

from annpc.models.inputs import Input

_CHUNK = 2**16
_SLAB = 512  # J'J is summed over slabs, which the cores can share


def encode(values: Tensor, known: Input) -> list[Tensor]:
    """Return an input standardised, or a bearing as its sine and cosine."""
    if known.circular:
        radians = values * (torch.pi / 180)
        return [radians.sin(), radians.cos()]
    return [(values - known.reference) / known.scale]


def features(inputs: Tensor, known: Sequence[Input], column: int, at_reference: bool = False) -> Tensor:
    """Return the features of the stage for one column of the inputs. Column 0 is wind speed alone."""
    rows = encode(inputs[0], known[0])
    if column:
        values = torch.full_like(inputs[0], known[column].reference) if at_reference else inputs[column]
        rows += encode(values, known[column])
    return torch.stack([*rows, torch.ones_like(inputs[0])])


def initial_weights(count: int, nodes: int, generator: torch.Generator) -> Tensor:
    """Return weights for `count` features whose nodes bend at speeds spread over the data."""
    hidden = 0.2 * torch.randn(nodes, count, generator=generator)
    hidden[:, 0] += 1
    hidden[:, -1] -= torch.linspace(-1, 2, nodes)
    return torch.cat([hidden.flatten(), torch.full((nodes,), 0.5 / nodes), torch.tensor([0.5])])


def _layers(weights: Tensor, x: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    nodes = (weights.shape[0] - 1) // (x.shape[0] + 1)
    # tanh(z) = 2 sigmoid(2z) - 1, and torch computes that several times faster.
    hidden = (2 * weights[: -nodes - 1].view(nodes, -1) @ x).sigmoid_().mul_(2).sub_(1)
    return hidden, weights[-nodes - 1 : -1], weights[-1]


def output(weights: Tensor, x: Tensor) -> Tensor:
    hidden, outer, bias = _layers(weights, x)
    return outer @ hidden + bias


def effect(weights: Tensor, inputs: Tensor, known: Sequence[Input], column: int) -> Tensor:
    """Return f(v, x) - f(v, reference)."""
    actual, reference = (features(inputs, known, column, at_reference) for at_reference in (False, True))
    return output(weights, actual) - output(weights, reference)


def linearise(weights: Tensor, x: Tensor, target: Tensor) -> Tensor:
    """Return the Jacobian of the output, one row a weight, with the residual as one more row."""
    hidden, outer, bias = _layers(weights, x)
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
