"""Lightning, set up to be silent and to write nothing unless asked. Only training imports this."""

import logging
import signal
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import torch
from lightning.pytorch import Callback, LightningModule, Trainer
from lightning.pytorch.callbacks import TQDMProgressBar
from lightning.pytorch.loggers import CSVLogger
from lightning.pytorch.plugins.environments import LightningEnvironment

from annpc.errors import AnnpcError


@dataclass(frozen=True)
class Runner:
    device: str = "cpu"
    verbose: bool = False
    log_dir: str | None = None

    def __post_init__(self) -> None:
        try:
            torch.zeros(1, dtype=torch.float64, device=self.device).cpu()
        except (RuntimeError, AssertionError, TypeError, ImportError):
            raise AnnpcError(f'torch cannot train on the device "{self.device}" here. Use "cpu".') from None

    def tensor(self, array: np.ndarray) -> torch.Tensor:
        return torch.from_numpy(np.ascontiguousarray(array, np.float32)).to(self.device)

    def fit(
        self,
        module: LightningModule,
        batches: Iterable[object],
        name: str,
        epochs: int,
        callbacks: Sequence[Callback] = (),
    ) -> None:
        device = torch.device(self.device)
        with _contained():
            Trainer(
                accelerator=device.type,
                devices=1 if device.index is None or device.type == "cpu" else [device.index],
                max_epochs=epochs,
                callbacks=[*callbacks, *([_Bar(name)] if self.verbose else [])],
                logger=CSVLogger(self.log_dir, name) if self.log_dir else False,
                log_every_n_steps=1,
                enable_progress_bar=self.verbose,
                enable_checkpointing=False,
                enable_model_summary=False,
                plugins=[LightningEnvironment()],  # never take a cluster's variables for our own
            ).fit(module, batches)


class _Bar(TQDMProgressBar):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name

    def init_train_tqdm(self):  # type: ignore[no-untyped-def]
        bar = super().init_train_tqdm()
        bar.leave = False
        return bar

    def on_train_epoch_start(self, trainer: Trainer, *arguments: object) -> None:
        super().on_train_epoch_start(trainer, *arguments)
        self.train_progress_bar.set_description(f"{self.name}, epoch {trainer.current_epoch + 1}")


@contextmanager
def _contained() -> Iterator[None]:
    """Keep Lightning's messages, and its handling of Ctrl-C, from the calling program."""
    loggers = [logging.getLogger(f"lightning.{part}") for part in ("pytorch", "fabric")]
    levels = [logger.level for logger in loggers]
    interrupt = signal.getsignal(signal.SIGINT)
    try:
        for logger in loggers:
            logger.setLevel(logging.ERROR)
        with warnings.catch_warnings(), torch.enable_grad():
            warnings.simplefilter("ignore")
            yield
    except SystemExit:
        raise KeyboardInterrupt from None
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
        if interrupt is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, interrupt)
