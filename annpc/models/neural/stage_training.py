"""Trains one stage of the multi-stage network by Levenberg-Marquardt, with early stopping on validation rows."""

from functools import partial
from math import inf, isfinite
from typing import Any

import numpy as np
import torch
from lightning.pytorch import LightningModule
from torch import Tensor

from annpc.models.neural.jacobian import WeightedRows
from annpc.models.neural.trainer import Runner
from annpc.optim.levenberg_marquardt import LevenbergMarquardt

#: Standard deviation of the random part of the first weights. It is small, so that each node starts as a step in speed.
INITIAL_NOISE = 0.2
#: Standard deviations from the mean wind speed. The nodes' steps start evenly spread over this range.
INITIAL_STEP_SPEEDS = (-1, 2)


def initial_weights(features: int, nodes: int, seed: int) -> Tensor:
    """Return weights with which the stage rises from about zero to about rated power, in one equal step a node."""
    hidden_weights = INITIAL_NOISE * torch.randn(nodes, features, generator=torch.Generator().manual_seed(seed))
    hidden_weights[:, 0] += 1  # the first feature is wind speed
    hidden_weights[:, -1] -= torch.linspace(*INITIAL_STEP_SPEEDS, nodes)  # the last is the constant
    output_weights = torch.full((nodes,), 0.5 / nodes)
    output_bias = torch.tensor([0.5])
    return torch.cat([hidden_weights.flatten(), output_weights, output_bias])


class StageModule(LightningModule):
    """One epoch is one Levenberg-Marquardt step on all training rows.

    The module stops the trainer itself. A callback for that would belong to the trainer, which is used again.
    """

    def __init__(self, start: Tensor, training: WeightedRows, validation: WeightedRows, patience: int) -> None:
        super().__init__()
        self.automatic_optimization = False
        self.weights = torch.nn.Parameter(start.clone(), requires_grad=False)
        self.training_rows = training
        self.validation_rows = validation
        self.patience = patience
        self.best_loss = inf
        self.best_weights = start
        self.steps_without_gain = 0

    def configure_optimizers(self) -> LevenbergMarquardt:
        return LevenbergMarquardt(self.weights)

    def training_step(self, *_: Any) -> None:
        optimiser: Any = self.trainer.optimizers[0]
        training_loss = optimiser.step(
            closure=partial(self.training_rows.loss, self.weights),
            normal_equations=partial(self.training_rows.normal_equations, self.weights),
        )
        validation_loss = self.validation_rows.loss(self.weights)
        self._track_best(validation_loss)
        if self.logger or self.trainer.progress_bar_callback:  # logging takes as long as the step itself
            losses = {"training_loss": training_loss, "validation_loss": validation_loss}
            self.log_dict(losses, prog_bar=True, batch_size=1)
        stalled = self.steps_without_gain >= self.patience
        self.trainer.should_stop = optimiser.converged or stalled or not isfinite(validation_loss)

    def _track_best(self, validation_loss: float) -> None:
        """Keep the best weights so far, and count the steps since the loss last fell by more than rounding."""
        if np.float32(validation_loss) < np.float32(self.best_loss):
            self.steps_without_gain = 0
        else:
            self.steps_without_gain += 1
        if validation_loss < self.best_loss:
            self.best_loss = validation_loss
            self.best_weights = self.weights.clone()

    def on_fit_end(self) -> None:
        """Free the rows. The trainer is kept for later use, and holds on to its last module."""
        del self.training_rows, self.validation_rows


def train_stage(
    training: WeightedRows,
    validation: WeightedRows,
    runner: Runner,
    *,
    name: str,
    nodes: int,
    max_iterations: int,
    patience: int,
    seed: int,
) -> np.ndarray:
    """Return the weights that had the lowest loss on the validation rows. `name` labels the log and the bar."""
    start = initial_weights(features=len(training.chunks[0].x), nodes=nodes, seed=seed)
    module = StageModule(start.to(runner.device), training, validation, patience)
    one_batch = [0]  # the module holds its own rows
    runner.fit(module, one_batch, name, epochs=max_iterations)
    return module.best_weights.detach().cpu().numpy()
