"""`rtlab compare`: runs, a sweep or an experiment as one ranked table."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from rtlab.cli.arguments import Call
from rtlab.config.schema import Settings
from rtlab.errors import UserError
from rtlab.evaluation.comparison import ScoredRun, compare_runs
from rtlab.reporting.comparison_page import run_count, say_comparison, write_comparison
from rtlab.runtime.files import absolute
from rtlab.tracking.address import without_password
from rtlab.tracking.locating import find_run, is_on_disk
from rtlab.tracking.run_folder import RunFolder, folder_kind, is_whole, run_id_of
from rtlab.tracking.scored_runs import SCORED_FILES, read_run
from rtlab.tracking.store import Store


def compare(settings: Settings, call: Call) -> None:
    """Rank by `settings.metric` the runs that are named, or else all of the experiment."""
    settings = replace(settings, runs=(*settings.runs, *call.names))
    folder = RunFolder(settings.output_dir, "compare")
    runs = _read_runs(settings)
    comparison = compare_runs(runs, settings.metric)
    metrics = {"runs": run_count(comparison)}
    with folder.writing(settings, metrics, "runs", "metric") as stage:
        write_comparison(comparison, stage, call.line())
    say_comparison(comparison, folder.path)


def _read_runs(settings: Settings) -> list[ScoredRun]:
    """Those in folders, then those in the store, which is opened only if it is needed."""
    references = list(settings.runs)
    if settings.run:
        references.append(settings.run)
    on_disk = [reference for reference in references if is_on_disk(reference)]
    in_store = [reference for reference in references if not is_on_disk(reference)]

    runs = []
    for reference in on_disk:
        runs += _read_from_folder(absolute(reference))
    if in_store or not references:
        store = Store(settings.tracking)
        runs += _read_from_store(in_store, store, absolute(settings.cache_dir))
    return runs


def _read_from_folder(folder: Path) -> list[ScoredRun]:
    run_folders = _training_folders(folder)
    if not run_folders:
        raise UserError(f"{folder} is no training run's folder, and holds none.")
    return [read_run(path, str(path)) for path in run_folders]


def _training_folders(folder: Path) -> list[Path]:
    """A training run's folder, or those directly in `folder`.

    A sweep's folder may also hold the jobs of an earlier sweep, which are left out.
    """
    candidates = [folder] if folder_kind(folder) == "train" else sorted(folder.glob("*"))
    finished = [path for path in candidates if folder_kind(path) == "train" and is_whole(path)]
    job_ids = set(_job_ids(folder))
    if job_ids:
        return [path for path in finished if run_id_of(path) in job_ids]
    return finished


def _job_ids(folder: Path) -> list[str]:
    """The run ids in a sweep's jobs.csv, or none if the folder has no such file."""
    path = folder / "jobs.csv"
    if not path.exists():
        return []
    jobs = pd.read_csv(path, dtype=str)
    return jobs["run_id"].dropna().tolist()


def _read_from_store(references: list[str], store: Store, cache_dir: Path) -> list[ScoredRun]:
    """With no references: every finished training run of the experiment, the oldest first."""
    runs = []
    for reference in references:
        runs += _trainings_of(reference, store, cache_dir)
    if not references:
        newest_first = store.search({"rtlab.kind": "train"})
        runs = newest_first[::-1]
    if not runs:
        raise UserError(
            f"No finished training run to compare in the experiment {store.experiment!r} of "
            f"{without_password(store.uri)}. Name runs or folders, as in `rtlab compare ID ID`, "
            "or set tracking.experiment."
        )
    scored_runs = []
    for run in runs:
        folder = store.files(run, SCORED_FILES, cache_dir)
        scored_runs.append(read_run(folder, run.info.run_id))
    return scored_runs


def _trainings_of(reference: str, store: Store, cache_dir: Path) -> list[Any]:
    """The MLflow runs that a reference stands for: a training run, or the jobs of a sweep."""
    run = find_run(reference, store)
    kind = run.data.tags.get("rtlab.kind")
    if kind == "sweep":
        return _jobs_of(run, store, cache_dir)
    if kind == "train" and run.info.status == "FINISHED":
        return [run]
    raise UserError(
        f"{reference} is neither a finished training run nor a sweep, so it has nothing to rank."
    )


def _jobs_of(sweep: Any, store: Store, cache_dir: Path) -> list[Any]:
    """The runs in a sweep's jobs.csv, since a later sweep adopts the children that it shares.

    A sweep that is under way or was cut short has no jobs.csv, or that of its last attempt.
    Then its finished children count too, and of several runs of one job the newest.
    """
    folder = store.files(sweep, ["jobs.csv"], cache_dir)
    listed = [store.get(run_id) for run_id in _job_ids(folder)]
    jobs = [run for run in listed if run is not None]
    if jobs and sweep.info.status in ("FINISHED", "FAILED"):
        return jobs
    child_tags = {"rtlab.kind": "train", "mlflow.parentRunId": sweep.info.run_id}
    newest_first = store.search(child_tags, anywhere=True)
    jobs_by_name = {run.info.run_name: run for run in [*jobs, *reversed(newest_first)]}
    return list(jobs_by_name.values())
