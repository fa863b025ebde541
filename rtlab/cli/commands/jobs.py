"""One job of a sweep: a training run that fails alone and is not done twice."""

import math
import shutil
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from rtlab.cli.commands.steps.planning import job_key
from rtlab.cli.commands.train import train
from rtlab.config.schema import Settings
from rtlab.runtime import console
from rtlab.sweeps.jobs import Job, attempt
from rtlab.tracking.run import Run
from rtlab.tracking.run_folder import RUN_FILES, RunFolder, is_whole, read_metrics, run_id_of
from rtlab.tracking.store import Store
from rtlab.trials.loading import answered_trials


def run_job(job: Job, parent: str, total: int) -> Job:
    """Do one of the `total` jobs of the sweep whose run id is `parent`, and print its line.

    Returns the job with its outcome, and never raises for a fault of the job's own.
    """
    with console.silenced():
        job = attempt(job, partial(_reuse_or_train, job, parent))
    console.say(job.line(total))
    return job


def with_earlier_outcome(job: Job, parent: str) -> Job:
    """The job as "finished before" if a run has done it, so that it need not be launched.

    Any fault is left for the job itself to meet and report.
    """
    with suppress(Exception), console.silenced():
        return _reused(job, parent) or job
    return job


def _reuse_or_train(job: Job, parent: str) -> Job:
    reused = _reused(job, parent)  # by now, an earlier try of it may have finished
    if reused:
        return reused
    trained = train(job.settings, job.command, parent, job.name)
    return _finished(job, "finished", trained.run_id)


def _reused(job: Job, parent: str) -> Job | None:
    run_id = _adopt_finished_run(job.settings, parent)
    return _finished(job, "finished before", run_id) if run_id else None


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


def _finished(job: Job, status: str, run_id: str) -> Job:
    score = read_metrics(job.folder).get(job.settings.metric, math.nan)
    return replace(job, status=status, run_id=run_id, score=score)
