"""Fit a network with Lightning, and keep the weights of its best epoch."""

import math
import tempfile
from pathlib import Path
from typing import Any

import pytorch_lightning as pl
from pytorch_lightning.callbacks import ModelCheckpoint

from rtlab.config.fitting import VAL_LOSS
from rtlab.datamodules.lightning import TrialDataModule
from rtlab.errors import UserError
from rtlab.models.contract import FitContext
from rtlab.models.networks.checkpoint import is_whole, read_checkpoint, write_checkpoint
from rtlab.models.networks.components import make_callbacks
from rtlab.models.networks.curves import Curves, EpochReporter
from rtlab.models.networks.loggers import LatestValues, RunLogger
from rtlab.models.networks.module import NetworkModule
from rtlab.models.networks.trainer import lightning_session, make_trainer
from rtlab.runtime import console
from rtlab.runtime.files import remove


class _Checkpoint(ModelCheckpoint):
    """A class of its own, since Lightning refuses a user's ModelCheckpoint that equals another."""

    FILE_EXTENSION = ".safetensors"


def fit_network(module: NetworkModule, data: TrialDataModule, context: FitContext) -> None:
    """Train the module, or go on from its checkpoint, and leave it with its best weights.

    A finished fit keeps only those and its curves, so that a run of many folds needs little disk.
    """
    with (
        tempfile.TemporaryDirectory() as scratch_dir,
        console.progress("Epochs", context.trainer.max_epochs) as advance,
    ):
        folder = Path(context.checkpoint or scratch_dir)
        reporter = EpochReporter(context.log, advance)
        finished_path = folder / "finished.safetensors"
        if is_whole(finished_path):
            finished = read_checkpoint(finished_path)
            _say_resumed(len(finished["epochs"]))
        else:
            finished = _run_epochs(module, data, context, folder / "epochs", reporter)
            write_checkpoint(finished_path, finished)
        remove(folder / "epochs")
        reporter.catch_up(finished["epochs"])

    val_losses = [values[VAL_LOSS] for values in finished["epochs"] if VAL_LOSS in values]
    if val_losses and not any(math.isfinite(loss) for loss in val_losses):
        lr = module.optimization.lr
        raise UserError(f"The network's loss was never finite. Lower model.lr, which is {lr:g}.")
    module.load_state_dict(finished["weights"])


def _run_epochs(
    module: NetworkModule,
    data: TrialDataModule,
    context: FitContext,
    folder: Path,
    reporter: EpochReporter,
) -> dict[str, Any]:
    """The best `weights` and the `epochs`' curves, which come through files from any process."""
    settings = context.trainer
    best_path = folder / "best.safetensors"
    last_path = folder / "last.safetensors"
    resumed_path = None
    if is_whole(last_path) and is_whole(best_path):
        resumed_path = last_path
        _say_resumed(len(Curves.epochs_in(read_checkpoint(last_path))))

    logger = RunLogger(context.run) if context.run else LatestValues()
    can_reach_log = settings.devices == 1  # other processes cannot
    curves = Curves(logger, reporter.catch_up if can_reach_log else None)
    with lightning_session(settings):
        callbacks = [
            *make_callbacks(context.callbacks, settings.patience),
            curves,
            _checkpoint_at(best_path, monitor=VAL_LOSS, save_on_train_epoch_end=False),
            _checkpoint_at(last_path, save_on_train_epoch_end=True),
        ]
        trainer = make_trainer(settings, callbacks, logger, folder)
        trainer.fit(module, data, ckpt_path=resumed_path)

    # `+trainer.` arguments may switch validation or checkpoints off, as `fast_dev_run` does.
    weights = module.state_dict()
    if best_path.exists():
        weights = read_checkpoint(best_path)["state_dict"]
    epochs = curves.epochs
    if last_path.exists():
        epochs = Curves.epochs_in(read_checkpoint(last_path))
    return {"weights": weights, "epochs": epochs}


def _checkpoint_at(path: Path, **when: Any) -> pl.Callback:
    return _Checkpoint(path.parent, path.stem, enable_version_counter=False, **when)


def _say_resumed(epochs_done: int) -> None:
    console.notice(f"An interrupted fit goes on from its checkpoint, after epoch {epochs_done}.")
