"""Training the interaction ensemble, with all members in one batched pass."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from lightning.pytorch import LightningModule
from torch import Tensor
from torch.utils.data import DataLoader

from annpc.models.neural.trainer import Runner
from annpc.optim.muon import Muon

WIDTH = 48
BATCH = 384
RATE = 0.03
WEIGHT_DECAY = 0.2
DROPOUT = 0.05
HUBER = 0.3  # in units of the usual residual
BLIND = 0.33  # the share of each batch from which the optional features are hidden
_LEAK = 0.1
SCATTER_WEIGHT = 0.1
_STEPS_A_BATCH = 25  # Lightning's work on a batch takes as long as a step, so one batch holds several
_through_relu = torch.ops.aten.threshold_backward


@dataclass(frozen=True)
class Residuals:
    """What the ensemble is to learn. All but the features are in units of each row's usual residual."""

    features: Tensor  # (row, feature)
    target: Tensor
    floor: Tensor  # the target that stands for no power
    ceiling: Tensor  # and for full power
    weight: Tensor
    fold: np.ndarray  # the member that never sees this row
    optional: int = 0  # features before the last, which a later table may lack


class InteractionModule(LightningModule):
    """The gradient is written out by hand, as the stages' Jacobian is; `loss` is what it is the gradient of."""

    def __init__(self, data: Residuals, members: int, steps: int, generator: torch.Generator) -> None:
        super().__init__()
        self.automatic_optimization = False
        self.steps, self.done, self.optional = steps, 0, data.optional

        def uniform(rows: int, columns: int, scale: float = 1.0) -> torch.nn.Parameter:
            values = 2 * torch.rand(members, rows, columns, generator=generator) - 1
            return torch.nn.Parameter(values * scale / rows**0.5)

        self.first, self.second = uniform(data.features.shape[1], WIDTH), uniform(WIDTH, WIDTH)
        self.last, self.last_bias = uniform(WIDTH, 2, 0.5), uniform(1, 2, 0)
        self.register_buffer("features", data.features)
        self.register_buffer("columns", torch.stack([data.target, data.floor, data.ceiling, data.weight]))
        kept = torch.rand(members * BATCH + 1021, WIDTH, generator=generator) >= DROPOUT
        self.register_buffer("dropout", kept / (1 - DROPOUT))

    def configure_optimizers(self) -> list[torch.optim.Optimizer]:
        return [
            Muon([self.first, self.second], RATE, WEIGHT_DECAY),
            torch.optim.Adam([self.last, self.last_bias], RATE, betas=(0.9, 0.99), fused=True),
        ]

    def training_step(self, batch: Tensor, *_: Any) -> None:
        for rows in batch:
            self.done += 1
            progress = self.done / (self.steps + 1)
            self.set_gradients(rows)
            for optimiser in self.trainer.optimizers:
                optimiser.param_groups[0]["lr"] = RATE * min(progress / 0.1, (1 - progress) / 0.9)
                optimiser.step()
        if self.logger or self.trainer.progress_bar_callback:
            self.log("training_loss", self.loss(rows).detach(), prog_bar=True, batch_size=1)

    def loss(self, rows: Tensor) -> Tensor:
        """Return Huber's loss on power, plus a Laplace likelihood that teaches the second output its scatter."""
        *_, out = self._layers(rows)
        error, _, weight = self._errors(out, rows)
        power = torch.nn.functional.smooth_l1_loss(error, torch.zeros_like(error), reduction="none", beta=HUBER)
        scatter = out[..., 1] + error.detach().abs() * torch.exp(-out[..., 1].clamp(min=-3))
        return (weight * (power + SCATTER_WEIGHT * scatter * (out[..., 1] > -3))).sum()

    @torch.no_grad()
    def set_gradients(self, rows: Tensor) -> None:
        x, hidden, deeper, out = self._layers(rows)
        error, slope, weight = self._errors(out, rows)
        by_power = (error / HUBER).clamp_(-1, 1).mul_(slope)
        by_scatter = (1 - error.abs() * torch.exp(-out[..., 1].clamp(min=-3))) * (out[..., 1] > -3)
        by_out = torch.stack([by_power, SCATTER_WEIGHT * by_scatter], dim=-1).mul_(weight.unsqueeze(-1))
        by_deeper = _through_relu(torch.bmm(by_out, self.last.mT), deeper, 0)
        by_hidden = _through_relu(torch.bmm(by_deeper, self.second.mT), hidden, 0)
        self.last.grad, self.last_bias.grad = torch.bmm(deeper.mT, by_out), by_out.sum(dim=1, keepdim=True)
        self.second.grad = torch.bmm(hidden.mT, by_deeper)
        self.first.grad = torch.bmm(x.mT, by_hidden).div_(1 - DROPOUT)

    def _layers(self, rows: Tensor) -> tuple[Tensor, ...]:
        x = self.get_buffer("features").index_select(0, rows.flatten()).view(*rows.shape, -1)
        x[:, : round(BLIND * rows.shape[1]), -1 - self.optional : -1] = 0
        kept = self.get_buffer("dropout")[self.done * 389 % 1021 :][: rows.numel()].view(*rows.shape, -1)
        hidden = torch.bmm(x, self.first).mul_(kept).relu_()
        deeper = torch.bmm(hidden, self.second).relu_()
        return x, hidden, deeper, torch.baddbmm(self.last_bias, deeper, self.last)

    def _errors(self, out: Tensor, rows: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Prediction clips power to the turbine's range. So does this, but with a leak to learn through."""
        target, floor, ceiling, weight = self.get_buffer("columns").index_select(1, rows.flatten()).view(4, *rows.shape)
        clipped = out[..., 0].clamp(floor, ceiling)
        slope = torch.where(clipped == out[..., 0], 1, _LEAK)
        return torch.lerp(clipped, out[..., 0], _LEAK) - target, slope, weight


def train_interaction(data: Residuals, members: int, steps: int, runner: Runner, seed: int) -> list[np.ndarray]:
    """Return the weights, in the order that `interaction.outputs` takes them."""
    generator = torch.Generator().manual_seed(seed)
    module = InteractionModule(data, members, steps, generator)
    draws = [
        _shuffled(torch.from_numpy(np.flatnonzero(data.fold != member)), steps * BATCH, generator)
        for member in range(members)
    ]
    rows = torch.stack([draw.view(steps, BATCH) for draw in draws], dim=1)
    batches: Any = rows.split(_STEPS_A_BATCH)
    runner.fit(module, DataLoader(batches, batch_size=None, generator=generator), "interactions", epochs=1)
    return [parameter.detach().cpu().numpy() for parameter in module.parameters()]


def _shuffled(rows: Tensor, count: int, generator: torch.Generator) -> Tensor:
    passes = [rows[torch.randperm(len(rows), generator=generator)] for _ in range(count // len(rows) + 1)]
    return torch.cat(passes)[:count]
