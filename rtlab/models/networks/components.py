"""The callbacks, optimizer and scheduler that the settings name by their `_target_`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pytorch_lightning as pl
from pytorch_lightning.loggers import Logger
from torch import nn
from torch.optim import Optimizer
from torch.optim.lr_scheduler import LRScheduler

from rtlab.config.targets import instantiate


@dataclass(frozen=True)
class Optimization:
    """The `optimizer.` and `scheduler.` settings, and the model's own `lr` and `weight_decay`."""

    optimizer: Mapping[str, Any]
    scheduler: Mapping[str, Any]
    lr: float
    weight_decay: float

    def make_optimizer(self, parameters: Iterable[nn.Parameter], may_fuse: bool) -> Optimizer:
        """An argument under `optimizer.` goes before the model's.

        With `may_fuse`, one kernel updates all weights, which is faster.
        """
        defaults = {"lr": self.lr, "weight_decay": self.weight_decay}
        if may_fuse and "foreach" not in self.optimizer:
            defaults["fused"] = True
        return instantiate(
            self.optimizer, "optimizer", parameters, offered=defaults, base=Optimizer
        )

    def make_scheduler(self, optimizer: Optimizer) -> LRScheduler | None:
        """None for a constant learning rate."""
        if not self.scheduler:
            return None
        return instantiate(self.scheduler, "scheduler", optimizer, base=LRScheduler)


def make_callbacks(callbacks: Mapping[str, Any], patience: int) -> list[pl.Callback]:
    """New callbacks for one fit, from the `callbacks.` settings and `trainer.patience`."""
    made = []
    for name, settings in callbacks.items():
        if settings is None:
            continue
        defaults = {"patience": patience} if name == "early_stopping" else {}
        made.append(instantiate(settings, f"callbacks.{name}", offered=defaults, base=pl.Callback))
    return made


def make_logger(settings: Any) -> Logger:
    """The further logger of `+trainer.logger._target_=`."""
    return instantiate(settings, "trainer.logger", base=Logger)
