"""Training one stage with Levenberg-Marquardt, stopped early on validation rows."""

from math import inf
from typing import Any

import numpy as np
import torch
from lightning.pytorch import LightningModule
from lightning.pytorch.callbacks import EarlyStopping
from torch import Tensor

from annpc.models.neural.jacobian import Rows
from annpc.models.neural.trainer import Runner
from annpc.optim.levenberg_marquardt import LevenbergMarquardt


def initial_weights(count: int, nodes: int, seed: int) -> Tensor:
    """Return weights for `count` features whose nodes bend at speeds spread over the data."""
    hidden = 0.2 * torch.randn(nodes, count, generator=torch.Generator().manual_seed(seed))
    hidden[:, 0] += 1
    hidden[:, -1] -= torch.linspace(-1, 2, nodes)
    return torch.cat([hidden.flatten(), torch.full((nodes,), 0.5 / nodes), torch.tensor([0.5])])


class StageModule(LightningModule):
    """One epoch is one Levenberg-Marquardt step on all training rows."""

    def __init__(self, start: Tensor, training: Rows, validation: Rows) -> None:
        super().__init__()
        self.automatic_optimization = False
        self.weights = torch.nn.Parameter(start.clone(), requires_grad=False)
        self.rows, self.validation = training, validation
        self.best_loss, self.best_weights = inf, start

    def configure_optimizers(self) -> LevenbergMarquardt:
        return LevenbergMarquardt(self.weights)

    def training_step(self, *_: Any) -> None:
        optimiser: Any = self.trainer.optimizers[0]
        loss = optimiser.step(
            closure=lambda: self.rows.loss(self.weights),
            normal_equations=lambda: self.rows.normal_equations(self.weights),
        )
        validation_loss = self.validation.loss(self.weights)
        if validation_loss < self.best_loss:
            self.best_loss, self.best_weights = validation_loss, self.weights.clone()
        if self.logger or self.trainer.progress_bar_callback:
            self.log_dict({"training_loss": loss, "validation_loss": validation_loss}, prog_bar=True, batch_size=1)
        else:  # logging takes as long as the step itself, and early stopping needs only this
            self.trainer.callback_metrics["validation_loss"] = torch.tensor(validation_loss)
        self.trainer.should_stop = optimiser.converged


def train_stage(
    start: Tensor, parts: list[list[np.ndarray]], runner: Runner, name: str, iterations: int, patience: int
) -> np.ndarray:
    """Return the weights that did best on the validation rows.

    `parts` has the features, target and weight of the training rows, then those of the validation rows.
    """
    training, validation = (Rows(*map(runner.tensor, part)) for part in parts)
    module = StageModule(start.to(runner.device), training, validation)
    stopping = EarlyStopping("validation_loss", patience=patience, check_on_train_epoch_end=True)
    runner.fit(module, [0], name, iterations, [stopping])
    return module.best_weights.detach().cpu().numpy()
