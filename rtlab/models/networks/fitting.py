"""Fit a network with Lightning: AdamW, early stopping, and the weights of the best epoch."""

import tempfile
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import pytorch_lightning as pl
import torch
from torch import Tensor, nn

from rtlab import console
from rtlab.config.schema import Trainer
from rtlab.datamodules.lightning import Batch, TrialDataModule
from rtlab.errors import UserError
from rtlab.files import write_bytes
from rtlab.models.contract import FitContext, Part, State
from rtlab.models.networks.checkpoint import Checkpoint, Progress, Tensors
from rtlab.models.networks.losses import Loss
from rtlab.models.networks.network import INFERENCE_BATCH
from rtlab.models.networks.trainer import quiet_lightning, run_epochs

# Writing after every epoch would slow a fit whose epochs are short.
CHECKPOINT_EVERY_S = 5.0


@dataclass(frozen=True)
class Objective:
    """The loss to minimise, and the settings with which AdamW does so."""

    loss: Loss
    lr: float
    weight_decay: float


def fit_network(
    net: nn.Module, objective: Objective, train: Part, val: Part, context: FitContext
) -> State:
    """Train `net`, or go on from its checkpoint, and give the weights of the best epoch.

    They come back through the checkpoint's file, from however many processes.
    """
    settings = context.trainer
    with (
        tempfile.TemporaryDirectory() as scratch_dir,
        quiet_lightning(),
        console.progress("Epochs", settings.max_epochs) as advance,
    ):
        reporter = _EpochReporter(context.log, advance)
        path = Path(context.checkpoint or scratch_dir) / "network.safetensors"
        module = NetworkModule(net, objective, _tensors(val, context.classes), settings, path)

        first_epoch = module.progress.epochs
        if first_epoch > 0:
            console.notice(
                f"An interrupted fit goes on from its checkpoint, after epoch {first_epoch}."
            )
        if not module.progress.done:
            if settings.devices == 1:  # other processes cannot reach the log
                module.on_epoch = reporter.catch_up
            train_tensors = _tensors(train, context.classes)
            data = TrialDataModule(train_tensors, settings.batch_size, context.seed, first_epoch)
            run_epochs(module, data, settings, settings.max_epochs - first_epoch, scratch_dir)

        checkpoint = Checkpoint.read(path)
        reporter.catch_up(checkpoint.progress)

    if not checkpoint.best_weights:
        raise UserError(
            f"The network's loss was never finite. Lower model.lr, which is {objective.lr:g}."
        )
    return {name: tensor.numpy() for name, tensor in checkpoint.best_weights.items()}


class NetworkModule(pl.LightningModule):
    """The steps of training. It starts from the checkpoint at `path`, and keeps that up to date."""

    def __init__(
        self, net: nn.Module, objective: Objective, val: Batch, settings: Trainer, path: Path
    ) -> None:
        super().__init__()
        self.net = net
        self.objective = objective
        self.val = val
        self.settings = settings
        self.path = path

        checkpoint = Checkpoint.read(path)
        self.progress = checkpoint.progress
        self.best_weights = checkpoint.best_weights
        self.resumed_adam_state = checkpoint.adam_state
        if checkpoint.last_weights:
            self.net.load_state_dict(checkpoint.last_weights)

        self.batch_losses: list[Tensor] = []
        self.saved_at_s = time.monotonic()
        self.on_epoch: Callable[[Progress], None] | None = None

    def configure_optimizers(self) -> torch.optim.Optimizer:
        """AdamW (Loshchilov and Hutter, 2019), in the state that an interrupted fit left."""
        optimizer = torch.optim.AdamW(
            self.parameters(),
            lr=self.objective.lr,
            weight_decay=self.objective.weight_decay,
            fused=self.device.type in ("cpu", "cuda"),
        )
        for key, tensor in self.resumed_adam_state.items():
            name, kind = key.rsplit("/", 1)
            parameter = self.get_parameter(name)
            optimizer.state[parameter][kind] = tensor.to(self.device)
        return optimizer

    def training_step(self, batch: Batch, index: int) -> Tensor:
        """The loss of one batch, in 32 bits whatever the precision of the layers."""
        x, y, weights = batch
        outputs = self.net(x)
        with torch.autocast(self.device.type, enabled=False):
            loss = self.objective.loss(outputs, y, weights)
        self.batch_losses.append(loss.detach())
        return loss

    def on_train_epoch_end(self) -> None:
        """Validate, keep the weights if they are the best, and decide whether to stop."""
        progress = self.progress

        # Every process takes the first one's loss, so that all stop at the same epoch.
        val_loss = self.trainer.strategy.broadcast(self._validation_loss())
        if val_loss < progress.best_loss:
            progress.best_epoch = progress.epochs
            self.best_weights = self._copy_of_weights()

        train_loss = float(torch.stack(self.batch_losses).mean())
        self.batch_losses.clear()
        progress.curves.append({"train/loss": train_loss, "val/loss": val_loss})

        out_of_epochs = progress.epochs >= self.settings.max_epochs
        out_of_patience = progress.epochs_since_best >= self.settings.patience
        progress.done = out_of_epochs or out_of_patience
        self.trainer.should_stop = progress.done

        checkpoint_is_old = time.monotonic() - self.saved_at_s >= CHECKPOINT_EVERY_S
        if self.trainer.is_global_zero and (progress.done or checkpoint_is_old):
            write_bytes(self.path, self._checkpoint().to_bytes())
            self.saved_at_s = time.monotonic()
        if self.on_epoch:
            self.on_epoch(progress)

    def _validation_loss(self) -> float:
        """Over all validation trials at once, since a correlation is no mean of batches."""
        x, y, weights = self.val
        self.net.eval()
        with torch.no_grad(), self.trainer.precision_plugin.forward_context():
            batch_outputs = []
            for batch in x.split(INFERENCE_BATCH):
                batch_outputs.append(self.net(batch.to(self.device)).cpu())
            outputs = torch.cat(batch_outputs)
        self.net.train()
        return float(self.objective.loss(outputs, y, weights))

    def _copy_of_weights(self) -> Tensors:
        return {name: tensor.cpu().clone() for name, tensor in self.net.state_dict().items()}

    def _checkpoint(self) -> Checkpoint:
        if self.progress.done:
            return Checkpoint(self.progress, self.best_weights)

        optimizer = self.trainer.optimizers[0]
        adam_state = {}
        for name, parameter in self.named_parameters():
            for kind, tensor in optimizer.state[parameter].items():
                adam_state[f"{name}/{kind}"] = tensor
        return Checkpoint(self.progress, self.best_weights, self.net.state_dict(), adam_state)


@dataclass
class _EpochReporter:
    """Hands each epoch to the log and to the progress bar, once."""

    log: Callable[[Mapping[str, float], int], None]
    advance: Callable[[], None]
    reported: int = 0

    def catch_up(self, progress: Progress) -> None:
        """Report the epochs that are new, also those of an earlier fit or of another process."""
        for epoch in range(self.reported, progress.epochs):
            self.log(progress.curves[epoch], epoch)
            self.advance()
        self.reported = progress.epochs


def _tensors(part: Part, classes: int) -> Batch:
    """The inputs, targets and weights. The inputs share their memory with the part."""
    target_type = torch.int64 if classes else torch.float32
    x = torch.from_numpy(part.x)
    y = torch.tensor(part.y, dtype=target_type)
    weights = torch.tensor(part.weights, dtype=torch.float32)
    return x, y, weights
