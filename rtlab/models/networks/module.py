"""The LightningModule of every network."""

from typing import Any

import pytorch_lightning as pl
import torch
from torch import Tensor, nn
from torch.optim.lr_scheduler import ReduceLROnPlateau

from rtlab.config.fitting import VAL_LOSS
from rtlab.datamodules.lightning import Batch
from rtlab.models.networks.components import Optimization
from rtlab.models.networks.curves import Curves
from rtlab.models.networks.layers import in_chunks
from rtlab.models.networks.losses import Loss
from rtlab.models.networks.within import within_recordings

# Where torch's optimizers can update all weights in one kernel.
_FUSING_DEVICES = ("cpu", "cuda")


class NetworkModule(pl.LightningModule):
    """The steps of training and validation, which log `train/loss` and `val/loss`.

    With `is_within`, both losses compare trials within their recordings.
    """

    def __init__(
        self, net: nn.Module, loss: Loss, optimization: Optimization, is_within: bool
    ) -> None:
        super().__init__()
        self.net = net
        self.loss = loss
        self.optimization = optimization
        self.is_within = is_within
        self.resumed_val_loss: float | None = None

    def forward(self, x: Tensor) -> Tensor:
        """(batch,) RTs in ms, or (batch, classes) logits."""
        return self.net(x)

    def training_step(self, batch: Batch, batch_index: int) -> Tensor:
        """The loss of one batch. Its mean over the epoch is logged."""
        loss = self._loss(self(batch.x), batch)
        self.log("train/loss", loss, on_step=False, on_epoch=True, batch_size=len(batch.x))
        return loss

    def validation_step(self, batch: Batch, batch_index: int) -> Tensor:
        """The one batch holds all validation trials, since a correlation is no mean of batches."""
        loss = self._loss(in_chunks(self.net, batch.x, self.device), batch)
        self.log(VAL_LOSS, loss, batch_size=len(batch.x), sync_dist=True)
        return loss

    def configure_optimizers(self) -> Any:
        """The optimizer, with a scheduler that steps once an epoch if the settings name one."""
        # In mixed precision, Lightning refuses to clip the gradients of a fused optimizer.
        may_fuse = self.device.type in _FUSING_DEVICES and not self.trainer.gradient_clip_val
        optimizer = self.optimization.make_optimizer(self.parameters(), may_fuse)
        scheduler = self.optimization.make_scheduler(optimizer)
        if scheduler is None:
            return optimizer
        schedule = {"scheduler": scheduler, "monitor": VAL_LOSS, "strict": False}
        return {"optimizer": optimizer, "lr_scheduler": schedule}

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        """Lightning does not store that a callback has asked it to stop."""
        checkpoint["should_stop"] = bool(self.trainer.should_stop)

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        """Take back what the interrupted fit had yet to act on."""
        self.trainer.should_stop = checkpoint["should_stop"]
        self.resumed_val_loss = Curves.epochs_in(checkpoint)[-1].get(VAL_LOSS)

    def on_train_start(self) -> None:
        """Lightning steps a plateau's scheduler after the checkpoint, so catch up on that step."""
        scheduler = self.lr_schedulers()
        if isinstance(scheduler, ReduceLROnPlateau) and self.resumed_val_loss is not None:
            scheduler.step(self.resumed_val_loss)

    def _loss(self, outputs: Tensor, batch: Batch) -> Tensor:
        """In 32 bits, whatever the precision of the layers."""
        with torch.autocast(self.device.type, enabled=False):
            if self.is_within:
                return within_recordings(self.loss, outputs, batch.y, batch.weights, batch.groups)
            return self.loss(outputs, batch.y, batch.weights)
