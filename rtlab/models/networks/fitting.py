"""Fit a network with Lightning: early stopping, the best weights, and checkpoints without pickle."""

import json
import logging
import math
import os
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pytorch_lightning as pl
import safetensors.torch
import torch
from pytorch_lightning.plugins.environments import LightningEnvironment
from pytorch_lightning.utilities.exceptions import MisconfigurationException
from torch import Tensor, nn

from rtlab import console
from rtlab.config.schema import Trainer
from rtlab.datamodules.lightning import Batch, TrialDataModule
from rtlab.errors import UserError
from rtlab.files import write_bytes
from rtlab.models.contract import FitContext, Part, State

CHECKPOINT_EVERY_S = 5.0


@dataclass
class Fit:
    net: nn.Module
    loss: Callable[[Tensor, Tensor, Tensor], Tensor]
    lr: float
    weight_decay: float


@dataclass
class _Progress:
    curves: list[dict[str, float]] = field(default_factory=list)
    best_epoch: int = -1
    done: bool = False


def _read(path: Path) -> tuple[_Progress, dict[str, dict[str, Tensor]]]:
    """A checkpoint's progress and its groups of tensors. One that is missing or damaged is a fresh start."""
    groups: dict[str, dict[str, Tensor]] = {"best": {}, "now": {}, "adam": {}}
    try:
        with safetensors.safe_open(path, "pt") as file:
            for key in file.keys():  # noqa: SIM118
                group, name = key.split("/", 1)
                groups[group][name] = file.get_tensor(key).clone()
            return _Progress(**json.loads(file.metadata()["progress"])), groups
    except (OSError, safetensors.SafetensorError):
        return _Progress(), groups


class NetworkModule(pl.LightningModule):
    def __init__(self, fit: Fit, val: Batch, settings: Trainer, path: Path) -> None:
        super().__init__()
        self.net, self.fit, self.val, self.settings, self.path = fit.net, fit, val, settings, path
        self.progress, self.stored = _read(path)
        if self.stored["now"]:
            self.net.load_state_dict(self.stored["now"])
        self.losses: list[Tensor] = []
        self.saved_at = time.monotonic()
        self.on_epoch: Callable[[_Progress], None] | None = None

    def configure_optimizers(self) -> torch.optim.Optimizer:
        fused = self.device.type in ("cpu", "cuda")
        adam = torch.optim.AdamW(
            self.parameters(), self.fit.lr, weight_decay=self.fit.weight_decay, fused=fused
        )
        for key, value in self.stored["adam"].items():
            name, kind = key.rsplit("/", 1)
            adam.state[self.get_parameter(name)][kind] = value.to(self.device)
        return adam

    def training_step(self, batch: Batch, index: int) -> Tensor:
        x, y, weights = batch
        out = self.net(x)
        with torch.autocast(self.device.type, enabled=False):
            loss = self.fit.loss(out, y, weights)
        self.losses.append(loss.detach())
        return loss

    def _validation_loss(self) -> float:
        """Over all validation trials at once, since a correlation is no mean of batches."""
        x, y, weights = self.val
        self.net.eval()
        with torch.no_grad(), self.trainer.precision_plugin.forward_context():
            out = torch.cat([self.net(part.to(self.device)).cpu() for part in x.split(256)])
        self.net.train()
        return float(self.fit.loss(out, y, weights))

    def on_train_epoch_end(self) -> None:
        progress, loss = self.progress, self.trainer.strategy.broadcast(self._validation_loss())
        if loss < (
            progress.curves[progress.best_epoch]["val/loss"]
            if progress.best_epoch >= 0
            else math.inf
        ):
            progress.best_epoch = len(progress.curves)
            self.stored["best"] = {
                name: value.cpu().clone() for name, value in self.net.state_dict().items()
            }
        progress.curves.append(
            {"train/loss": float(torch.stack(self.losses).mean()), "val/loss": loss}
        )
        self.losses.clear()
        epochs = len(progress.curves)
        progress.done = (
            epochs >= self.settings.max_epochs
            or epochs - 1 - progress.best_epoch >= self.settings.patience
        )
        self.trainer.should_stop = progress.done
        if self.trainer.is_global_zero and (
            progress.done or time.monotonic() - self.saved_at >= CHECKPOINT_EVERY_S
        ):
            self._write()
        if self.on_epoch:
            self.on_epoch(progress)

    def _write(self) -> None:
        groups = {"best": self.stored["best"]}
        if not self.progress.done:
            moments = self.trainer.optimizers[0].state
            groups["now"] = self.net.state_dict()
            groups["adam"] = {
                f"{name}/{k}": v
                for name, p in self.named_parameters()
                for k, v in moments[p].items()
            }
        tensors = {
            f"{group}/{name}": t.cpu().contiguous()
            for group, own in groups.items()
            for name, t in own.items()
        }
        write_bytes(
            self.path,
            safetensors.torch.save(tensors, {"progress": json.dumps(asdict(self.progress))}),
        )
        self.saved_at = time.monotonic()


def _tensors(part: Part, classes: int) -> Batch:
    y = torch.tensor(part.y, dtype=torch.int64 if classes else torch.float32)
    return torch.from_numpy(part.x), y, torch.tensor(part.weights, dtype=torch.float32)


def _precision(settings: Trainer) -> Any:
    if settings.precision != "auto":
        return settings.precision
    on_gpu = settings.accelerator != "cpu" and (
        torch.cuda.is_available() or torch.backends.mps.is_available()
    )
    return "bf16-mixed" if not on_gpu and torch.cpu._is_avx512_bf16_supported() else "32-true"


def _make_trainer(settings: Trainer, epochs: int, folder: str) -> pl.Trainer:
    try:
        trainer = pl.Trainer(
            accelerator=settings.accelerator,
            devices=settings.devices,
            # Plain `ddp` would start the whole command again in each process.
            strategy="ddp_spawn" if settings.devices > 1 else "auto",
            precision=_precision(settings),
            plugins=[
                LightningEnvironment()
            ],  # inside a SLURM job too, the processes are started here
            max_epochs=epochs,
            default_root_dir=folder,
            use_distributed_sampler=False,
            deterministic="warn" if torch.cuda.is_available() else None,
            logger=False,
            enable_checkpointing=False,
            enable_progress_bar=False,
            enable_model_summary=False,
        )
    except (MisconfigurationException, ValueError) as error:
        raise UserError(
            f"trainer.accelerator={settings.accelerator}, trainer.devices={settings.devices}: {error}"
        ) from None
    # SIGTERM stays with the caller, who records the run as killed; Lightning would exit with 0.
    trainer._signal_connector.register_signal_handlers = dict
    return trainer


@contextmanager
def _quiet() -> Iterator[None]:
    loggers = [
        logging.getLogger(name)
        for name in ("pytorch_lightning", "lightning_fabric", "lightning.pytorch")
    ]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="pytorch_lightning|lightning_fabric")
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def fit_network(fit: Fit, train: Part, val: Part, context: FitContext) -> State:
    """The weights of the best epoch. They come back through the checkpoint, from however many processes."""
    settings, logged = context.trainer, 0
    with (
        tempfile.TemporaryDirectory() as scratch,
        _quiet(),
        console.progress("Epochs", settings.max_epochs) as advance,
    ):

        def report(progress: _Progress) -> None:
            nonlocal logged
            for epoch in range(logged, len(progress.curves)):
                context.log(progress.curves[epoch], epoch)
                advance()
            logged = len(progress.curves)

        path = (context.checkpoint or Path(scratch)) / "network.safetensors"
        module = NetworkModule(fit, _tensors(val, context.classes), settings, path)
        if first_epoch := len(module.progress.curves):
            console.notice(
                f"An interrupted fit goes on from its checkpoint, after epoch {first_epoch}."
            )
        if not module.progress.done:
            module.on_epoch = report if settings.devices == 1 else None
            data = TrialDataModule(
                _tensors(train, context.classes), settings.batch_size, context.seed, first_epoch
            )
            had_port = "MASTER_PORT" in os.environ
            _make_trainer(settings, settings.max_epochs - first_epoch, scratch).fit(module, data)
            if not had_port:
                os.environ.pop("MASTER_PORT", None)  # so that the next fit finds a free one
        progress, stored = _read(path)
        report(progress)
    if not stored["best"]:
        raise UserError(
            f"The network's loss was never finite. Lower model.lr, which is {fit.lr:g}."
        )
    return {name: value.numpy() for name, value in stored["best"].items()}
