"""rtlab's own callbacks: learning curves, checkpoints, and resuming from them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytorch_lightning as pl
import torch
from pytorch_lightning.callbacks import ModelCheckpoint
from torch import Tensor
from torch.optim.lr_scheduler import ReduceLROnPlateau

from rtlab.config.fitting import VAL_LOSS
from rtlab.models.contract import FitContext
from rtlab.models.networks.checkpoint import is_whole, read_checkpoint, write_checkpoint
from rtlab.models.networks.devices import device_count, in_chunks
from rtlab.models.networks.loggers import LatestValues, RunLogger
from rtlab.models.networks.losses import class_loss, correlation_loss, within_recordings
from rtlab.runtime import console
from rtlab.runtime.files import remove

# The values of each finished epoch, by name.
Epochs = list[dict[str, float]]
_LEAST_SD = 1e-12  # against a division by zero, for constant outputs


class Curves(pl.Callback):
    """Adds a point at the end of each epoch. The points are part of a checkpoint."""

    def __init__(self, logger: LatestValues, report: Callable[[Epochs], None] | None) -> None:
        self.logger = logger
        self.report = report
        self.epochs: Epochs = []

    def on_train_epoch_end(self, trainer: pl.Trainer, pl_module: pl.LightningModule) -> None:
        """The logger gets this epoch's means only after the checkpoint, so ask the Trainer too."""
        values = self.logger.values | trainer.callback_metrics
        self.epochs.append({name: float(value) for name, value in values.items()})
        if self.report:
            self.report(self.epochs)

    def state_dict(self) -> dict[str, Any]:
        """The points so far."""
        return {"epochs": self.epochs}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        """Go on from the points of an interrupted fit."""
        self.epochs = state_dict["epochs"]

    @classmethod
    def epochs_in(cls, checkpoint: dict[str, Any]) -> Epochs:
        """The points that a checkpoint holds."""
        return checkpoint["callbacks"][cls.__qualname__]["epochs"]


class ValidationLoss(pl.Callback):
    """Logs `val/loss` for a module that does not, since it selects the epoch and stops the fit.

    It is the module's `val_loss`, if there is one. Otherwise it is 1 − r or the cross-entropy of
    the validation trials, within recordings, so that the unit of the outputs does not matter.
    """

    def __init__(self) -> None:
        self.is_needed = False

    def on_train_epoch_end(self, trainer: pl.Trainer, pl_module: pl.LightningModule) -> None:
        """Lightning calls this before early stopping and the checkpoints."""
        logged = trainer.callback_metrics
        validates_each_epoch = trainer.check_val_every_n_epoch == 1 and trainer.limit_val_batches
        self.is_needed |= bool(validates_each_epoch and VAL_LOSS not in logged)
        if self.is_needed:
            loss = logged["val_loss"] if "val_loss" in logged else self._loss(trainer, pl_module)
            logged[VAL_LOSS] = loss

    @staticmethod
    def _loss(trainer: pl.Trainer, module: pl.LightningModule) -> Tensor:
        val = trainer.datamodule.val
        training_layers = [layer for layer in module.modules() if layer.training]
        with torch.no_grad():
            outputs = in_chunks(module.eval(), val.x.to(module.dtype), module.device).float()
        for layer in training_layers:
            layer.training = True
        if val.y.is_floating_point():
            standardised = outputs.flatten() / outputs.std().clamp(min=_LEAST_SD)
            return within_recordings(correlation_loss, standardised, val.y, val.weights, val.groups)
        return within_recordings(class_loss, outputs, val.y, val.weights, val.groups)


class ExactResume(pl.Callback):
    """Restores what Lightning leaves out of a checkpoint, so that a resumed fit is the same."""

    def __init__(self) -> None:
        self.resumed_val_loss: float | None = None

    def on_save_checkpoint(
        self, trainer: pl.Trainer, pl_module: pl.LightningModule, checkpoint: dict[str, Any]
    ) -> None:
        """Store whether a callback has asked the Trainer to stop."""
        checkpoint["should_stop"] = bool(trainer.should_stop)

    def on_load_checkpoint(
        self, trainer: pl.Trainer, pl_module: pl.LightningModule, checkpoint: dict[str, Any]
    ) -> None:
        """Take back what the interrupted fit had yet to act on."""
        trainer.should_stop = checkpoint["should_stop"]
        self.resumed_val_loss = Curves.epochs_in(checkpoint)[-1].get(VAL_LOSS)

    def on_train_start(self, trainer: pl.Trainer, pl_module: pl.LightningModule) -> None:
        """Lightning steps a ReduceLROnPlateau after the checkpoint, so repeat that step."""
        for config in trainer.lr_scheduler_configs:
            is_plateau = isinstance(config.scheduler, ReduceLROnPlateau)
            if is_plateau and self.resumed_val_loss is not None:
                config.scheduler.step(self.resumed_val_loss)


class _Checkpoint(ModelCheckpoint):
    """A class of its own, since Lightning refuses a user's ModelCheckpoint that equals another."""

    FILE_EXTENSION = ".safetensors"


class FitProgress:
    """The files of one fit, from which it resumes, and its epochs as they reach the run's log.

    The results come through files, since DDP trains in other processes. A finished fit keeps only
    its best weights and its curves, so that many folds need little disk.

    Args:
        folder: Where an interrupted fit has left its files.
        context: That of the fit.
        advance: Advances the progress bar by an epoch.
    """

    def __init__(self, folder: Path, context: FitContext, advance: Callable[[], None]) -> None:
        self.folder = folder / "epochs"
        self.logger = RunLogger(context.run) if context.run else LatestValues()
        self._best_path = self.folder / "best.safetensors"
        self._last_path = self.folder / "last.safetensors"
        self._finished_path = folder / "finished.safetensors"
        self._log = context.log
        self._advance = advance
        self._reported_epochs = 0
        is_in_this_process = device_count(context.trainer) == 1
        self._curves = Curves(self.logger, self._report if is_in_this_process else None)

    def is_finished(self) -> bool:
        """Whether an earlier fit came to its end."""
        return is_whole(self._finished_path)

    def checkpoint_to_resume(self) -> Path | None:
        """That of the last epoch of an interrupted fit, if there is one."""
        if not (is_whole(self._last_path) and is_whole(self._best_path)):
            return None
        epochs = Curves.epochs_in(read_checkpoint(self._last_path))
        console.notice(
            f"An interrupted fit goes on from its checkpoint, after epoch {len(epochs)}."
        )
        return self._last_path

    def callbacks(self) -> list[pl.Callback]:
        """Those that write the files and the curves."""
        options = {"dirpath": self.folder, "enable_version_counter": False}
        return [
            ValidationLoss(),
            self._curves,
            ExactResume(),
            _Checkpoint(filename=self._best_path.stem, monitor=VAL_LOSS, **options),
            _Checkpoint(filename=self._last_path.stem, save_on_train_epoch_end=True, **options),
        ]

    def finish(self, module: pl.LightningModule) -> None:
        """Keep the result. Arguments such as `fast_dev_run` may have switched checkpoints off."""
        weights = module.state_dict()
        if self._best_path.exists():
            weights = read_checkpoint(self._best_path)["state_dict"]
        epochs = self._curves.epochs
        if self._last_path.exists():
            epochs = Curves.epochs_in(read_checkpoint(self._last_path))
        write_checkpoint(self._finished_path, {"weights": weights, "epochs": epochs})
        remove(self.folder)

    def result(self) -> tuple[dict[str, Tensor], Epochs]:
        """The weights of the best epoch, and the values of all epochs."""
        finished = read_checkpoint(self._finished_path)
        self._report(finished["epochs"])
        return finished["weights"], finished["epochs"]

    def _report(self, epochs: Epochs) -> None:
        """Log each epoch once, also those of an earlier fit or of another process."""
        while self._reported_epochs < len(epochs):
            self._log(epochs[self._reported_epochs], self._reported_epochs)
            self._advance()
            self._reported_epochs += 1
