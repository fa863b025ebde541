"""A sweep: one parent run and one folder, which hold its jobs and their ranking."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from rtlab.config.paths import with_absolute_paths
from rtlab.config.schema import Settings
from rtlab.errors import UserError, counted
from rtlab.evaluation.comparison import Comparison, compare_runs
from rtlab.predictor.storage import weights_files
from rtlab.reporting.comparison_page import say_comparison, write_comparison
from rtlab.reporting.page import Section
from rtlab.reporting.tables import Table, write_csv
from rtlab.runtime import console
from rtlab.sweeps.jobs import Job
from rtlab.sweeps.launching import Launcher
from rtlab.sweeps.nested import score_nested
from rtlab.sweeps.planning import SweepPlan
from rtlab.sweeps.resuming import BEST_TAG, JobRunner
from rtlab.sweeps.search import search
from rtlab.tracking.publishing import SIMULATED_SUFFIX, tracking_overrides
from rtlab.tracking.run import Run, tracked
from rtlab.tracking.run_folder import RunFolder
from rtlab.tracking.scored_runs import read_run
from rtlab.tracking.store import Store
from rtlab.tracking.view import order_tags

_JOB_COLUMNS = ["number", "name", "status", "run_id", "reason"]  # of jobs.csv


def run_sweep(
    launcher: Launcher,
    train: Callable[..., object],
    add_report: Callable[[Settings, str], None],
    command: str,
) -> int:
    """Run those of the launcher's jobs that have not finished before, and return the exit code.

    `train` makes the run of a job, as `JobRunner` calls it, and `add_report` draws the report of
    the best job, from its settings and its run's id. `command` repeats the sweep. The same sweep,
    started again, goes on in the same parent run.
    """
    plan = launcher.plan
    store = Store(plan.settings.tracking)
    earlier_runs = store.search({"rtlab.sweep": plan.key}, status=None)
    earlier_id = earlier_runs[0].info.run_id if earlier_runs else None
    with tracked(store, plan.name, "sweep", reopen=earlier_id) as run:
        tags = {"rtlab.sweep": plan.key, "command": command, "output_dir": str(plan.folder)}
        run.describe(tags=tags | order_tags(plan.settings))
        opening = "Resuming the sweep" if earlier_id else "A sweep"
        console.say(f"{opening} of {counted(plan.total, 'job')}, as run {run.id}.", "bold")

        sweep = Sweep(launcher, JobRunner(train, run.id, plan.total, _forecasts(plan)), run)
        if plan.settings.search.trials:
            search(plan, sweep.do, launcher.parallel_jobs)
        else:
            sweep.do(plan.jobs)
        return sweep.conclude(command, add_report)


def _forecasts(plan: SweepPlan) -> dict[int, int]:
    """The number of each model's first job, with the count of its jobs if it has several."""
    if plan.settings.search.trials:
        return {1: plan.total}
    numbers: dict[str, list[int]] = {}
    for job in plan.jobs:
        if job.status == "waiting":
            numbers.setdefault(str(job.settings.model.get("name")), []).append(job.number)
    return {each[0]: len(each) for each in numbers.values() if len(each) > 1}


class Sweep:
    """A sweep under way. `jobs` holds those that have an outcome so far."""

    def __init__(self, launcher: Launcher, runner: JobRunner, run: Run) -> None:
        self.launcher = launcher
        self.runner = runner
        self.run = run
        self.settings = launcher.plan.settings
        self.folder = RunFolder(self.settings.output_dir, "sweep")
        self.jobs: list[Job] = []

    def do(self, jobs: list[Job]) -> list[Job]:
        """Launch the jobs that are missing, and return all, in their order, with their outcomes."""
        jobs = [self._prepared(job) for job in jobs]
        ready = [job for job in jobs if job.status == "waiting"]
        launched = self.launcher.launch(self.runner, ready) if ready else []
        launched_by_number = {job.number: job for job in launched}
        outcomes = [launched_by_number.get(job.number, job) for job in jobs]
        self.jobs += outcomes
        return outcomes

    def conclude(self, command: str, add_report: Callable[[Settings, str], None]) -> int:
        """Write and show the closing table. The exit code is 1 if a job failed or none ran."""
        finished = [job for job in self.jobs if job.run_id]
        failed = [job for job in self.jobs if job.status == "failed"]
        with suppress(UserError):  # a failing store must not cost the ranking
            self._close_lost_runs()
            self._track_early_failures(failed)

        job_table = pd.DataFrame([vars(job) for job in self.jobs])[_JOB_COLUMNS]
        metrics = _status_metrics(job_table)
        summary = _summary(job_table)
        comparison = self._rank(finished)
        nested = []
        if self.settings.search.nested:
            nested = score_nested(finished, self.run, self.folder.path, command)
        with self.folder.writing(self.settings, metrics, "metric", "search") as stage:
            write_csv(job_table, stage / "jobs.csv")
            sections = [Section("Jobs", folded=Table.of(job_table))]
            if nested:
                write_csv(pd.concat(each.choices for each in nested), stage / "nested.csv")
                sections = [*(each.section for each in nested), *sections]
            if comparison is not None:
                write_comparison(comparison, stage, command, sections)

        succeeded = bool(finished) and not failed
        self.run.log(metrics)
        self.run.upload(self.folder.files())
        self.run.status = "FINISHED" if succeeded else "FAILED"
        if comparison is not None:
            self._describe_ranking(comparison, summary)
            self._present(comparison, finished, add_report)
        for each in nested:
            each.say()
        self._say_jobs(summary)
        return 0 if succeeded else 1

    def _present(
        self,
        comparison: Comparison,
        finished: list[Job],
        add_report: Callable[[Settings, str], None],
    ) -> None:
        """Print the ranking, and draw the report of its first job that has its weights."""
        say_comparison(comparison, self.folder.path)
        jobs = {job.run_id: job for job in finished}
        is_best = comparison.table["name"] == comparison.best
        rows = comparison.table.index[np.argsort(~is_best, kind="stable")]
        ranked = (jobs[run.label] for row in rows for run in comparison.groups[row])
        best = next((job for job in ranked if weights_files(job.folder)), None)
        if best is None:
            return
        try:
            if not (best.folder / "figures").exists():
                add_report(best.settings, best.run_id)
            console.say(f"The best job's report: {best.folder / 'report.html'}")
        except UserError as error:
            console.notice(f"The best job's figures could not be drawn: {error}")

    def _prepared(self, job: Job) -> Job:
        """The job with absolute paths, since a worker may start elsewhere; or with its outcome."""
        if job.status == "waiting":
            tracking = replace(self.settings.tracking, uri=self.run.store.uri)
            settings = with_absolute_paths(replace(job.settings, tracking=tracking))
            job = self.runner.with_earlier_outcome(replace(job, settings=settings))
        if job.status != "waiting":
            console.say(job.line(self.runner.total), "yellow" if job.reason else None)
        return job

    def _close_lost_runs(self) -> None:
        """Every job has ended. A run that has not was killed, perhaps on another machine."""
        if not self.run.is_whole:
            return
        store = self.run.store
        parent_ids = [self.run.id]
        while parent_ids:  # the jobs, then their folds
            for lost in store.search({"mlflow.parentRunId": parent_ids.pop()}, "RUNNING"):
                Run(store, lost.info.run_id).end("KILLED")
                parent_ids.append(lost.info.run_id)

    def _track_early_failures(self, failed: list[Job]) -> None:
        """Give a FAILED run to each job that failed before it had a run of its own."""
        if not failed or not self.run.is_whole:
            return
        store = self.run.store
        child_tags = {"mlflow.parentRunId": self.run.id}
        children = [*store.search(child_tags, "FAILED"), *store.search(child_tags, "KILLED")]
        tracked_names = {child.info.run_name.removesuffix(SIMULATED_SUFFIX) for child in children}
        for job in failed:
            if job.name not in tracked_names:
                with tracked(store, job.name, "train", self.run.id) as job_run:
                    job_run.note(f"Failed: {job.reason}")
                    job_run.status = "FAILED"

    def _rank(self, finished: list[Job]) -> Comparison | None:
        if not finished:
            return None
        runs = [read_run(job.folder, job.run_id) for job in finished]
        return compare_runs(runs, self.settings.metric)

    def _describe_ranking(self, comparison: Comparison, summary: str) -> None:
        simulated = comparison.table["simulated"].any()
        headline = f"Best: {comparison.best}. {summary}"
        tags = {"simulated": str(simulated).lower(), "verdict": headline, BEST_TAG: comparison.best}
        self.run.describe(tags=tags)
        self.run.note("\n\n".join([headline, *comparison.notes]))

    def _say_jobs(self, summary: str) -> None:
        console.say(summary, "bold")
        for job in self.jobs:
            if job.reason:
                colour = "red" if job.status == "failed" else "yellow"
                console.say(f"  {job.name}: {job.status}. {job.reason}", colour)
        console.say(f"Next:   rtlab ui{tracking_overrides(self.settings.tracking)}")


def _status_metrics(job_table: pd.DataFrame) -> dict[str, float]:
    """Such as {"jobs/finished": 6, "jobs/finished_before": 2}."""
    counts = job_table["status"].value_counts()
    return {f"jobs/{status.replace(' ', '_')}": int(count) for status, count in counts.items()}


def _summary(job_table: pd.DataFrame) -> str:
    """Such as "8 jobs: 6 finished, 2 failed."."""
    counts = job_table["status"].value_counts()
    statuses = ", ".join(f"{count} {status}" for status, count in counts.items())
    return f"{counted(len(job_table), 'job')}: {statuses}."
