"""The callbacks, optimizer and scheduler that the settings name by their `_target_`."""

import inspect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import pytorch_lightning as pl
from pytorch_lightning.loggers import Logger
from pytorch_lightning.utilities.exceptions import MisconfigurationException
from torch import nn
from torch.optim import Optimizer
from torch.optim.lr_scheduler import LRScheduler

from rtlab.errors import UserError, one_line
from rtlab.models.targets import check_arguments, import_target

Component = TypeVar("Component")

# Hydra's keys, which are no arguments. rtlab knows by itself what is partial.
_HYDRA_KEYS = ("_target_", "_partial_")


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
        return _make("optimizer", self.optimizer, Optimizer, defaults, parameters)

    def make_scheduler(self, optimizer: Optimizer) -> LRScheduler | None:
        """None for a constant learning rate."""
        if not self.scheduler:
            return None
        return _make("scheduler", self.scheduler, LRScheduler, {}, optimizer)


def make_callbacks(callbacks: Mapping[str, Any], patience: int) -> list[pl.Callback]:
    """New callbacks for one fit, from the `callbacks.` settings and `trainer.patience`."""
    made = []
    for name, settings in callbacks.items():
        if settings is None:
            continue
        defaults = {"patience": patience} if name == "early_stopping" else {}
        made.append(_make(f"callbacks.{name}", settings, pl.Callback, defaults))
    return made


def make_logger(settings: Any) -> Logger:
    """The further logger of `+trainer.logger._target_=`."""
    base: Any = Logger  # abstract, which mypy would not pass as a type
    return _make("trainer.logger", settings, base, {})


def _make(
    setting: str,
    settings: Any,
    base: type[Component],
    defaults: Mapping[str, Any],
    *positional: Any,
) -> Component:
    """An instance of the `_target_`, which is called only if it is a subclass of `base`.

    Of the `defaults`, it gets those that it takes and that the settings do not give.
    """
    if not isinstance(settings, Mapping) or "_target_" not in settings:
        raise UserError(f"{setting} names no class. Add {setting}._target_=MODULE.CLASS")
    target = str(settings["_target_"])
    component_class = import_target(target, f"{setting}._target_")
    if not (isinstance(component_class, type) and issubclass(component_class, base)):
        raise UserError(
            f"{setting}._target_={target} must be a subclass of {base.__module__}.{base.__name__}."
        )

    accepted = inspect.signature(component_class).parameters
    arguments = {name: value for name, value in defaults.items() if name in accepted}
    arguments |= {name: value for name, value in settings.items() if name not in _HYDRA_KEYS}
    check_arguments(component_class, positional, arguments, f"{setting} ({target})")
    try:
        return component_class(*positional, **arguments)
    except (MisconfigurationException, ValueError, TypeError, KeyError, ImportError) as error:
        raise UserError(f"{setting} ({target}) refuses its settings: {one_line(error)}") from None
