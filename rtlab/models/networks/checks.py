"""Try a user's settings for Lightning, so that a mistake in them shows before any long work."""

import tempfile
from pathlib import Path

import torch

from rtlab.config.fitting import Fitting
from rtlab.models.networks.components import Optimization, make_callbacks
from rtlab.models.networks.loggers import LatestValues
from rtlab.models.networks.network import Network
from rtlab.models.networks.trainer import lightning_session, make_trainer


def check_lightning_settings(settings: Fitting) -> None:
    """Make the optimizer, scheduler, callbacks and Trainer once, and throw them away."""
    optimization = Optimization(
        settings.optimizer, settings.scheduler, Network.lr, Network.weight_decay
    )
    stand_in = torch.nn.Parameter(torch.zeros(1, 1))
    optimization.make_scheduler(optimization.make_optimizer([stand_in], may_fuse=False))

    with tempfile.TemporaryDirectory() as folder, lightning_session(settings.trainer):
        callbacks = make_callbacks(settings.callbacks, settings.trainer.patience)
        make_trainer(settings.trainer, callbacks, LatestValues(), Path(folder))
