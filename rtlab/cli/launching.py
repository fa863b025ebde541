"""Hand a sweep's jobs to one of Hydra's launchers."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, open_dict

from rtlab.cli.composing import Composer
from rtlab.cli.process import killable, rare_collections
from rtlab.commands.jobs import Job, recover, run_job
from rtlab.errors import one_line

_MOST_REASON_CHARACTERS = 300  # a cluster's error may hold a whole log


def launch(
    composer: Composer,
    words: Sequence[str],
    folder: Path,
    parent_id: str,
    total: int,
    jobs: list[Job],
) -> list[Job]:
    """Run `jobs` on the launcher that `words` choose, and return them with their outcomes.

    `folder`, the MLflow run `parent_id` and the `total` of jobs are those of the whole sweep.
    """
    config = composer.config(words, RunMode.MULTIRUN)
    _set_launcher_folder(config, folder / ".launcher")
    context = HydraContext(config_loader=composer.loader, callbacks=Callbacks(config))
    task = partial(_run_in_worker, jobs, parent_id, total)
    launcher = Plugins.instance().instantiate_launcher(context, task, config)

    # The jobs carry their own settings, so Hydra passes each only its place in the list.
    overrides = [[f"+job={index}"] for index in range(len(jobs))]
    try:
        outcomes = launcher.launch(overrides, jobs[0].number)
    except Exception as error:  # a worker was killed, or the cluster refused or cancelled a job
        detail = one_line(error)[:_MOST_REASON_CHARACTERS]
        reason = f"The launcher lost it: {type(error).__name__}: {detail}"
        return [recover(job, parent_id, reason) for job in jobs]
    return [outcome.return_value for outcome in outcomes]


def _run_in_worker(jobs: list[Job], parent_id: str, total: int, config: DictConfig) -> Job:
    job = jobs[config["job"]]
    with killable(), rare_collections():
        return run_job(job, parent_id, total)


def _set_launcher_folder(config: DictConfig, folder: Path) -> None:
    """Set it as an override too, since Hydra composes each job's config anew from those."""
    with open_dict(config):
        config.hydra.sweep.dir = str(folder).replace("${", r"\${")  # a name, no interpolation
        override = f"hydra.sweep.dir={_quoted(config.hydra.sweep.dir)}"
        config.hydra.overrides.hydra = [*config.hydra.overrides.hydra, override]


def _quoted(text: str) -> str:
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return f'"{escaped}"'
