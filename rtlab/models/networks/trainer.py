"""Lightning's Trainer, set up to run the epochs and nothing else."""

import logging
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import pytorch_lightning as pl
import torch
from pytorch_lightning.plugins.environments import LightningEnvironment
from pytorch_lightning.utilities.exceptions import MisconfigurationException

from rtlab.config.schema import Trainer
from rtlab.errors import UserError

_LIGHTNING_LOGGERS = ("pytorch_lightning", "lightning_fabric", "lightning.pytorch")


def run_epochs(
    module: pl.LightningModule,
    data: pl.LightningDataModule,
    settings: Trainer,
    max_epochs: int,
    scratch_dir: str,
) -> None:
    """Train until the module asks to stop, or for `max_epochs` more epochs."""
    had_port = "MASTER_PORT" in os.environ
    trainer = _make_trainer(settings, max_epochs, scratch_dir)
    trainer.fit(module, data)
    if not had_port:
        os.environ.pop("MASTER_PORT", None)  # so that the next fit finds a free one


@contextmanager
def quiet_lightning() -> Iterator[None]:
    """Keep Lightning's tips and warnings off the terminal. Its errors still show."""
    loggers = [logging.getLogger(name) for name in _LIGHTNING_LOGGERS]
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


def _make_trainer(settings: Trainer, max_epochs: int, scratch_dir: str) -> pl.Trainer:
    # Plain `ddp` would start the whole command again in each process.
    strategy = "ddp_spawn" if settings.devices > 1 else "auto"
    deterministic = "warn" if torch.cuda.is_available() else None
    try:
        trainer = pl.Trainer(
            accelerator=settings.accelerator,
            devices=settings.devices,
            strategy=strategy,
            precision=_precision(settings),
            # Inside a SLURM job too, the processes are started here.
            plugins=[LightningEnvironment()],
            max_epochs=max_epochs,
            default_root_dir=scratch_dir,
            use_distributed_sampler=False,
            deterministic=deterministic,
            logger=False,
            enable_checkpointing=False,
            enable_progress_bar=False,
            enable_model_summary=False,
        )
    except (MisconfigurationException, ValueError) as error:
        raise UserError(
            f"trainer.accelerator={settings.accelerator}, "
            f"trainer.devices={settings.devices}: {error}"
        ) from None

    # SIGTERM stays with the caller, who records the run as killed; Lightning would exit with 0.
    trainer._signal_connector.register_signal_handlers = _leave_signals_alone
    return trainer


def _leave_signals_alone() -> None:
    """Does nothing. It is no lambda, because the trainer is pickled for each further device."""


def _precision(settings: Trainer) -> str:
    """`auto` is bfloat16 on a CPU that has instructions for it, and 32 bits anywhere else."""
    if settings.precision != "auto":
        return settings.precision
    if settings.accelerator != "cpu" and _has_gpu():
        return "32-true"
    if torch.cpu._is_avx512_bf16_supported():
        return "bf16-mixed"
    return "32-true"


def _has_gpu() -> bool:
    return torch.cuda.is_available() or torch.backends.mps.is_available()
