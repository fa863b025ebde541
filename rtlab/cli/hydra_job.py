"""One run of a command as a Hydra job, with Hydra's logging and callbacks.

`hydra.main` itself would print every override above a job's error, and a password with them.
"""

import warnings
from collections.abc import Callable
from contextlib import chdir
from functools import partial
from pathlib import Path
from typing import Any, cast

from hydra.core.config_loader import ConfigLoader
from hydra.core.utils import configure_log, run_job
from hydra.errors import HydraException
from hydra.types import HydraContext, RunMode
from hydra.utils import instantiate
from omegaconf import DictConfig, ListConfig
from omegaconf.errors import OmegaConfBaseException

from rtlab.cli.composing import Composer, place, resolved, resolving, settings_of
from rtlab.config.schema import Settings
from rtlab.errors import UserError, one_line
from rtlab.runtime import console
from rtlab.tracking.run_folder import RunFolder, removed_if_empty


class Callbacks:
    """The callbacks of `hydra.callbacks`, called as Hydra calls them. A failure only warns."""

    def __init__(self, config: DictConfig) -> None:
        with resolving(config):
            self.callbacks = [
                _make_callback(name, node) for name, node in config.hydra.callbacks.items()
            ]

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


def run_once(
    start: Callable[[Settings], int],
    config: DictConfig,
    composer: Composer,
    folder_kind: str | None,
) -> int:
    """Call `start` between Hydra's callbacks, and return its exit code.

    `folder_kind` is that of the command's run folder, or None if it writes none.
    """
    refuse_launcher(config)
    folder = Path.cwd()
    if folder_kind:
        folder = RunFolder(composer.output_dir(config, RunMode.RUN), folder_kind).path
    place(config, folder)
    config.hydra.mode = RunMode.RUN
    settings = settings_of(config)

    callbacks = begin(config)
    config_name = composer.files.primary
    errors: list[Exception] = []
    task = partial(_task, partial(start, settings), Path.cwd(), errors)
    with removed_if_empty(folder):
        callbacks.notify("on_run_start", config=config, config_name=config_name)
        ended = run_job(task, config, "hydra.run.dir", None, callbacks.context(composer.loader))
        callbacks.notify("on_run_end", config=config, config_name=config_name, job_return=ended)
    if errors:
        raise errors[0]
    return ended.return_value


def begin(config: DictConfig) -> Callbacks:
    """Set up Hydra's own logging and make its callbacks."""
    verbose = config.hydra.verbose
    if not isinstance(verbose, bool | str | ListConfig):
        raise UserError(f"hydra.verbose must be true, false or loggers' names, but is {verbose}.")
    configure_log(config.hydra.hydra_logging, verbose)
    if resolved(config, "hydra.job.chdir"):
        console.notice(
            "hydra.job.chdir moves only Hydra's callbacks. "
            "rtlab stays here, with its store and its cache."
        )
    return Callbacks(config)


def refuse_launcher(config: DictConfig) -> None:
    """Hydra would ignore it, and work meant for a cluster would run on its login node."""
    launcher = config.hydra.runtime.choices["hydra/launcher"]
    if launcher != "basic":
        raise UserError(
            f"hydra/launcher={launcher} launches only the jobs of a sweep, so this would run "
            "here. Add -m to the command, also for one job. To run here, add hydra/launcher=basic."
        )


def _task(start: Callable[[], int], folder: Path, errors: list[Exception], _: DictConfig) -> int:
    """Hydra and its callbacks see an error, and `errors` keeps it to be raised after them.

    It runs in `folder`, since `hydra.job.chdir` would give each run a store of its own.
    """
    try:
        with chdir(folder):
            return start()
    except Exception as error:
        errors.append(error)
        raise


def _make_callback(name: str, node: Any) -> Any:
    if not isinstance(node, DictConfig) or "_target_" not in node:
        raise UserError(f"hydra.callbacks.{name} needs a `_target_`, which names its class.")
    try:
        return instantiate(node)
    except (HydraException, OmegaConfBaseException) as error:
        reason = one_line(error).partition(", set env var")[0]
        raise UserError(f"hydra.callbacks.{name} cannot be made: {reason}") from None
