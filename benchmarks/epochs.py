"""A tracked epoch, beside stock Lightning with a DataLoader, Adam and MLFlowLogger. Batches of 64, all cores."""

import logging
import statistics
import time
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pytorch_lightning as pl
import torch
from torch.utils.data import DataLoader, TensorDataset

from benchmarks.measure import Row, faster
from rtlab import console
from rtlab.cli.composing import Composer
from rtlab.commands.steps.data import answered_trials, training_data, with_absolute_paths
from rtlab.config.schema import Tracking, Trainer
from rtlab.datamodules.inputs import Scaler, gather
from rtlab.datamodules.splits import make_plan
from rtlab.models import layers
from rtlab.models.contract import FitContext, Part, make_model
from rtlab.models.networks.losses import hybrid_loss
from rtlab.models.networks.network import Scaled
from rtlab.predictor.fitting import make_part
from rtlab.tracking.run import tracked
from rtlab.tracking.store import Store

EPOCHS, SEEDS = 8, 3


class Stock(pl.LightningModule):
    def __init__(self, model: Any, train: Part) -> None:
        super().__init__()
        self.lr, self.ends = model.lr, list[float]()
        self.net = Scaled(model.build(train.x.shape[1:], 1), train.y.mean(), train.y.std())
        for layer in self.net.modules():
            if isinstance(layer, layers.Conv1d | layers.Conv3d):
                layer.__class__ = type(layer).__bases__[0]  # torch's own

    def training_step(self, batch: list[torch.Tensor], index: int) -> torch.Tensor:
        loss = hybrid_loss(self.net(batch[0]), batch[1], torch.ones(len(batch[1])))
        self.log("train/loss", loss, on_step=False, on_epoch=True)
        return loss

    def validation_step(self, batch: list[torch.Tensor], index: int) -> None:
        self.log("val/loss", hybrid_loss(self.net(batch[0]), batch[1], torch.ones(len(batch[1]))))

    def on_train_epoch_end(self) -> None:
        self.ends.append(time.perf_counter())

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return torch.optim.Adam(self.parameters(), self.lr)


def _stock(model: Any, train: Part, val: Part, store: Store, seed: int) -> tuple[np.ndarray, float]:
    torch.manual_seed(seed)
    loaders = [
        DataLoader(
            TensorDataset(torch.tensor(part.x), torch.tensor(part.y).float()),
            64,
            shuffle=part is train,
        )
        for part in (train, val)
    ]
    module, losses = Stock(model, train), []

    class Watch(pl.Callback):
        def on_validation_end(self, *_: object) -> None:
            began = time.perf_counter()
            out = module.net(torch.tensor(val.x))
            losses.append(
                float(hybrid_loss(out, torch.tensor(val.y).float(), torch.ones(len(out))))
            )
            module.ends = [
                end + time.perf_counter() - began for end in module.ends
            ]  # this check is not its time

    logger = pl.loggers.MLFlowLogger(store.experiment, tracking_uri=store.uri)
    quiet = {
        "enable_checkpointing": False,
        "enable_progress_bar": False,
        "enable_model_summary": False,
    }
    pl.Trainer(
        max_epochs=EPOCHS, logger=logger, callbacks=[Watch()], num_sanity_val_steps=0, **quiet
    ).fit(module, *loaders)
    return np.diff(module.ends), min(losses)


def _ours(model: Any, train: Part, val: Part, store: Store, seed: int) -> tuple[np.ndarray, float]:
    ends, losses = [], []
    with tracked(store, "benchmark", "benchmark") as run:

        def log(values: Mapping[str, float], epoch: int) -> None:
            run.log(values, epoch)
            ends.append(time.perf_counter())
            losses.append(values["val/loss"])

        model.fit(train, val, FitContext(0, seed, Trainer(EPOCHS, EPOCHS), None, log))
    return np.diff(ends), min(losses)


def epoch() -> Iterator[Row]:
    logging.getLogger("pytorch_lightning").setLevel(logging.ERROR)
    warnings.filterwarnings("ignore", module="pytorch_lightning|lightning_fabric")
    store = Store(Tracking())
    for name in ("cnn3d", "cnn1d", "fcnn"):
        settings = with_absolute_paths(Composer().settings([f"model={name}"]))
        with console.silenced():
            dataset = training_data(
                answered_trials(settings.data, Path(settings.cache_dir)), settings
            )
        (fold,), recipe = make_plan(dataset.table, settings).folds, dataset.recipe
        scaler = Scaler.fit(gather(recipe, dataset.windows, fold.train), recipe)
        train, val = (
            make_part(
                scaler.apply(gather(recipe, dataset.windows, rows), recipe),
                dataset.table.iloc[rows],
                settings,
                False,
            )
            for rows in (fold.train, fold.val)
        )
        results = [
            [fit(make_model(settings.model), train, val, store, seed) for fit in (_ours, _stock)]
            for seed in range(SEEDS)
        ]
        ours, theirs = (
            statistics.mean(np.concatenate([own[side][0] for own in results])) for side in (0, 1)
        )
        losses = [statistics.mean(own[side][1] for own in results) for side in (0, 1)]
        work = f"A tracked epoch of {name} (best validation loss {losses[0]:.3f}; stock {losses[1]:.3f})"
        yield faster(work, "stock Lightning", ours, theirs, 1.5)
