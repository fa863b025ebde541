"""One job of a sweep: a training run that fails alone and is not done twice."""

import math
import shutil
import traceback
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from rtlab import console
from rtlab.commands.steps.data import answered_trials
from rtlab.commands.steps.folder import RUN_FILES, RunFolder, is_whole, read_metrics, run_id_of
from rtlab.commands.steps.planning import job_key
from rtlab.commands.train import train
from rtlab.config.schema import Settings
from rtlab.errors import ImpossibleError, UserError
from rtlab.evaluation.wording import number
from rtlab.tracking.run import Run
from rtlab.tracking.store import Store


@dataclass(frozen=True)
class Job:
    """A job's settings, and what became of it.

    `status` is "waiting", "finished", "finished before", "impossible" or "failed", and `reason`
    explains the last two. `settings` is None where they do not go together. A job that has
    finished has a `run_id`, and its value of the sweep's metric as `score`.
    """

    number: int
    name: str
    command: str
    settings: Settings | None = None
    status: str = "waiting"
    reason: str = ""
    run_id: str = ""
    score: float = math.nan

    @property
    def folder(self) -> Path:
        """Its run folder, which it has once the sweep has launched it."""
        assert self.settings and self.settings.output_dir
        return Path(self.settings.output_dir)

    def line(self, total: int) -> str:
        """Such as "[2/8] seed=1: finished, val/r_partial 0.12"."""
        text = f"[{self.number}/{total}] {self.name}: {self.status}"
        if self.settings and self.run_id:
            metric = self.settings.metric
            text += f", {metric} {number(self.score, metric)}"
        if self.reason:
            text += f". {self.reason}"
        return text


def run_job(job: Job, parent: str, total: int) -> Job:
    """Do one of the `total` jobs of the sweep whose run id is `parent`, and print its line.

    Returns the job with its outcome, and never raises for a fault of the job's own.
    """
    assert job.settings
    try:
        with console.silenced():
            job = _reuse_or_train(job, job.settings, parent)
    except Exception as error:
        is_bug = not isinstance(error, UserError | OSError)
        if is_bug:
            traceback.print_exc()
        job = _stopped_by(job, error)
    console.say(job.line(total))
    return job


def recover(job: Job, parent: str, reason: str) -> Job:
    """The outcome of a job whose launcher broke down: finished if the store says so, or failed."""
    if job.settings:
        with suppress(UserError), console.silenced():
            run_id = _adopt_finished_run(job.settings, parent)
            if run_id:
                return _finished(job, job.settings.metric, "finished", run_id)
    return replace(job, status="failed", reason=reason)


def _reuse_or_train(job: Job, settings: Settings, parent: str) -> Job:
    earlier_id = _adopt_finished_run(settings, parent)
    if earlier_id:
        return _finished(job, settings.metric, "finished before", earlier_id)
    trained = train(settings, job.command, parent, job.name)
    return _finished(job, settings.metric, "finished", trained.run_id)


def _adopt_finished_run(settings: Settings, parent: str) -> str | None:
    """The id of a run that has done this job, if there is one.

    Its files are put into the job's folder, and it becomes a child of this sweep.
    """
    store = Store(settings.tracking)
    cache_dir = Path(settings.cache_dir)
    trials = answered_trials(settings.data, cache_dir, settings.task)
    for run in store.search({"rtlab.job": job_key(settings, trials)}):
        run_id = run.info.run_id
        folder = RunFolder(settings.output_dir, "train")
        if run_id_of(folder.path) != run_id:
            stored = store.files(run, RUN_FILES, cache_dir)
            if not is_whole(stored):
                continue
            with folder.staging() as stage:
                shutil.copytree(stored, stage, dirs_exist_ok=True)
        if run.data.tags.get("mlflow.parentRunId") != parent:
            Run(store, run_id).describe(tags={"mlflow.parentRunId": parent})
        return run_id
    return None


def _finished(job: Job, metric: str, status: str, run_id: str) -> Job:
    score = read_metrics(job.folder).get(metric, math.nan)
    return replace(job, status=status, run_id=run_id, score=score)


def _stopped_by(job: Job, error: Exception) -> Job:
    status = "impossible" if isinstance(error, ImpossibleError) else "failed"
    on_one_line = " ".join(str(error).split())
    return replace(job, status=status, reason=on_one_line or type(error).__name__)
