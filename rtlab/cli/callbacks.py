"""The callbacks of `hydra.callbacks`, called as Hydra calls them."""

import warnings
from typing import Any, cast

from hydra.core.config_loader import ConfigLoader
from hydra.errors import HydraException
from hydra.types import HydraContext
from hydra.utils import instantiate
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException

from rtlab.cli.composing import resolving
from rtlab.errors import UserError, one_line


class Callbacks:
    """Passes each event to every callback: an end in reverse order. A failure only warns."""

    def __init__(self, config: DictConfig) -> None:
        with resolving(config):
            self.callbacks = [_make(name, node) for name, node in config.hydra.callbacks.items()]

    def context(self, loader: ConfigLoader) -> HydraContext:
        """What a launcher needs to compose each job and to tell these callbacks of it."""
        return HydraContext(loader, cast(Any, self))

    def notify(self, event: str, **arguments: Any) -> None:
        """Call the method `event`, such as "on_run_start", of each."""
        in_order = self.callbacks[::-1] if event.endswith("_end") else self.callbacks
        for callback in in_order:
            try:
                getattr(callback, event)(**arguments)
            except Exception as error:
                method = f"{type(callback).__name__}.{event}"
                warnings.warn(f"{method} raised {type(error).__name__}: {error}", stacklevel=1)

    def on_job_start(self, **arguments: Any) -> None:
        """Hydra calls this where the job runs."""
        self.notify("on_job_start", **arguments)

    def on_job_end(self, **arguments: Any) -> None:
        """Hydra calls this where the job ran, also if it failed."""
        self.notify("on_job_end", **arguments)


def _make(name: str, node: Any) -> Any:
    if not isinstance(node, DictConfig) or "_target_" not in node:
        raise UserError(f"hydra.callbacks.{name} needs a `_target_`, which names its class.")
    try:
        return instantiate(node)
    except (HydraException, OmegaConfBaseException) as error:
        reason = one_line(error).partition(", set env var")[0]
        raise UserError(f"hydra.callbacks.{name} cannot be made: {reason}") from None
