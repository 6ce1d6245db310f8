"""The last stage of multistage-plus: an ensemble of small networks that see all inputs at once.

Tensors have one row a feature and one column a data row, as in `stage`.
"""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from annpc.models.inputs import Input
from annpc.schema import FloatArray

HARMONICS = 20  # enough for a wake some 15° wide
SOFT_BINS = 8
_SPEED_GAIN = 2.0


def soft_bin_edges(inputs: FloatArray) -> np.ndarray:
    """Return, for each input, quantiles at which its soft steps lie, with one more at each end."""
    return np.quantile(inputs, np.linspace(0.02, 0.98, SOFT_BINS + 2), axis=0).T.astype(np.float32)


def features(inputs: Tensor, known: Sequence[Input], edges: Tensor, hints: Sequence[Tensor]) -> Tensor:
    """Return bearings as harmonics, other inputs as themselves and as soft steps, then the hints and a 1."""
    rows = []
    for values, described, edge in zip(inputs, known, edges, strict=False):
        if described.circular:
            angles = torch.arange(1, HARMONICS + 1)[:, None] * (values * (torch.pi / 180))
            rows += [angles.sin(), angles.cos()]
        else:
            slope = (4 / (edge[2:] - edge[:-2] + 1e-3 * described.scale))[:, None]
            plain = ((values - described.reference) / described.scale).clamp(-4, 4)
            rows += [plain[None], torch.addcmul(-slope * edge[1:-1, None], slope, values).sigmoid_()]
    return torch.cat([*rows, torch.stack([*hints, torch.ones_like(inputs[0])])])


def gains(known: Sequence[Input], hints: int) -> Tensor:
    """Return how loud each feature is in training. High harmonics are quiet, so they need more evidence."""
    parts = []
    for i, described in enumerate(known):
        if described.circular:
            parts += 2 * [torch.arange(1, HARMONICS + 1) ** -0.75]
        else:
            parts.append(torch.tensor([1.0] + SOFT_BINS * [2.0]) * (1 if i else _SPEED_GAIN))
    return torch.cat([*parts, torch.ones(hints + 1)])


def outputs(x: Tensor, first: Tensor, second: Tensor, last: Tensor, last_bias: Tensor) -> Tensor:
    """Return (member, output, row). The outputs are a correction to power, and the logarithm of its scatter."""
    members, _, width = first.shape
    hidden = (first.mT.reshape(members * width, -1) @ x).relu_().view(members, width, -1)
    return torch.baddbmm(last_bias.mT, last.mT, torch.bmm(second.mT, hidden).relu_())
