"""From what Lightning logs to a run's learning curves, a point an epoch."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import pytorch_lightning as pl

from rtlab.models.networks.loggers import LatestValues

# The values of each finished epoch, by name.
Epochs = list[dict[str, float]]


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


@dataclass
class EpochReporter:
    """Hands each epoch to the run's log and to the progress bar, once."""

    log: Callable[[Mapping[str, float], int], None]
    advance: Callable[[], None]
    reported: int = 0

    def catch_up(self, epochs: Epochs) -> None:
        """Report the epochs that are new, also those of an earlier fit or of another process."""
        while self.reported < len(epochs):
            self.log(epochs[self.reported], self.reported)
            self.advance()
            self.reported += 1
