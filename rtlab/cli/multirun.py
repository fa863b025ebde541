"""`-m` and `sweeps=NAME`: compose every job of a sweep, and hand them to `rtlab.sweeps`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from hydra.types import RunMode
from omegaconf import DictConfig

from rtlab.cli.arguments import Call
from rtlab.cli.commands import Command, CommandFunction
from rtlab.cli.composing import Composer, in_hydra_grammar, place, quoted, resolved, settings_of
from rtlab.cli.explaining import OTHER_SWEEPER
from rtlab.cli.hydra_job import begin
from rtlab.config.overrides import is_hydras, key_of, literal
from rtlab.config.parse import plain
from rtlab.config.schema import RESULT_KEYS
from rtlab.errors import ImpossibleError, UserError, counted
from rtlab.runtime import console
from rtlab.runtime.files import absolute
from rtlab.sweeps.jobs import Job, attempt
from rtlab.sweeps.launching import Launcher
from rtlab.sweeps.planning import (
    Axis,
    SweepPlan,
    default_folder,
    default_subdir,
    fixed_overrides,
    read_axis,
    sweep_key,
    varies,
)
from rtlab.tracking.run_folder import RunFolder

# The overrides that control the sweep, and mean nothing to one job.
_SWEEP_OVERRIDES = ("sweeps=", "search.", "metric=")


def config_of_one_run(call: Call, composer: Composer) -> DictConfig | None:
    """None if -m, `sweeps=` or `hydra.mode` asks for many, be it typed or in a file."""
    names_a_sweep = any(override.lstrip("+").startswith("sweeps=") for override in call.overrides)
    if call.multirun or names_a_sweep:
        return None
    try:
        config = composer.config(call.overrides)
    except UserError:
        with suppress(UserError):  # "seed=0,1" composes only for many
            if _asks_for_many(composer.config(call.overrides, RunMode.MULTIRUN)):
                return None
        raise
    return None if _asks_for_many(config) else config


def _asks_for_many(config: DictConfig) -> bool:
    has_sweep_file = bool(config.hydra.runtime.choices.get("sweeps"))
    return has_sweep_file or config.hydra.mode == RunMode.MULTIRUN


def multirun(command: Command, function: CommandFunction, call: Call, composer: Composer) -> int:
    """Call `function` once a job, and return the exit code, which is 1 if a job has failed."""
    if not command.can_sweep:
        raise UserError(f"`rtlab {command.name}` runs once. Add hydra.mode=RUN.")
    jobs = JobComposer(command, call, composer)
    run_job = partial(_call_for_job, function, jobs.shared_call())
    with jobs.launcher() as launcher:
        if command.name == "train":
            from rtlab.cli.commands.evaluate import add_report
            from rtlab.sweeps.sweep import run_sweep  # only trainings are ranked, and resume

            return run_sweep(launcher, run_job, add_report, call.line())
        return _repeat(launcher, run_job)


def _repeat(launcher: Launcher, run_job: CommandFunction) -> int:
    """The jobs of any other command are runs of their own."""
    plan = launcher.plan
    total = plan.total

    def finish(job: Job) -> Job:
        console.say(f"[{job.number}/{total}] {job.name}", "bold")
        run_job(job)
        return replace(job, status="finished")

    waiting = [job for job in plan.jobs if job.status == "waiting"]
    launched = launcher.launch(lambda job: attempt(job, partial(finish, job)), waiting)

    impossible = [job for job in plan.jobs if job.status == "impossible"]
    console.say(f"{counted(total, 'job')}, in {plan.folder}", "bold")
    for job in sorted([*launched, *impossible], key=lambda job: job.number):
        console.say(job.line(total))
    has_failed = any(job.status == "failed" for job in launched)
    return 1 if has_failed else 0


def _call_for_job(function: CommandFunction, shared: Call, job: Job, **keywords: Any) -> None:
    function(
        job.settings, replace(shared, overrides=[*shared.overrides, *job.overrides]), **keywords
    )


class JobComposer:
    """Composes the jobs of a sweep. A mistake in any job of a grid is a UserError here."""

    def __init__(self, command: Command, call: Call, composer: Composer) -> None:
        self.command = command
        self.call = call
        self.composer = composer
        self.shared_overrides, axes = self._read_axes()
        self._numbers_by_folder: dict[Path, int] = {}

        config = self._config([], number=1)
        settings = settings_of(config)
        folder = self._folder(config, sweep_key(settings, axes))
        file = config.hydra.runtime.choices.get("sweeps")
        self.plan = SweepPlan(replace(settings, output_dir=str(folder)), axes, self._job, file)
        self.plan.check()

    @contextmanager
    def launcher(self) -> Iterator[Launcher]:
        """The launcher of the jobs, between Hydra's callbacks for the whole sweep."""
        folder = literal(self.plan.folder)
        config = self.composer.config(self.shared_overrides, RunMode.MULTIRUN)
        config.hydra.mode = RunMode.MULTIRUN
        config.hydra.sweep.dir = folder
        # As overrides too, since Hydra composes each job anew from those.
        config.hydra.overrides.hydra += ["hydra.mode=MULTIRUN", f"hydra.sweep.dir={quoted(folder)}"]

        callbacks = begin(config)
        context = callbacks.context(self.composer.loader)
        launcher = Launcher(self.plan, config, context, self._hydra_overrides)
        arguments = {"config": config, "config_name": self.composer.files.primary}
        callbacks.notify("on_multirun_start", **arguments)
        launcher.wait_for_earlier_start()
        yield launcher
        callbacks.notify("on_multirun_end", **arguments)

    def shared_call(self) -> Call:
        """The call that repeats a job, once it has the job's own overrides.

        It leaves out the sweep's file, unless that bears on the result.
        """
        overrides = [
            override for override in self.shared_overrides if not _controls_sweep(override)
        ]
        if self.plan.file:
            with_file = plain(self.plan.settings, RESULT_KEYS)
            if with_file != plain(self.composer.settings(overrides), RESULT_KEYS):
                overrides = [*self.shared_overrides, "search.trials=0"]
        return replace(self.call, overrides=overrides, multirun=False)

    def _read_axes(self) -> tuple[list[str], dict[str, Axis]]:
        """The overrides that all jobs share, and the axis of each setting that varies.

        The command line wins over the sweep's file.
        """
        loader = self.composer.loader
        typed_axes = {
            key_of(override): read_axis(override, loader) for override in self.call.overrides
        }

        config = self.composer.config(fixed_overrides(typed_axes.values()), RunMode.MULTIRUN)
        if config.hydra.runtime.choices["hydra/sweeper"] != "basic":
            raise UserError(OTHER_SWEEPER)
        file_axes = {}
        for key, value in (config.hydra.sweeper.params or {}).items():
            file_axes[key.lstrip("+")] = read_axis(f"{key}={value}", loader)

        axes = file_axes | typed_axes
        varying_axes = {key: axis for key, axis in axes.items() if varies(axis)}
        return fixed_overrides(axes.values()), varying_axes

    def _job(self, number: int, overrides: Sequence[str]) -> Job:
        """The job with an override of each axis: "waiting", or else "impossible"."""
        config = self._config(overrides, number)
        name = " ".join(overrides) or self.plan.settings.title
        config.hydra.sweep.dir = literal(self.plan.folder)
        place(config, self._job_folder(config, number, name))
        job = Job(number, name, list(overrides), settings_of(config))
        try:
            self.command.check(job.settings)
        except ImpossibleError as error:
            return job.stopped_by(error)
        return job

    def _config(self, job_overrides: Sequence[str], number: int) -> DictConfig:
        config = self.composer.config([*self.shared_overrides, *job_overrides])
        config.hydra.mode = RunMode.MULTIRUN
        config.hydra.job.num = number - 1  # Hydra counts from 0
        config.hydra.job.id = str(number - 1)
        return config

    def _folder(self, config: DictConfig, key: str) -> Path:
        """Only trainings resume, so only their sweep has the same folder each time."""
        output_dir = self.composer.output_dir(config, RunMode.MULTIRUN)
        if self.command.name == "train":
            return RunFolder(output_dir or default_folder(key), "sweep").path
        return RunFolder(output_dir, self.command.name).path

    def _job_folder(self, config: DictConfig, number: int, name: str) -> Path:
        subdir = resolved(config, "hydra.sweep.subdir") or default_subdir(number, name)
        folder = absolute(self.plan.folder / str(subdir))
        first_number = self._numbers_by_folder.setdefault(folder, number)
        if first_number != number or self.plan.folder not in folder.parents:
            raise UserError(
                f"hydra.sweep.subdir gives job {number} the folder {folder}. Each job needs its "
                "own, inside the sweep's: put ${hydra.job.num} into it."
            )
        return folder

    def _hydra_overrides(self, job: Job) -> list[str]:
        """Hydra adds the overrides of its own settings itself."""
        overrides = [
            override
            for override in (*self.shared_overrides, *job.overrides)
            if not is_hydras(override)
        ]
        subdir = literal(job.folder.relative_to(self.plan.folder))
        return [*map(in_hydra_grammar, overrides), f"hydra.sweep.subdir={quoted(subdir)}"]


def _controls_sweep(override: str) -> bool:
    if is_hydras(override):
        return key_of(override) != "hydra.searchpath"
    return override.lstrip("+").startswith(_SWEEP_OVERRIDES)
