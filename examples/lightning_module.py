"""Train your own LightningModule: python lightning_module.py [SETTING=VALUE ...]"""

import math
import sys
from typing import Any

import pytorch_lightning as pl
import torch
from torch import Tensor, nn

import rtlab

# `batch.y` is in ms. These only bring it near the scale of the layer's outputs.
CENTRE_MS = 400
SCALE_MS = 100


class LinearReadout(pl.LightningModule):
    """Its own steps and its own optimizer run. rtlab fills in `shape` and `outputs`."""

    def __init__(self, shape: tuple[int, ...], outputs: int, lr: float = 1e-3) -> None:
        super().__init__()
        self.lr = lr
        self.layer = nn.Linear(math.prod(shape), outputs)

    def forward(self, x: Tensor) -> Tensor:
        """(batch, 1) RTs in ms."""
        return CENTRE_MS + SCALE_MS * self.layer(x.flatten(start_dim=1)).float()

    def training_step(self, batch: Any, batch_index: int) -> Tensor:
        """A batch also has `weights`, `groups` (the recording) and `subjects`."""
        x, y = batch
        return nn.functional.smooth_l1_loss(self(x)[:, 0], y, beta=SCALE_MS)

    def validation_step(self, batch: Any, batch_index: int) -> None:
        """The epoch with the least `val/loss` is kept."""
        self.log("val/loss", self.training_step(batch, batch_index))

    def configure_optimizers(self) -> torch.optim.Optimizer:
        """Any of Lightning's forms will do."""
        return torch.optim.Adam(self.parameters(), self.lr)


if __name__ == "__main__":
    result = rtlab.train(
        "model=lightning", "model.module._target_=lightning_module.LinearReadout", *sys.argv[1:]
    )
    print(result)
