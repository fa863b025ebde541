"""One job of a sweep of trainings: it fails alone, and is not done twice."""

import math
import shutil
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from rtlab.errors import Pruned, UserError, counted
from rtlab.runtime import console
from rtlab.sweeps.disk import TRAINED_BY_TAG, WITHOUT_WEIGHTS_TAG, disk_forecast, keep_best_models
from rtlab.sweeps.job_key import job_key
from rtlab.sweeps.jobs import Job, attempt
from rtlab.sweeps.pruning import CURVE_METRIC, Pruner
from rtlab.tasks import make_task
from rtlab.tracking.run import Run, as_markdown
from rtlab.tracking.run_folder import RUN_FILES, RunFolder, is_whole, read_metrics, run_id_of
from rtlab.tracking.store import Store
from rtlab.tracking.weights import share_weights
from rtlab.trials.loading import answered_trials

BEST_TAG = "rtlab.best"  # of a sweep's run: the name of the settings that ranked first


@dataclass(frozen=True)
class JobRunner:
    """Does the `total` jobs of the sweep whose run has the id `parent`. It goes to the workers.

    `train` makes a job's run, and takes the keywords of `rtlab.cli.commands.train.train`.
    `forecasts` has the jobs that say what the sweep will take on disk: by the number of each, how
    many jobs it stands for.
    """

    train: Callable[..., object]
    parent: str
    total: int
    forecasts: Mapping[int, int]

    def __call__(self, job: Job) -> Job:
        """Do the job, print its line, and return it with its outcome. No fault of it is raised."""
        with console.silenced():
            job = attempt(job, partial(self._reuse_or_train, job))
        console.say(job.line(self.total))
        if job.status == "finished":
            with suppress(UserError, OSError):  # a failing store must not cost the job
                self._mind_disk(job)
        return job

    def with_earlier_outcome(self, job: Job) -> Job:
        """The job as "finished before" if a run has done it, so that it need not be launched.

        Any fault is left for the job itself to meet and report.
        """
        with suppress(Exception), console.silenced():
            return self._reused(job) or job
        return job

    def _mind_disk(self, job: Job) -> None:
        if job.number in self.forecasts:
            console.say(disk_forecast(job, self.forecasts[job.number]))
        if job.settings.search.keep_models:
            run = Run(Store(job.settings.tracking), job.run_id)
            run.describe(tags={TRAINED_BY_TAG: self.parent})
            keep_best_models(job.settings, self.parent)

    def _reuse_or_train(self, job: Job) -> Job:
        reused = self._reused(job)  # by now, an earlier try of it may have finished
        if reused:
            return reused
        pruner = Pruner(job) if job.settings.search.pruner != "none" else None
        try:
            self.train(job, parent=self.parent, name=job.name, pruner=pruner)
        except Pruned:
            assert pruner
            _end_folds(pruner.run)
            return replace(job, status="pruned", curve=pruner.curve)
        return replace(_finished(job, "finished"), curve=pruner.curve if pruner else ())

    def _reused(self, job: Job) -> Job | None:
        """If a run has done this job, put its files into the job's folder and adopt it."""
        settings = job.settings
        store = Store(settings.tracking)
        cache_dir = Path(settings.cache_dir)
        trials = answered_trials(settings.data, cache_dir, make_task(settings.task))
        for run in store.search({"rtlab.job": job_key(settings, trials)}):
            earlier_parent = run.data.tags.get("mlflow.parentRunId")
            if run.data.tags.get("rtlab.kind") == "pruned":
                if earlier_parent != self.parent:  # it was judged against other jobs
                    continue
                return replace(job, status="pruned", curve=_curve_of(store, run))
            if WITHOUT_WEIGHTS_TAG in run.data.tags and earlier_parent != self.parent:
                continue
            if run_id_of(job.folder) != run.info.run_id:
                stored = store.files(run, RUN_FILES, cache_dir)
                if not is_whole(stored):
                    continue
                with RunFolder(settings.output_dir, "train").staging() as stage:
                    shutil.copytree(stored, stage, dirs_exist_ok=True)
                    share_weights(stored, stage)
            self._adopt(Run(store, run.info.run_id), earlier_parent)
            return replace(_finished(job, "finished before"), curve=_curve_of(store, run))
        return None

    def _adopt(self, run: Run, earlier_parent: str | None) -> None:
        if earlier_parent != self.parent:
            run.describe(tags={"mlflow.parentRunId": self.parent})
            if earlier_parent:
                _describe_remaining_jobs(run.store, earlier_parent, self.parent)


def _finished(job: Job, status: str) -> Job:
    score = read_metrics(job.folder).get(job.settings.metric, math.nan)
    return replace(job, status=status, run_id=run_id_of(job.folder) or "", score=score)


def _describe_remaining_jobs(store: Store, sweep_id: str, later_id: str) -> None:
    """A run has one parent. So a sweep whose job a later one has adopted must say that."""
    sweep = store.get(sweep_id)
    if sweep is None or sweep.info.lifecycle_stage != "active":
        return
    tags = sweep.data.tags
    children = store.search({"mlflow.parentRunId": sweep_id}, status=None)
    # A job that failed has a run for each attempt.
    remaining = {
        run.info.run_name for run in children if run.data.tags.get("rtlab.kind") != "nested"
    }
    headline = (
        f"It keeps {counted(len(remaining), 'job')}. The others were reused, and are now under "
        f"{store.get(later_id).info.run_name}."
    )
    if BEST_TAG in tags:
        headline = f"Best: {tags[BEST_TAG]}. {headline}"
    _, _, escaped_notes = tags.get("mlflow.note.content", "").partition("\n\n")
    note = f"{as_markdown(headline)}\n\n{escaped_notes}"
    Run(store, sweep_id).describe(tags={"verdict": headline, "mlflow.note.content": note})


def _curve_of(store: Store, run: Any) -> list[float]:
    if CURVE_METRIC not in run.data.metrics:
        return []
    with store.reaching():
        history = store.client.get_metric_history(run.info.run_id, CURVE_METRIC)
    return [point.value for point in sorted(history, key=lambda point: point.step)]


def _end_folds(pruned: Run) -> None:
    """The folds that were under way in other processes when a job was pruned have not failed."""
    for fold in pruned.store.search({"mlflow.parentRunId": pruned.id}, status=None):
        if fold.info.status != "FINISHED":
            Run(pruned.store, fold.info.run_id).end("FINISHED")
