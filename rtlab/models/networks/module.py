"""The LightningModule of the built-in networks."""

from collections.abc import Callable, Iterable
from typing import Any

import pytorch_lightning as pl
import torch
from torch import Tensor, nn
from torch.optim import Optimizer
from torch.optim.lr_scheduler import LRScheduler

from rtlab.config.fitting import VAL_LOSS
from rtlab.datamodules.lightning import Batch, BatchDataModule
from rtlab.models.networks.devices import in_chunks
from rtlab.models.networks.losses import LOSSES, as_weighted_loss, within_recordings
from rtlab.models.networks.network import Network, Scaled


class RTModule(pl.LightningModule):
    """Trains any `nn.Module` to predict RTs or their classes, and logs `train/loss` and `val/loss`.

    Parameters
    ----------
    net : torch.nn.Module
        Maps (batch, *shape) to (batch, outputs). A regression has one output, in SDs about the
        mean RT of the datamodule's training trials. A classifier has a logit for each class.
    loss : str or callable, optional
        "hybrid", "squared", "cross_entropy", or a function of `(prediction, target)`: RTs in ms,
        or logits and indices of classes. By default the hybrid loss or the cross-entropy.
    optimizer : callable, optional
        Makes the optimizer from the parameters. By default AdamW with `lr` and `weight_decay`.
    scheduler : callable, optional
        Makes a scheduler from the optimizer. It steps once an epoch.
    lr, weight_decay : float
        Those of the default optimizer.
    within_recordings : bool
        Whether the loss removes each recording's mean from predictions and targets.

    Examples
    --------
    >>> data = rtlab.TrialDataModule("datamodule=periodogram")
    >>> net = nn.Sequential(nn.Flatten(), nn.Linear(math.prod(data.shape), data.outputs))
    >>> pl.Trainer(max_epochs=5).fit(rtlab.RTModule(net), data)
    """

    def __init__(
        self,
        net: nn.Module,
        loss: str | Callable[[Tensor, Tensor], Tensor] | None = None,
        optimizer: Callable[[Iterable[nn.Parameter]], Optimizer] | None = None,
        scheduler: Callable[[Optimizer], LRScheduler] | None = None,
        *,
        lr: float = Network.lr,
        weight_decay: float = Network.weight_decay,
        within_recordings: bool = True,
    ) -> None:
        super().__init__()
        self.net = net if isinstance(net, Scaled) else Scaled(net)
        self.loss = loss
        self.make_optimizer = optimizer
        self.make_scheduler = scheduler
        self.lr = lr
        self.weight_decay = weight_decay
        self.within_recordings = within_recordings
        self._needs_scale = self.net is not net

    def setup(self, stage: str) -> None:
        """Take the mean and the SD of the RTs from the training trials."""
        datamodule = self.trainer.datamodule
        if stage == "fit" and self._needs_scale and isinstance(datamodule, BatchDataModule):
            self.net.scale_to(datamodule.train.y.numpy())

    def forward(self, x: Tensor) -> Tensor:
        """(batch,) RTs in ms, or (batch, classes) logits."""
        return self.net(x)

    def training_step(self, batch: Batch, batch_index: int) -> Tensor:
        """The loss of one batch. Its mean over the epoch is logged."""
        loss = self._loss(self(batch.x), batch)
        self.log("train/loss", loss, on_step=False, on_epoch=True, batch_size=len(batch.x))
        return loss

    def validation_step(self, batch: Batch, batch_index: int) -> Tensor:
        """The loss of a batch of any size, which may hold all validation trials."""
        loss = self._loss(in_chunks(self, batch.x, self.device), batch)
        self.log(VAL_LOSS, loss, batch_size=len(batch.x), sync_dist=True)
        return loss

    def test_step(self, batch: Batch, batch_index: int) -> None:
        """Log `test/loss`."""
        self.log("test/loss", self._loss(self(batch.x), batch), batch_size=len(batch.x))

    def predict_step(self, batch: Batch, batch_index: int) -> Tensor:
        """The outputs of `forward`."""
        return self(batch.x)

    def configure_optimizers(self) -> Any:
        """The optimizer, and the scheduler if there is one."""
        if self.make_optimizer:
            optimizer = self.make_optimizer(self.parameters())
        else:
            optimizer = torch.optim.AdamW(
                self.parameters(), self.lr, weight_decay=self.weight_decay
            )
        if self.make_scheduler is None:
            return optimizer
        schedule = {
            "scheduler": self.make_scheduler(optimizer),
            "monitor": VAL_LOSS,
            "strict": False,
        }
        return {"optimizer": optimizer, "lr_scheduler": schedule}

    def _loss(self, outputs: Tensor, batch: Batch) -> Tensor:
        """In 32 bits, whatever the precision of the layers."""
        is_regression = outputs.ndim == 1
        chosen = self.loss or ("hybrid" if is_regression else "cross_entropy")
        loss = (
            LOSSES[chosen] if isinstance(chosen, str) else as_weighted_loss(chosen, self.training)
        )
        outputs = outputs.float()
        targets = batch.y.float() if is_regression else batch.y
        weights = batch.weights.float()
        with torch.autocast(self.device.type, enabled=False):
            if self.within_recordings:
                return within_recordings(loss, outputs, targets, weights, batch.groups)
            return loss(outputs, targets, weights)
