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
from rtlab.commands.sweep import Job, recover, run_job


def _work(jobs: list[Job], parent: str, total: int, config: DictConfig) -> Job:
    with killable(), rare_collections():
        return run_job(jobs[config["job"]], parent, total)


def launch(
    composer: Composer, words: Sequence[str], folder: Path, parent: str, total: int, jobs: list[Job]
) -> list[Job]:
    """The jobs carry their own settings, so Hydra passes each only its place in the list."""
    config = composer.config(words, RunMode.MULTIRUN)
    with open_dict(config):
        config.hydra.sweep.dir = str(folder / ".launcher").replace("${", r"\${")
        config.hydra.overrides.hydra = [
            *config.hydra.overrides.hydra,
            f"hydra.sweep.dir={_quoted(config.hydra.sweep.dir)}",
        ]
    context = HydraContext(config_loader=composer.loader, callbacks=Callbacks(config))
    launcher = Plugins.instance().instantiate_launcher(
        context, partial(_work, jobs, parent, total), config
    )
    try:
        returns = launcher.launch([[f"+job={index}"] for index in range(len(jobs))], jobs[0].number)
    except Exception as error:  # a worker was killed, or the cluster refused or cancelled a job
        reason = (
            f"The launcher lost it: {type(error).__name__}: {' '.join(str(error).split())[:300]}"
        )
        return [recover(job, parent, reason) for job in jobs]
    return [own.return_value for own in returns]


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
