"""Trains the interaction ensemble of `multistage-plus` on what the stages leave unexplained.

All members are trained in one batched pass, so tensors have the shape (members, rows of a batch, ...). The two hidden
layers are trained by Muon and the output layer by Adam.

The gradient is written out by hand, for speed. With three members and 105 features on one thread, it takes about
60% of the time that autograd takes for `InteractionModule.loss`.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import torch
from lightning.pytorch import LightningModule
from torch import Tensor
from torch.nn.functional import smooth_l1_loss
from torch.utils.data import DataLoader

from annpc.models.neural.trainer import Runner
from annpc.optim.muon import Muon


@dataclass(frozen=True)
class TrainingSettings:
    """The size of the ensemble's networks, their loss, and how they are trained."""

    #: Nodes in each of the two hidden layers.
    width: int = 48
    #: Factor on the output layer's first weights, so that training starts close to the stages' power.
    initial_output_scale: float = 0.5
    #: Rows that each member sees in one step.
    batch_rows: int = 384
    #: Steps in one of Lightning's batches, since its work on a batch takes as long as a step.
    steps_per_lightning_batch: int = 25

    #: The highest learning rate. The rate rises linearly to this, and then falls linearly to zero.
    learning_rate: float = 0.03
    #: Share of the steps over which the rate rises.
    warm_up: float = 0.1
    #: Decay of Adam's running means of the gradient and of its square.
    adam_betas: tuple[float, float] = (0.9, 0.99)

    #: Decay of the hidden layers' weights, against overfitting.
    weight_decay: float = 0.2
    #: Share of the first hidden layer that is set to zero in each step, against overfitting.
    dropout: float = 0.05
    #: Rows. The dropout mask is drawn once, with this many rows to spare, and each step reads it from another offset.
    dropout_offsets: int = 1021
    #: Rows by which that offset moves. It has no factor in common with their number, so that every offset is used.
    dropout_stride: int = 389
    #: Share of each batch whose weather is hidden, so that a table without weather still predicts well.
    share_without_weather: float = 0.33

    #: Typical residuals. The loss is linear in larger errors, so that outliers do not pull the curve.
    huber_threshold: float = 0.3
    #: Slope of the power beyond zero and full power. Prediction clips there, but with no slope nothing is learnt.
    leak: float = 0.1
    #: Weight of the scatter's loss against that of the power.
    scatter_weight: float = 0.1
    #: The lowest logarithm of the scatter. Without it, rows that are predicted exactly would lower it without end.
    min_log_scatter: float = -3


SETTINGS = TrainingSettings()

#: Takes the gradient by a ReLU's output, that output and 0; returns the gradient by the ReLU's input.
_relu_backward = torch.ops.aten.threshold_backward


@dataclass(frozen=True)
class Residuals:
    """The training rows. Target, floor and ceiling are differences from the first estimate, in typical residuals."""

    features: Tensor  # (rows, features)
    target: Tensor  # the measured power
    floor: Tensor  # no power
    ceiling: Tensor  # full power
    weight: Tensor
    fold: np.ndarray  # the number of the member that does not train on the row
    weather_features: int = 0  # how many there are; they stand just before the last feature


class _Activations(NamedTuple):
    """The values of each layer for one batch."""

    x: Tensor
    first_hidden: Tensor
    second_hidden: Tensor
    correction: Tensor
    log_scatter: Tensor


class _Errors(NamedTuple):
    """The errors of one batch."""

    error: Tensor
    slope: Tensor  # of the error by the correction
    weight: Tensor


class InteractionModule(LightningModule):
    """The ensemble in training. `set_gradients` computes the gradient of `loss`, which serves only logs and tests."""

    features: Tensor
    row_values: Tensor
    dropout_mask: Tensor

    def __init__(self, data: Residuals, members: int, steps: int, generator: torch.Generator) -> None:
        super().__init__()
        self.automatic_optimization = False
        self.steps = steps
        self.steps_done = 0
        self.weather_features = data.weather_features

        width = SETTINGS.width
        self.first = _random_layer((members, data.features.shape[1], width), generator)
        self.second = _random_layer((members, width, width), generator)
        self.last = _random_layer((members, width, 2), generator, scale=SETTINGS.initial_output_scale)
        self.last_bias = _random_layer((members, 1, 2), generator, scale=0)

        self.register_buffer("features", data.features)
        self.register_buffer("row_values", torch.stack([data.target, data.floor, data.ceiling, data.weight]))
        mask_rows = members * SETTINGS.batch_rows + SETTINGS.dropout_offsets
        kept = torch.rand(mask_rows, width, generator=generator) >= SETTINGS.dropout
        self.register_buffer("dropout_mask", kept / (1 - SETTINGS.dropout))

    def configure_optimizers(self) -> list[torch.optim.Optimizer]:
        rate = SETTINGS.learning_rate
        return [
            Muon([self.first, self.second], lr=rate, weight_decay=SETTINGS.weight_decay),
            torch.optim.Adam([self.last, self.last_bias], lr=rate, betas=SETTINGS.adam_betas, fused=True),
        ]

    def training_step(self, batch: Tensor, *_: Any) -> None:
        """Take several steps. `batch` holds row numbers, as (steps, members, rows)."""
        for rows in batch:
            self.steps_done += 1
            self.set_gradients(rows)
            for optimiser in self.trainer.optimizers:
                optimiser.param_groups[0]["lr"] = self._learning_rate()
                optimiser.step()
        if self.logger or self.trainer.progress_bar_callback:
            self.log("training_loss", self.loss(batch[-1]).detach(), prog_bar=True, batch_size=1)

    def on_fit_end(self) -> None:
        """Free the rows. The trainer is kept for later use, and holds on to its last module."""
        del self.features, self.row_values

    def _learning_rate(self) -> float:
        progress = self.steps_done / (self.steps + 1)
        rising = progress / SETTINGS.warm_up
        falling = (1 - progress) / (1 - SETTINGS.warm_up)
        return SETTINGS.learning_rate * min(rising, falling)

    def loss(self, rows: Tensor) -> Tensor:
        """Return the weighted sum of Huber's loss on the error e, and of s + |e|·exp(-s) for the log scatter s.

        The second term is the negative log-likelihood of a Laplace distribution. It trains the scatter only.
        """
        layers = self._forward(rows)
        error, _, weight = self._errors(layers.correction, rows)
        power_loss = smooth_l1_loss(error, torch.zeros_like(error), reduction="none", beta=SETTINGS.huber_threshold)
        scatter_loss = layers.log_scatter + _error_over_scatter(error.detach(), layers.log_scatter)
        above_floor = layers.log_scatter > SETTINGS.min_log_scatter
        return (weight * (power_loss + SETTINGS.scatter_weight * scatter_loss * above_floor)).sum()

    @torch.no_grad()
    def set_gradients(self, rows: Tensor) -> None:
        """Set each parameter's `grad` by backpropagation. `by_x` is the derivative of the loss by x."""
        layers = self._forward(rows)
        error, slope, weight = self._errors(layers.correction, rows)

        by_correction = (error / SETTINGS.huber_threshold).clamp_(-1, 1).mul_(slope)
        above_floor = layers.log_scatter > SETTINGS.min_log_scatter
        by_log_scatter = SETTINGS.scatter_weight * ((1 - _error_over_scatter(error, layers.log_scatter)) * above_floor)
        by_outputs = torch.stack([by_correction, by_log_scatter], dim=-1).mul_(weight.unsqueeze(-1))
        by_second_hidden = _relu_backward(torch.bmm(by_outputs, self.last.mT), layers.second_hidden, 0)
        by_first_hidden = _relu_backward(torch.bmm(by_second_hidden, self.second.mT), layers.first_hidden, 0)

        self.last_bias.grad = by_outputs.sum(dim=1, keepdim=True)
        self.last.grad = torch.bmm(layers.second_hidden.mT, by_outputs)
        self.second.grad = torch.bmm(layers.first_hidden.mT, by_second_hidden)
        # Dropped nodes are zero, so the ReLU has masked them already. Only the factor on the kept ones is left.
        self.first.grad = torch.bmm(layers.x.mT, by_first_hidden).div_(1 - SETTINGS.dropout)

    def _forward(self, rows: Tensor) -> _Activations:
        """Run the networks on the rows with these numbers (members, rows), with dropout and some weather hidden."""
        x = self.features.index_select(0, rows.flatten()).view(*rows.shape, -1)
        rows_without_weather = round(SETTINGS.share_without_weather * rows.shape[1])
        x[:, :rows_without_weather, -1 - self.weather_features : -1] = 0

        offset = self.steps_done * SETTINGS.dropout_stride % SETTINGS.dropout_offsets
        mask = self.dropout_mask[offset : offset + rows.numel()].view(*rows.shape, -1)
        first_hidden = torch.bmm(x, self.first).mul_(mask).relu_()
        second_hidden = torch.bmm(first_hidden, self.second).relu_()
        correction, log_scatter = torch.baddbmm(self.last_bias, second_hidden, self.last).unbind(-1)
        return _Activations(x, first_hidden, second_hidden, correction, log_scatter)

    def _errors(self, correction: Tensor, rows: Tensor) -> _Errors:
        """Compare the correction with its target, after clipping it to the turbine's range but for a leak."""
        target, floor, ceiling, weight = self.row_values.index_select(1, rows.flatten()).view(4, *rows.shape)
        clipped = correction.clamp(floor, ceiling)
        error = torch.lerp(clipped, correction, SETTINGS.leak) - target
        slope = torch.where(clipped == correction, 1, SETTINGS.leak)
        return _Errors(error, slope, weight)


def _error_over_scatter(error: Tensor, log_scatter: Tensor) -> Tensor:
    return error.abs() * torch.exp(-log_scatter.clamp(min=SETTINGS.min_log_scatter))


def _random_layer(shape: tuple[int, int, int], generator: torch.Generator, scale: float = 1.0) -> torch.nn.Parameter:
    """Return weights (members, in, out), drawn evenly from ± scale / √in."""
    values = 2 * torch.rand(shape, generator=generator) - 1
    return torch.nn.Parameter(values * scale / shape[1] ** 0.5)


def train_interaction(data: Residuals, members: int, steps: int, runner: Runner, seed: int) -> list[np.ndarray]:
    """Return the trained weights, in the order that `interaction.outputs` takes them."""
    generator = torch.Generator().manual_seed(seed)
    module = InteractionModule(data, members, steps, generator)
    rows_by_member = []
    for member in range(members):
        own_rows = torch.from_numpy(np.flatnonzero(data.fold != member))
        drawn = _shuffled_passes(own_rows, steps * SETTINGS.batch_rows, generator)
        rows_by_member.append(drawn.view(steps, SETTINGS.batch_rows))
    batches: Any = torch.stack(rows_by_member, dim=1).split(SETTINGS.steps_per_lightning_batch)
    # Without a generator of its own, the loader would draw from the caller's global one.
    loader = DataLoader(batches, batch_size=None, generator=generator)
    runner.fit(module, loader, "interactions", epochs=1)
    return [parameter.detach().cpu().numpy() for parameter in module.parameters()]


def _shuffled_passes(rows: Tensor, count: int, generator: torch.Generator) -> Tensor:
    """Return `count` of the rows, by going through all of them again and again, each time in a new order."""
    passes = [rows[torch.randperm(len(rows), generator=generator)] for _ in range(count // len(rows) + 1)]
    return torch.cat(passes)[:count]
