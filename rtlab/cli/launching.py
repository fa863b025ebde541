"""Hand a sweep's jobs to one of Hydra's launchers, so that a lost job costs only itself."""

import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import replace
from functools import partial

from hydra.core.plugins import Plugins
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from rtlab.cli.grammar import as_override, literal, quoted
from rtlab.cli.planning import SweepPlan
from rtlab.cli.running import begin, where_it_was_started
from rtlab.cli.tickets import Tickets
from rtlab.config.overrides import is_hydras
from rtlab.errors import UserError
from rtlab.runtime import console
from rtlab.runtime.files import remove
from rtlab.runtime.process import killable, rare_collections
from rtlab.sweeps.jobs import Job
from rtlab.tracking.address import quoted_error
from rtlab.tracking.run_folder import removed_if_empty

Work = Callable[[Job], Job]  # returns the job with its outcome, and raises for no fault of its own

_JOB_VARIABLE = "RTLAB_JOB"  # tells a worker the number of its job
_UNRECORDED = "Its worker was stopped, or could not write to the sweep's folder."
_SUBMITIT_DEFAULT_FOLDER = "${hydra.sweep.dir}/.submitit/%j"


class Launcher:
    """The launcher that a sweep's words choose, with Hydra's callbacks around its jobs."""

    def __init__(self, plan: SweepPlan) -> None:
        self.plan = plan
        self.folder = plan.folder / ".launcher"
        self.config = _master_config(plan)
        self.callbacks = begin(self.config)
        self.is_slurm = self.config.hydra.launcher._target_.endswith(".SlurmLauncher")

    @contextmanager
    def multirun(self) -> Iterator[None]:
        """The whole sweep. On a cluster, it first waits for what an earlier start has left."""
        arguments = {"config": self.config, "config_name": self.plan.composer.files.primary}
        self.callbacks.notify("on_multirun_start", **arguments)
        if self.is_slurm:
            from rtlab.sweeps.slurm import wait_for_earlier_start

            wait_for_earlier_start(self.folder)
        yield
        self.callbacks.notify("on_multirun_end", **arguments)

    def launch(self, work: Work, jobs: list[Job]) -> list[Job]:
        """Do `work` on each job, and return them in their order with their outcomes."""
        batch_size = self.config.hydra.sweeper.max_batch_size or len(jobs)
        outcomes = []
        for first in range(0, len(jobs), batch_size):
            outcomes += self._launch_batch(work, jobs[first : first + batch_size])
        return outcomes

    def _launch_batch(self, work: Work, jobs: list[Job]) -> list[Job]:
        """The tickets stay if this is stopped, since a cluster's jobs go on."""
        tickets = Tickets(self.folder / f"jobs_{uuid.uuid4().hex[:8]}", jobs[0].settings.tracking)
        for job in jobs:
            tickets.issue(job)

        with ExitStack() as stack:
            for job in jobs:
                stack.enter_context(removed_if_empty(job.folder))
            groups = [jobs]
            while groups:
                groups += self._launch_group(work, groups.pop(0), tickets)

        outcomes = [tickets.outcome(job.number) or job for job in jobs]
        remove(tickets.folder)
        return outcomes

    def _launch_group(self, work: Work, jobs: list[Job], tickets: Tickets) -> list[list[Job]]:
        """Launch once, and return the groups that have to be launched again.

        When a worker on this machine is killed, its launcher ends or abandons the others. So each
        job that had begun is tried alone, and those that had not are tried together.
        """
        reasons = self._hand_over(partial(_in_worker, work, tickets), jobs)
        lost = [job for job in jobs if tickets.outcome(job.number) is None]
        has_worked = any(tickets.has_begun(job.number) for job in jobs)
        if has_worked and len(jobs) > 1 and not self.is_slurm:
            groups = [[job] for job in lost if tickets.has_begun(job.number)]
            groups.append([job for job in lost if not tickets.has_begun(job.number)])
            return [group for group in groups if group]

        for job in lost:
            failed = replace(job, status="failed", reason=reasons[job.number] or _UNRECORDED)
            tickets.close(failed)
            console.say(failed.line(self.plan.total), "red")
        return []

    def _hand_over(self, task: Callable[[DictConfig], float], jobs: list[Job]) -> dict[int, str]:
        """Wait for the launcher, and return by number what to say of a job that was lost."""
        launch = partial(self._call_hydra, task, jobs)
        if self.is_slurm:
            from rtlab.sweeps.slurm import see_through

            reasons = see_through(launch, len(jobs), self.folder)
        else:
            reasons = [launch()] * len(jobs)
        return {job.number: reason for job, reason in zip(jobs, reasons, strict=True)}

    def _call_hydra(self, task: Callable[[DictConfig], float], jobs: list[Job]) -> str:
        """Return why the launcher broke down, if it did."""
        context = self.callbacks.context(self.plan.composer.loader)
        try:
            launcher = Plugins.instance().instantiate_launcher(context, task, self.config)
            with self._share_of_cores():
                launcher.launch([self._overrides(job) for job in jobs], jobs[0].number - 1)
        except Exception as error:  # a worker was killed, or the cluster refused or lost a job
            return f"The launcher lost it: {type(error).__name__}: {quoted_error(error)}"
        return ""

    def _share_of_cores(self) -> AbstractContextManager[None]:
        """For joblib's jobs. It knows nothing of SLURM, and gives each all of OMP_NUM_THREADS."""
        from rtlab.runtime.parallel import cores, on_cores

        job_count = self.config.hydra.launcher.get("n_jobs")
        if not isinstance(job_count, int) or job_count in (0, 1):
            return nullcontext()
        if job_count < 0:  # about a job a core
            return on_cores(1)
        return on_cores(max(1, cores() // job_count))

    def _overrides(self, job: Job) -> list[str]:
        """From these Hydra composes the config that its callbacks see. It adds its own words."""
        words = [word for word in (*self.plan.shared_words, *job.words) if not is_hydras(word)]
        subdir = job.folder.relative_to(self.plan.folder)
        return [
            *[as_override(word) for word in words],
            f"hydra.sweep.subdir={quoted(literal(subdir))}",
            f"++hydra.job.env_set.{_JOB_VARIABLE}={job.number}",
        ]


def _master_config(plan: SweepPlan) -> DictConfig:
    """The folder is set as an override too, since Hydra composes each job anew from those."""
    config = plan.composer.config(plan.shared_words, RunMode.MULTIRUN)
    config.hydra.mode = RunMode.MULTIRUN
    config.hydra.sweep.dir = literal(plan.folder)
    config.hydra.overrides.hydra.append("hydra.mode=MULTIRUN")
    config.hydra.overrides.hydra.append(f"hydra.sweep.dir={quoted(literal(plan.folder))}")

    batch_size = config.hydra.sweeper.max_batch_size
    if batch_size is not None and batch_size < 1:
        raise UserError(f"hydra.sweeper.max_batch_size must be from 1, but is {batch_size}.")

    options = OmegaConf.to_container(config.hydra.launcher)
    if isinstance(options, dict) and options.get("submitit_folder") == _SUBMITIT_DEFAULT_FOLDER:
        config.hydra.launcher.submitit_folder = "${hydra.sweep.dir}/.launcher/.submitit/%j"
    return config


def _in_worker(work: Work, tickets: Tickets, _: DictConfig) -> float:
    """Do the job. Hydra's callbacks get its score, or an error if it has failed."""
    number = int(os.environ[_JOB_VARIABLE])
    with killable(), rare_collections(), where_it_was_started(), tickets.lock(number):
        job = tickets.outcome(number) or work(tickets.take(number))
        tickets.close(job)
    if job.reason:
        raise UserError(job.reason)
    return job.score
