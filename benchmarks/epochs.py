"""A tracked epoch, beside stock Lightning with a DataLoader, Adam and MLFlowLogger.

Both train in batches of 64, on all cores.
"""

import logging
import statistics
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytorch_lightning as pl
import torch
from torch.utils.data import DataLoader, TensorDataset

from benchmarks.rows import Row, faster
from rtlab.cli.composing import Composer
from rtlab.config.fitting import Trainer
from rtlab.config.paths import with_absolute_paths
from rtlab.config.schema import Settings, Tracking
from rtlab.datamodules.parts import FoldParts
from rtlab.datamodules.splits import make_plan
from rtlab.models.contract import FitContext, Part, make_model
from rtlab.models.networks.losses import hybrid_loss
from rtlab.models.networks.network import Network, Scaled
from rtlab.reporting.data_summary import training_data
from rtlab.runtime import console
from rtlab.tracking.run import tracked
from rtlab.tracking.store import Store
from rtlab.trials.loading import answered_trials

EPOCHS = 8
SEEDS = 3
BATCH_SIZE = 64

# The loss and the inputs of the stock side, so that both do the same work.
PLAIN_PROCEDURE = Trainer(
    within_recordings=False,
    log_rt=False,
    smoothing_bins=0,
    weigh_spectrum=False,
    spectrum_noise=0,
    swap_spectra=False,
)


@dataclass(frozen=True)
class TimedFit:
    """`epochs_s` leaves out the first epoch. `best_loss` is the lowest on the validation trials."""

    epochs_s: np.ndarray
    best_loss: float


def epoch() -> Iterator[Row]:
    """The mean time of each network's epoch. The losses show that both sides learn as well."""
    logging.getLogger("pytorch_lightning").setLevel(logging.ERROR)
    warnings.filterwarnings("ignore", module="pytorch_lightning|lightning_fabric")
    store = Store(Tracking())

    for name in ("cnn3d", "cnn1d", "fcnn"):
        settings = with_absolute_paths(Composer().settings([f"model={name}"]))
        train, val = _train_and_val(settings)
        rtlab_fits = []
        stock_fits = []
        for seed in range(SEEDS):
            rtlab_fits.append(_fit_rtlab(_new_network(settings), train, val, store, seed))
            stock_fits.append(_fit_stock(_new_network(settings), train, val, store, seed))

        rtlab_loss = statistics.mean(fit.best_loss for fit in rtlab_fits)
        stock_loss = statistics.mean(fit.best_loss for fit in stock_fits)
        losses = f"best validation loss {rtlab_loss:.3f}; stock {stock_loss:.3f}"
        yield faster(
            f"A tracked epoch of {name} ({losses})",
            "stock Lightning",
            _mean_epoch_s(rtlab_fits),
            _mean_epoch_s(stock_fits),
            target=1.3,
        )


def _train_and_val(settings: Settings) -> tuple[Part, Part]:
    """The scaled training and validation trials of the default cohort."""
    with console.silenced():
        trials = answered_trials(settings.data, Path(settings.cache_dir))
        dataset = training_data(trials, settings)
    (fold,) = make_plan(dataset.table, settings).folds
    parts = FoldParts(dataset, fold, settings)
    return parts.train, parts.val


def _new_network(settings: Settings) -> Network:
    model = make_model(settings.model)
    assert isinstance(model, Network)
    return model


def _mean_epoch_s(fits: Sequence[TimedFit]) -> float:
    epochs_s = np.concatenate([fit.epochs_s for fit in fits])
    return float(epochs_s.mean())


def _fit_rtlab(network: Network, train: Part, val: Part, store: Store, seed: int) -> TimedFit:
    epoch_ends_s = []
    val_losses = []
    with tracked(store, "benchmark", "benchmark") as run:

        def log(values: Mapping[str, float], epoch: int) -> None:
            run.log(values, epoch)
            epoch_ends_s.append(time.perf_counter())
            val_losses.append(values["val/loss"])

        trainer = replace(PLAIN_PROCEDURE, max_epochs=EPOCHS, patience=EPOCHS)
        network.fit(train, val, FitContext(classes=0, seed=seed, trainer=trainer, log=log))
    return TimedFit(np.diff(epoch_ends_s), min(val_losses))


def _fit_stock(network: Network, train: Part, val: Part, store: Store, seed: int) -> TimedFit:
    torch.manual_seed(seed)
    train_loader = DataLoader(TensorDataset(*_tensors(train)), BATCH_SIZE, shuffle=True)
    val_loader = DataLoader(TensorDataset(*_tensors(val)), BATCH_SIZE)
    module = StockModule(network, train)
    stopwatch = Stopwatch(val)
    trainer = pl.Trainer(
        max_epochs=EPOCHS,
        logger=pl.loggers.MLFlowLogger(store.experiment, tracking_uri=store.uri),
        callbacks=[stopwatch],
        num_sanity_val_steps=0,
        enable_checkpointing=False,
        enable_progress_bar=False,
        enable_model_summary=False,
    )
    trainer.fit(module, train_loader, val_loader)
    return TimedFit(np.diff(stopwatch.epoch_ends_s), min(stopwatch.val_losses))


def _tensors(part: Part) -> list[torch.Tensor]:
    """The inputs, and the RTs in ms."""
    return [torch.tensor(part.x), torch.tensor(part.y).float()]


class StockModule(pl.LightningModule):
    """A network's layers and loss, trained as Lightning's own examples do it."""

    def __init__(self, network: Network, train: Part) -> None:
        super().__init__()
        self.lr = network.lr
        layers = network.build(train.x.shape[1:], 1)
        self.net = Scaled(layers)
        self.net.scale_to(train.y)
        for layer in self.net.modules():
            for torch_class in (torch.nn.Conv1d, torch.nn.Conv3d):
                if isinstance(layer, torch_class):
                    layer.__class__ = torch_class  # in place of rtlab's faster subclass

    def loss(self, batch: list[torch.Tensor]) -> torch.Tensor:
        """The hybrid loss, with every trial at the same weight."""
        inputs, rt_ms = batch
        return hybrid_loss(self.net(inputs), rt_ms, torch.ones(len(rt_ms)))

    def training_step(self, batch: list[torch.Tensor], index: int) -> torch.Tensor:
        """A batch's loss, which is logged once an epoch."""
        loss = self.loss(batch)
        self.log("train/loss", loss, on_step=False, on_epoch=True)
        return loss

    def validation_step(self, batch: list[torch.Tensor], index: int) -> None:
        """Log a batch's loss."""
        self.log("val/loss", self.loss(batch))

    def configure_optimizers(self) -> torch.optim.Optimizer:
        """Adam, at the network's learning rate."""
        return torch.optim.Adam(self.parameters(), self.lr)


class Stopwatch(pl.Callback):
    """Notes when each epoch ends, and its loss on all validation trials as one batch."""

    def __init__(self, val: Part) -> None:
        self.val = val
        self.val_losses: list[float] = []
        self.epoch_ends_s: list[float] = []
        self.paused_s = 0.0

    def on_validation_end(self, trainer: pl.Trainer, module: StockModule) -> None:
        """Take the loss with the clock stopped, since this check is not the peer's work."""
        began = time.perf_counter()
        loss = module.loss(_tensors(self.val))
        self.val_losses.append(float(loss))
        self.paused_s += time.perf_counter() - began

    def on_train_epoch_end(self, trainer: pl.Trainer, module: StockModule) -> None:
        """Read the clock."""
        self.epoch_ends_s.append(time.perf_counter() - self.paused_s)
