"""One run of a command, as a job of Hydra's.

`hydra.main` would print every override above a job's error, and a password with them.
"""

from collections.abc import Callable
from contextlib import chdir
from functools import partial
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from hydra.core.utils import configure_log, run_job
from hydra.types import RunMode
from omegaconf import DictConfig, ListConfig

from rtlab.cli.callbacks import Callbacks
from rtlab.cli.composing import Composer, place, resolved, settings_of
from rtlab.config.schema import Settings
from rtlab.errors import UserError
from rtlab.runtime import console
from rtlab.tracking.run_folder import RunFolder, removed_if_empty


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
    task = partial(_task, partial(start, settings), errors)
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


def where_it_was_started() -> chdir:
    """Inside a job, undo `hydra.job.chdir`, which would give each run a store of its own."""
    return chdir(HydraConfig.get().runtime.cwd)


def refuse_launcher(config: DictConfig) -> None:
    """Hydra would ignore it, and work meant for a cluster would run on its login node."""
    launcher = config.hydra.runtime.choices["hydra/launcher"]
    if launcher != "basic":
        raise UserError(
            f"hydra/launcher={launcher} launches only the jobs of a sweep, so this would run "
            "here. Add -m to the command, also for one job. To run here, add hydra/launcher=basic."
        )


def _task(start: Callable[[], int], errors: list[Exception], _: DictConfig) -> int:
    """Hydra and its callbacks see an error, and `errors` keeps it to be raised after them."""
    try:
        with where_it_was_started():
            return start()
    except Exception as error:
        errors.append(error)
        raise
