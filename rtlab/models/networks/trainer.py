"""Lightning's Trainer, set up from the `trainer.` settings."""

import inspect
import logging
import multiprocessing
import os
import random
import signal
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pytorch_lightning as pl
import torch
from pytorch_lightning.loggers import Logger
from pytorch_lightning.plugins.environments import LightningEnvironment
from pytorch_lightning.utilities.exceptions import MisconfigurationException, SIGTERMException

from rtlab.config.fitting import Trainer
from rtlab.config.parse import plain
from rtlab.config.targets import instantiate
from rtlab.errors import Killed, UserError, did_you_mean, listing, one_line
from rtlab.models.contract import FitContext
from rtlab.models.networks.checkpoint import SafetensorsIO
from rtlab.models.networks.devices import device_count, limited_threads, precision_for
from rtlab.models.networks.loggers import LatestValues
from rtlab.models.networks.network import Network, make_optimizer, make_scheduler

_LIGHTNING_LOGGERS = ("pytorch_lightning", "lightning_fabric", "lightning.pytorch")

# Lightning has no class of its own for this mistake.
_UNKNOWN_MONITOR = "Early stopping conditioned on metric"

_UNPICKLABLE_PARAMETRIZATION = "Serialization of parametrized modules"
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
    context: FitContext, own_callbacks: list[pl.Callback], logger: Logger, folder: Path
) -> pl.Trainer:
    """A Trainer that keeps its files in `folder`. `+trainer.NAME=` goes before rtlab's choices."""
    settings = context.trainer
    _check_names(settings)
    callbacks = [*_make_callbacks(context), *own_callbacks]
    others = dict(settings.others)
    loggers = [logger]
    further_logger = others.pop("logger", None)
    if further_logger:
        loggers.append(instantiate(further_logger, "trainer.logger", base=Logger))

    devices = settings.devices
    arguments: dict[str, Any] = {
        "accelerator": settings.accelerator,
        "devices": list(devices) if isinstance(devices, tuple) else devices,
        "strategy": _strategy(settings),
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
    except (MisconfigurationException, ValueError, TypeError, ImportError) as error:
        raise _refusal(settings, error) from None


def check_lightning_settings(context: FitContext) -> None:
    """Make the optimizer, scheduler, callbacks and Trainer once, to show a mistake early."""
    stand_in = torch.nn.Parameter(torch.zeros(1, 1))
    defaults = {"lr": Network.lr, "weight_decay": Network.weight_decay}
    optimizer = make_optimizer(context.optimizer, defaults, [stand_in])
    if context.scheduler:
        make_scheduler(context.scheduler, optimizer)
    with tempfile.TemporaryDirectory() as folder, lightning_session(context.trainer, context.seed):
        make_trainer(context, [], LatestValues(), Path(folder))


@contextmanager
def lightning_session(settings: Trainer, seed: int) -> Iterator[None]:
    """Around a Trainer's life: seed it, keep it quiet, and turn its errors into rtlab's.

    Afterwards the process is as it was, with its random generators and torch's modes.
    """
    try:
        with limited_threads(), _seeded(seed), _quiet(), _spawning():
            yield
    except SIGTERMException:  # Lightning would exit with 0
        raise Killed(signal.SIGTERM) from None
    except MisconfigurationException as error:
        raise _refusal(settings, error) from None
    except RuntimeError as error:
        if str(error).startswith(_UNKNOWN_MONITOR):
            raise UserError(f"A callback's monitor is wrong. {one_line(error)}") from None
        if str(error).startswith(_UNPICKLABLE_PARAMETRIZATION):
            raise UserError(
                "DDP cannot send a module with torch parametrizations to its processes. "
                "Use trainer.devices=1."
            ) from None
        raise


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    python_state = random.getstate()
    numpy_state = np.random.get_state()
    was_deterministic = torch.are_deterministic_algorithms_enabled()
    only_warned = torch.is_deterministic_algorithms_warn_only_enabled()
    was_benchmarking = torch.backends.cudnn.benchmark
    try:
        with torch.random.fork_rng(devices=[]):
            random.seed(seed)
            np.random.seed(seed)
            torch.manual_seed(seed)
            yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)
        torch.backends.cudnn.benchmark = was_benchmarking
        if torch.are_deterministic_algorithms_enabled() != was_deterministic:
            torch.use_deterministic_algorithms(was_deterministic, warn_only=only_warned)


@contextmanager
def _quiet() -> Iterator[None]:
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


@contextmanager
def _spawning() -> Iterator[None]:
    """Let DDP start its processes from a joblib worker too, whose start method they do not know."""
    had_port = "MASTER_PORT" in os.environ
    is_joblib_worker = multiprocessing.get_start_method(allow_none=True) == "loky"
    if is_joblib_worker:
        multiprocessing.set_start_method("spawn", force=True)
    try:
        yield
    finally:
        if is_joblib_worker:
            multiprocessing.set_start_method("loky", force=True)
        if not had_port:
            os.environ.pop("MASTER_PORT", None)  # so that the next fit finds a free one


def _strategy(settings: Trainer) -> str:
    """DDP always spawns, since plain `ddp` would start the whole command again in each process."""
    name = settings.strategy
    if name != "auto" and not name.startswith("ddp"):
        return name
    if device_count(settings) == 1:
        return "auto"
    if name in ("auto", "ddp") or name.startswith("ddp_find"):
        return "ddp_spawn" + name.removeprefix("auto").removeprefix("ddp")
    return name


def _make_callbacks(context: FitContext) -> list[pl.Callback]:
    """New callbacks for one fit, from the `callbacks.` settings and `trainer.patience`."""
    callbacks = []
    for name, settings in context.callbacks.items():
        if settings is not None:
            offered = {"patience": context.trainer.patience} if name == "early_stopping" else {}
            setting = f"callbacks.{name}"
            callbacks.append(instantiate(settings, setting, offered=offered, base=pl.Callback))
    return callbacks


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
    defaults = plain(Trainer())
    given = [
        f"trainer.{name}={value}"
        for name, value in plain(settings).items()
        if value != defaults.get(name)
    ]
    return UserError(
        f"Lightning refuses to train with {listing(given or ['this module'])}: {one_line(error)}"
    )
