"""A sweep: one parent run, whose jobs fail alone and are not done twice."""

import math
import re
import shutil
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from rtlab import console
from rtlab.commands.compare import read_run, say_comparison, write_comparison
from rtlab.commands.steps.data import answered_trials, with_absolute_paths
from rtlab.commands.steps.folder import RUN_FILES, RunFolder, run_id_of
from rtlab.commands.train import job_key, train, where_tracked
from rtlab.config.schema import Settings
from rtlab.errors import ImpossibleError, UserError, counted
from rtlab.evaluation.comparison import compare
from rtlab.evaluation.verdict import number
from rtlab.files import absolute, read_json
from rtlab.reporting.page import Section, Table, write_csv
from rtlab.tracking.run import Run, tracked
from rtlab.tracking.store import Store


@dataclass(frozen=True)
class Job:
    """`status` is "waiting", "finished", "finished before", "impossible" or "failed"."""

    number: int
    name: str
    command: str
    settings: Settings | None = None
    status: str = "waiting"
    reason: str = ""
    run_id: str = ""
    score: float = math.nan

    def line(self, total: int) -> str:
        scored = (
            f", {self.settings.metric} {number(self.score, self.settings.metric)}"
            if self.settings and self.run_id
            else ""
        )
        return (
            f"[{self.number}/{total}] {self.name}: {self.status}{scored}"
            + f". {self.reason}" * bool(self.reason)
        )


def _finished_before(settings: Settings, parent: str) -> str | None:
    """The run that did this job, whose files are then put into the job's folder, and which joins this sweep."""
    store, cache_dir = Store(settings.tracking), Path(settings.cache_dir)
    for run in store.search(
        {"rtlab.job": job_key(settings, answered_trials(settings.data, cache_dir))}
    ):
        folder = RunFolder(settings.output_dir, "train")
        if run_id_of(folder.path) != run.info.run_id:
            stored = store.files(run, RUN_FILES, cache_dir)
            if not (stored / "metrics.json").exists():
                continue
            with folder.staging() as stage:
                shutil.copytree(stored, stage, dirs_exist_ok=True)
        if run.data.tags.get("mlflow.parentRunId") != parent:
            Run(store, run.info.run_id).describe(tags={"mlflow.parentRunId": parent})
        return run.info.run_id
    return None


def _scored(job: Job, settings: Settings, status: str, run_id: str) -> Job:
    value = read_json(Path(str(settings.output_dir)) / "metrics.json").get(settings.metric)
    return replace(job, status=status, run_id=run_id, score=math.nan if value is None else value)


def recover(job: Job, parent: str, reason: str) -> Job:
    """The outcome of a job whose launcher broke down: finished if the store says so, else failed."""
    with suppress(UserError), console.silenced():
        if job.settings and (run_id := _finished_before(job.settings, parent)):
            return _scored(job, job.settings, "finished", run_id)
    return replace(job, status="failed", reason=reason)


def run_job(job: Job, parent: str, total: int) -> Job:
    """Never raises for a fault of the job's own."""
    assert job.settings
    try:
        with console.silenced():
            earlier = _finished_before(job.settings, parent)
            run_id = earlier or train(job.settings, job.command, parent, job.name).run_id
        job = _scored(job, job.settings, "finished before" if earlier else "finished", run_id)
    except Exception as error:
        if not isinstance(error, UserError | OSError):
            traceback.print_exc()
        reason = " ".join(str(error).split()) or type(error).__name__
        job = replace(
            job,
            status="impossible" if isinstance(error, ImpossibleError) else "failed",
            reason=reason,
        )
    console.say(job.line(total))
    return job


class Sweep:
    def __init__(self, settings: Settings, folder: RunFolder, run: Run, total: int) -> None:
        self.settings, self.folder, self.run, self.total = settings, folder, run, total
        self.jobs: list[Job] = []

    def do(self, jobs: list[Job], launch: Callable[[list[Job]], list[Job]]) -> list[Job]:
        """Launch the jobs that can run, each into its own folder, and return all with their outcomes."""
        ready = []
        for job in jobs:
            if job.settings is None:
                console.say(job.line(self.total), "yellow")
                continue
            name = f"{job.number:03}_" + re.sub(r"[^\w=.+-]+", "_", job.name)[:80]
            tracking = replace(
                self.settings.tracking, uri=self.run.store.uri
            )  # a worker may start in another folder
            settings = replace(
                job.settings, output_dir=str(self.folder.path / name), tracking=tracking
            )
            ready.append(replace(job, settings=with_absolute_paths(settings)))
        done = {job.number: job for job in (launch(ready) if ready else [])}
        self.jobs += [done.get(job.number, job) for job in jobs]
        return self.jobs[-len(jobs) :]

    def conclude(self, command: str) -> int:
        """Write and show the closing table. The exit code is 1 if a job failed or none could run."""
        finished = [job for job in self.jobs if job.run_id and job.settings]
        failed = [job for job in self.jobs if job.status == "failed"]
        self._record(failed)
        jobs = pd.DataFrame([vars(job) for job in self.jobs])[
            ["number", "name", "status", "run_id", "reason"]
        ]
        counts = jobs["status"].value_counts()
        metrics = {
            f"jobs/{status.replace(' ', '_')}": int(count) for status, count in counts.items()
        }
        runs = [
            read_run(Path(str(job.settings and job.settings.output_dir)), job.run_id)
            for job in finished
        ]
        comparison = compare(runs, self.settings.metric) if runs else None
        with self.folder.writing(self.settings, metrics, "metric", "search") as stage:
            write_csv(jobs, stage / "jobs.csv")
            if comparison:
                write_comparison(
                    comparison, stage, command, [Section("Jobs", folded=Table.of(jobs))]
                )
        summary = (
            f"{counted(len(jobs), 'job')}: "
            + ", ".join(f"{count} {status}" for status, count in counts.items())
            + "."
        )
        self.run.log(metrics)
        self.run.upload(self.folder.files())
        self.run.status = "FAILED" if failed or not finished else "FINISHED"
        if comparison:
            self.run.describe(tags={"simulated": str(comparison.table["simulated"].any()).lower()})
            self.run.note(
                "\n\n".join([summary, f"First: {comparison.table['name'][0]}", *comparison.notes])
            )
            say_comparison(comparison, self.folder)
        console.say(summary, "bold")
        for job in self.jobs:
            if job.reason:
                console.say(
                    f"  {job.name}: {job.status}. {job.reason}",
                    "red" if job.status == "failed" else "yellow",
                )
        console.say(f"Next:   rtlab ui{where_tracked(self.settings)}")
        return int(self.run.status == "FAILED")

    def _record(self, failed: list[Job]) -> None:
        """Give a FAILED run to each job that failed before it had a run of its own."""
        if failed and self.run.is_whole:
            children = self.run.store.search({"mlflow.parentRunId": self.run.id}, "FAILED")
            names = {child.info.run_name.removesuffix(" (simulated)") for child in children}
            for job in (job for job in failed if job.name not in names):
                with tracked(self.run.store, job.name, "train", self.run.id) as run:
                    run.note(f"Failed: {job.reason}")
                    run.status = "FAILED"


@contextmanager
def open_sweep(
    settings: Settings, name: str, key: str, total: int, command: str
) -> Iterator[Sweep]:
    """The same sweep, known by `key`, goes on in the same parent run and folder."""
    store = Store(settings.tracking)
    folder = RunFolder(
        settings.output_dir or str(absolute("outputs") / f"sweep_{key[:8]}"), "sweep"
    )
    earlier = store.search({"rtlab.sweep": key}, status=None)
    with tracked(store, name, "sweep", reopen=earlier[0].info.run_id if earlier else None) as run:
        run.describe(tags={"rtlab.sweep": key, "command": command, "output_dir": folder.path})
        console.say(
            f"{'Resuming the sweep' if earlier else 'A sweep'} of {counted(total, 'job')}, as run {run.id}.",
            "bold",
        )
        yield Sweep(settings, folder, run, total)
