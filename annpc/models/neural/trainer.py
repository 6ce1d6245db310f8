"""Runs Lightning's trainer for the networks, so that it prints and writes nothing unless the user asks."""

import logging
import signal
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from lightning.pytorch import LightningModule, Trainer
from lightning.pytorch.callbacks import TQDMProgressBar
from lightning.pytorch.loggers import CSVLogger
from lightning.pytorch.plugins.environments import LightningEnvironment

from annpc.errors import AnnpcError

#: For each device, a trainer that is free to be used again. Making one takes longer than training a short stage,
#: because Lightning searches all installed packages for plug-ins each time.
_idle_trainers: dict[str, Trainer] = {}


class Runner:
    """Trains the networks of one model on one device. Use it within `lightning_messages_hidden`."""

    def __init__(self, device: str = "cpu", verbose: bool = False, log_dir: str | None = None) -> None:
        try:
            torch.zeros(1, dtype=torch.float64, device=device).cpu()
        except (RuntimeError, AssertionError, TypeError, ImportError):
            raise AnnpcError(f'torch cannot train on the device "{device}" here. Use "cpu".') from None
        self.device = device
        self.verbose = verbose
        self.log_dir = log_dir

    def tensor(self, array: np.ndarray) -> torch.Tensor:
        """Return the array on the device, in single precision."""
        return torch.from_numpy(np.ascontiguousarray(array, np.float32)).to(self.device)

    def fit(self, module: LightningModule, batches: Iterable[object], name: str, epochs: int) -> None:
        """Train the module for up to `epochs` passes over the batches. `name` labels its log and its progress bar."""
        with warnings.catch_warnings(action="ignore"), torch.enable_grad(), _usual_interrupt():
            if self.verbose or self.log_dir:  # the bar and the log belong to the trainer, and carry this network's name
                self._new_trainer(name, epochs).fit(module, batches)
                return
            # It is taken out while it runs, so that no other thread gets it, and one that fails is dropped.
            trainer = _idle_trainers.pop(self.device, None) or self._new_trainer(name, epochs)
            # A trainer counts its epochs on from one module to the next, and remembers a request to stop.
            trainer.fit_loop.max_epochs = trainer.current_epoch + epochs
            trainer.should_stop = False
            trainer.fit(module, batches)
            _idle_trainers[self.device] = trainer

    def _new_trainer(self, name: str, epochs: int) -> Trainer:
        device = torch.device(self.device)
        return Trainer(
            accelerator=device.type,
            devices=1 if device.index is None or device.type == "cpu" else [device.index],
            max_epochs=epochs,
            callbacks=[_NamedProgressBar(name)] if self.verbose else [],
            logger=CSVLogger(self.log_dir, name) if self.log_dir else False,
            log_every_n_steps=1,
            enable_progress_bar=self.verbose,
            enable_checkpointing=False,
            enable_model_summary=False,
            plugins=[LightningEnvironment()],  # ignore the environment variables of a cluster, such as SLURM's
        )


class _NamedProgressBar(TQDMProgressBar):
    """A progress bar that shows which network is training, and is erased when that is done."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name

    def init_train_tqdm(self) -> Any:
        bar = super().init_train_tqdm()
        bar.leave = False
        return bar

    def on_train_epoch_start(self, trainer: Trainer, *arguments: object) -> None:
        super().on_train_epoch_start(trainer, *arguments)
        self.train_progress_bar.set_description(f"{self.name}, epoch {trainer.current_epoch + 1}")


@contextmanager
def lightning_messages_hidden() -> Iterator[None]:
    """Let Lightning log only errors. Setting a level is slow, so this is done once for all networks of a fit."""
    loggers = [logging.getLogger("lightning.pytorch"), logging.getLogger("lightning.fabric")]
    levels = [logger.level for logger in loggers]
    try:
        for logger in loggers:
            logger.setLevel(logging.ERROR)
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


@contextmanager
def _usual_interrupt() -> Iterator[None]:
    """Let Ctrl-C raise KeyboardInterrupt. Lightning would exit the program, and ignore the signal from then on."""
    handler = signal.getsignal(signal.SIGINT)
    try:
        yield
    except SystemExit:
        raise KeyboardInterrupt from None
    finally:
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, handler)
