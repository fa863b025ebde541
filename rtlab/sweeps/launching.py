"""Hand a sweep's jobs to one of Hydra's launchers, so that a lost job costs only itself."""

import os
import uuid
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, chdir, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path

from hydra.core.plugins import Plugins
from hydra.types import HydraContext
from omegaconf import DictConfig, OmegaConf

from rtlab.errors import UserError
from rtlab.runtime import console
from rtlab.runtime.files import remove
from rtlab.runtime.process import killable, rare_collections, tune_process, worker_options
from rtlab.sweeps.jobs import Job, JobStates
from rtlab.sweeps.planning import SweepPlan
from rtlab.tracking.address import quoted_error
from rtlab.tracking.run_folder import removed_if_empty

Work = Callable[[Job], Job]  # returns the job with its outcome, and raises for no fault of its own

_JOB_VARIABLE = "RTLAB_JOB"  # tells a worker the number of its job
_UNRECORDED = "Its worker was stopped, or could not write to the sweep's folder."
_JOBS_OF_UNLIMITED_LAUNCHER = 2  # for joblib's n_jobs=-1, which names no number
_SUBMITIT_DEFAULT_FOLDER = "${hydra.sweep.dir}/.submitit/%j"


class Launcher:
    """The launcher that `hydra/launcher` chooses.

    Parameters
    ----------
    plan
        The sweep.
    config, context
        Hydra's config of the whole sweep, and its loader and callbacks.
    hydra_overrides
        Gives the overrides, in Hydra's grammar, from which Hydra composes the config of a job
        for its callbacks.
    """

    def __init__(
        self,
        plan: SweepPlan,
        config: DictConfig,
        context: HydraContext,
        hydra_overrides: Callable[[Job], list[str]],
    ) -> None:
        self.plan = plan
        self.config = config
        self.context = context
        self.hydra_overrides = hydra_overrides
        self.folder = plan.folder / ".launcher"
        self.is_slurm = config.hydra.launcher._target_.endswith(".SlurmLauncher")

        options = OmegaConf.to_container(config.hydra.launcher)
        if isinstance(options, dict) and options.get("submitit_folder") == _SUBMITIT_DEFAULT_FOLDER:
            config.hydra.launcher.submitit_folder = "${hydra.sweep.dir}/.launcher/.submitit/%j"
        batch_size = config.hydra.sweeper.max_batch_size
        if batch_size is not None and batch_size < 1:
            raise UserError(f"hydra.sweeper.max_batch_size must be from 1, but is {batch_size}.")

    @property
    def parallel_jobs(self) -> int:
        """How many jobs it runs at the same time."""
        options = self.config.hydra.launcher
        count = options.get("n_jobs", options.get("array_parallelism", 1))  # joblib's, SLURM's
        return count if count > 0 else _JOBS_OF_UNLIMITED_LAUNCHER

    def wait_for_earlier_start(self) -> None:
        """On a cluster, wait for the jobs that an earlier start of the same sweep has left."""
        if self.is_slurm:
            from rtlab.sweeps.slurm import wait_for_earlier_start

            wait_for_earlier_start(self.folder)

    def launch(self, work: Work, jobs: list[Job]) -> list[Job]:
        """Do `work` on each job, and return them in their order with their outcomes."""
        batch_size = self.config.hydra.sweeper.max_batch_size or len(jobs)
        outcomes = []
        for first in range(0, len(jobs), batch_size):
            outcomes += self._launch_batch(work, jobs[first : first + batch_size])
        return outcomes

    def _launch_batch(self, work: Work, jobs: list[Job]) -> list[Job]:
        """The job states stay if this is stopped, since a cluster's jobs go on."""
        states = JobStates(self.folder / f"jobs_{uuid.uuid4().hex[:8]}", jobs[0].settings.tracking)
        for job in jobs:
            states.submit(job)

        with ExitStack() as stack:
            for job in jobs:
                stack.enter_context(removed_if_empty(job.folder))
            groups = [jobs]
            while groups:
                groups += self._launch_group(work, groups.pop(0), states)

        outcomes = [states.outcome(job.number) or job for job in jobs]
        remove(states.folder)
        return outcomes

    def _launch_group(self, work: Work, jobs: list[Job], states: JobStates) -> list[list[Job]]:
        """Launch once, and return the groups that have to be launched again.

        When a worker on this machine is killed, its launcher ends or abandons the others. So each
        job that had begun is tried alone, and those that had not are tried together.
        """
        reasons = self._launch_and_wait(partial(_in_worker, work, states, Path.cwd()), jobs)
        lost = [job for job in jobs if states.outcome(job.number) is None]
        has_worked = any(states.has_begun(job.number) for job in jobs)
        if has_worked and len(jobs) > 1 and not self.is_slurm:
            groups = [[job] for job in lost if states.has_begun(job.number)]
            groups.append([job for job in lost if not states.has_begun(job.number)])
            return [group for group in groups if group]

        for job in lost:
            failed = replace(job, status="failed", reason=reasons[job.number] or _UNRECORDED)
            states.record(failed)
            console.say(failed.line(self.plan.total), "red")
        return []

    def _launch_and_wait(
        self, task: Callable[[DictConfig], float], jobs: list[Job]
    ) -> dict[int, str]:
        """Wait for the launcher, and return by number what to say of a job that was lost."""
        launch = partial(self._call_hydra, task, jobs)
        if self.is_slurm:
            from rtlab.sweeps.slurm import launch_and_wait

            reasons = launch_and_wait(launch, len(jobs), self.folder)
        else:
            reasons = [launch()] * len(jobs)
        return {job.number: reason for job, reason in zip(jobs, reasons, strict=True)}

    def _call_hydra(self, task: Callable[[DictConfig], float], jobs: list[Job]) -> str:
        """Return why the launcher broke down, if it did."""
        try:
            launcher = Plugins.instance().instantiate_launcher(self.context, task, self.config)
            if hasattr(launcher, "joblib"):  # the arguments of joblib.Parallel
                launcher.joblib |= worker_options()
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
        return [*self.hydra_overrides(job), f"++hydra.job.env_set.{_JOB_VARIABLE}={job.number}"]


def _in_worker(work: Work, states: JobStates, folder: Path, _: DictConfig) -> float:
    """Do the job. Hydra's callbacks get its score, or an error if it has failed.

    It runs in `folder`, since `hydra.job.chdir` would give each run a store of its own.
    """
    tune_process()
    number = int(os.environ[_JOB_VARIABLE])
    with killable(), rare_collections(), chdir(folder), states.lock(number):
        job = states.outcome(number) or work(states.begin(number))
        states.record(job)
    if job.reason:
        raise UserError(job.reason)
    return job.score
