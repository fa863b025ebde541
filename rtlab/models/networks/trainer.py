"""Lightning's Trainer, set up from the `trainer.` settings."""

import inspect
import logging
import os
import signal
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pytorch_lightning as pl
import torch
from pytorch_lightning.loggers import Logger
from pytorch_lightning.plugins.environments import LightningEnvironment
from pytorch_lightning.utilities.exceptions import MisconfigurationException, SIGTERMException

from rtlab.config.fitting import Trainer
from rtlab.config.parse import plain
from rtlab.errors import Killed, UserError, did_you_mean, one_line
from rtlab.models.networks.checkpoint import SafetensorsIO
from rtlab.models.networks.components import make_logger
from rtlab.models.networks.devices import precision_for

_LIGHTNING_LOGGERS = ("pytorch_lightning", "lightning_fabric", "lightning.pytorch")

# Lightning has no class of its own for this mistake.
_UNKNOWN_MONITOR = "Early stopping conditioned on metric"

# The Trainer's arguments that `+trainer.NAME=` may not set, and why.
_RESERVED = {
    "callbacks": "Write callbacks.NAME._target_=CLASS",
    "plugins": "rtlab's own start the processes, and store checkpoints without pickle.",
    "enable_checkpointing": "The best epoch is kept as a checkpoint.",
    "barebones": "The best epoch is kept as a checkpoint.",
    "num_nodes": "A fit runs on one machine.",
    "use_distributed_sampler": "rtlab deals the trials to the devices itself.",
}


def make_trainer(
    settings: Trainer, callbacks: list[pl.Callback], logger: Logger, folder: Path
) -> pl.Trainer:
    """A Trainer that keeps its files in `folder`. `+trainer.NAME=` goes before rtlab's choices."""
    _check_names(settings)
    others = dict(settings.others)
    loggers = [logger]
    further_logger = others.pop("logger", None)
    if further_logger:
        loggers.append(make_logger(further_logger))

    arguments: dict[str, Any] = {
        "accelerator": settings.accelerator,
        "devices": settings.devices,
        # Plain `ddp` would start the whole command again in each process.
        "strategy": "ddp_spawn" if settings.devices > 1 else "auto",
        "precision": precision_for(settings),
        # With this environment the processes are started here, inside a SLURM job too.
        "plugins": [LightningEnvironment(), SafetensorsIO()],
        "max_epochs": settings.max_epochs,
        "callbacks": callbacks,
        "logger": loggers,
        "default_root_dir": folder,
        "use_distributed_sampler": False,
        "deterministic": "warn" if torch.cuda.is_available() else None,
        "num_sanity_val_steps": 0,
        "enable_progress_bar": _holds(callbacks, pl.callbacks.ProgressBar),
        "enable_model_summary": False,
    }
    try:
        return pl.Trainer(**(arguments | others))
    except (MisconfigurationException, ValueError, TypeError) as error:
        raise _refusal(settings, error) from None


@contextmanager
def lightning_session(settings: Trainer) -> Iterator[None]:
    """Around a Trainer's life: keep its tips off the terminal, and turn its errors into rtlab's."""
    had_port = "MASTER_PORT" in os.environ
    loggers = [logging.getLogger(name) for name in _LIGHTNING_LOGGERS]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="pytorch_lightning|lightning_fabric")
            yield
    except SIGTERMException:  # Lightning would exit with 0
        raise Killed(signal.SIGTERM) from None
    except MisconfigurationException as error:
        raise _refusal(settings, error) from None
    except RuntimeError as error:
        if str(error).startswith(_UNKNOWN_MONITOR):
            raise UserError(f"A callback's monitor is wrong. {one_line(error)}") from None
        raise
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
        if not had_port:
            os.environ.pop("MASTER_PORT", None)  # so that the next fit finds a free one


def _check_names(settings: Trainer) -> None:
    lightning_names = inspect.signature(pl.Trainer).parameters
    for name in settings.others:
        if name in _RESERVED:
            raise UserError(f"trainer.{name} cannot be set. {_RESERVED[name]}")
        if name not in lightning_names:
            hint = did_you_mean(name, [*plain(Trainer()), *lightning_names])
            raise UserError(
                f"There is no setting trainer.{name}, nor does Lightning's Trainer take it.{hint}"
            )


def _holds(callbacks: list[pl.Callback], kind: type) -> bool:
    return any(isinstance(callback, kind) for callback in callbacks)


def _refusal(settings: Trainer, error: Exception) -> UserError:
    given = {"accelerator": settings.accelerator, "devices": settings.devices, **settings.others}
    words = ", ".join(f"trainer.{name}={value}" for name, value in given.items())
    return UserError(f"{words}: {one_line(error)}")
