"""Training one stage with Levenberg-Marquardt, stopped early on validation rows."""

from math import inf
from typing import Any

import torch
from lightning.pytorch import LightningModule
from lightning.pytorch.callbacks import EarlyStopping
from torch import Tensor

from annpc.models.neural.stage import Rows
from annpc.models.neural.trainer import Runner
from annpc.optim.levenberg_marquardt import LevenbergMarquardt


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
    start: Tensor, training: Rows, validation: Rows, runner: Runner, name: str, iterations: int, patience: int
) -> Tensor:
    """Return the weights that did best on the validation rows."""
    module = StageModule(start, training, validation)
    stopping = EarlyStopping("validation_loss", patience=patience, check_on_train_epoch_end=True)
    runner.fit(module, [0], name, iterations, [stopping])
    return module.best_weights.detach().to(start.device)
