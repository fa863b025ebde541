"""`rtlab compare`: runs, a sweep or an experiment as one ranked table."""

import math
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import yaml

from rtlab import console
from rtlab.commands.steps.folder import RunFolder, folder_kind, run_id_of
from rtlab.commands.steps.locating import find_run
from rtlab.config.parse import build, flatten
from rtlab.config.schema import RESULT_KEYS, Settings
from rtlab.errors import UserError, counted
from rtlab.evaluation.comparison import Comparison, ScoredRun, compare
from rtlab.evaluation.protocol import Protocol
from rtlab.evaluation.verdict import protocol_cautions
from rtlab.files import absolute, digest, read_json, write_text
from rtlab.reporting.page import Page, Section, Table, write_csv, write_page
from rtlab.reporting.result_figures import ranking
from rtlab.tracking.store import Store, without_password

_FILES = ("config.yaml", "metrics.json", "subjects.csv", "predictions.csv")


def read_run(folder: Path, label: str) -> ScoredRun:
    try:
        settings = yaml.safe_load((folder / "config.yaml").read_bytes())
        metrics = {
            key: math.nan if value is None else value
            for key, value in read_json(folder / "metrics.json").items()
        }
        subjects = pd.read_csv(folder / "subjects.csv", converters={"subject": str})
        trials = pd.read_csv(
            folder / "predictions.csv",
            usecols=["recording", "trial", "rt_ms"],
            dtype=str,
            na_filter=False,
        )
        own = {key: settings[key] for key in RESULT_KEYS if key in settings}
    except (OSError, ValueError, yaml.YAMLError) as error:
        raise UserError(f"{folder} is not the whole folder of a training run: {error}") from None
    typed = build(Settings, own)
    cautions = protocol_cautions(Protocol.of(typed, typed.split.name), simulated=False)
    return ScoredRun(
        flatten(own), metrics, subjects, digest(trials.to_numpy().tolist()), label, cautions
    )


def _job_ids(folder: Path) -> list[str]:
    path = folder / "jobs.csv"
    return pd.read_csv(path, dtype=str)["run_id"].dropna().tolist() if path.exists() else []


def _run_folders(folder: Path) -> list[Path]:
    """A run's folder, or those in it. A sweep's may also hold the jobs of an earlier sweep, which are left out."""
    inner = [folder] if folder_kind(folder) == "train" else sorted(folder.glob("*"))
    inner = [
        path for path in inner if folder_kind(path) == "train" and (path / "metrics.json").exists()
    ]
    if ids := set(_job_ids(folder)):
        return [path for path in inner if run_id_of(path) in ids]
    return inner


def _runs(settings: Settings) -> Iterator[ScoredRun]:
    references = [*settings.runs, *([settings.run] if settings.run else [])]
    folders = [
        absolute(name) for name in references if name != "latest" and absolute(name).exists()
    ]
    for folder in folders:
        if not (inner := _run_folders(folder)):
            raise UserError(f"{folder} is no training run's folder, and holds none.")
        yield from (read_run(path, str(path)) for path in inner)
    if references and len(folders) == len(references):
        return
    store = Store(settings.tracking)
    runs = [] if references else store.search({"rtlab.kind": "train"})[::-1]
    for reference in (
        name for name in references if name == "latest" or not absolute(name).exists()
    ):
        run = find_run(reference, store)
        if run.data.tags.get("rtlab.kind") == "sweep":
            # A later sweep adopts the jobs that it shares. One that was cut short has only its children.
            ids = _job_ids(store.files(run, ["jobs.csv"], absolute(settings.cache_dir)))
            children = {"rtlab.kind": "train", "mlflow.parentRunId": run.info.run_id}
            runs += [*filter(None, map(store.get, ids))] or store.search(children, anywhere=True)[
                ::-1
            ]
        elif run.data.tags.get("rtlab.kind") == "train" and run.info.status == "FINISHED":
            runs.append(run)
        else:
            raise UserError(
                f"{reference} is neither a finished training run nor a sweep, so it has nothing to rank."
            )
    if not runs:
        raise UserError(
            f"No finished training run to compare in the experiment {store.experiment!r} of "
            f"{without_password(store.uri)}. Name runs or folders, as in `rtlab compare ID ID`, or set "
            "tracking.experiment."
        )
    yield from (
        read_run(store.files(run, _FILES, absolute(settings.cache_dir)), run.info.run_id)
        for run in runs
    )


def _shown(comparison: Comparison) -> Table:
    """Without the columns that say nothing for these runs."""
    table = comparison.table.drop(columns="runs").dropna(axis=1, how="all")
    return Table.of(
        table.drop(
            columns=[name for name in ("same_trials", "simulated") if table[name].nunique() == 1]
        )
    )


def write_comparison(
    comparison: Comparison, folder: Path, command: str, more: list[Section]
) -> None:
    table, simulated = _shown(comparison), bool(comparison.table["simulated"].any())
    write_csv(comparison.table, folder / "comparison.csv")
    write_text(
        folder / "comparison.md", table.markdown() + "\n" + "\n\n".join(comparison.notes) + "\n"
    )
    spaced = Table([name.replace("/", " / ") for name in table.header], table.rows)
    sections = [
        Section("Ranking", comparison.notes, {"comparison": ranking(comparison)}, [spaced]),
        *more,
    ]
    subtitle = counted(sum(map(len, comparison.groups)), "run")
    write_page(
        Page(
            "Comparison",
            subtitle,
            [*sections, Section("Repeat this", code=command)],
            simulated=simulated,
        ),
        folder,
    )


def say_comparison(comparison: Comparison, folder: RunFolder) -> None:
    table = _shown(comparison)
    console.table(
        [
            name.removeprefix("baseline/").replace("/", "\n").replace("p_vs_", "p vs\n")
            for name in table.header
        ],
        table.rows,
    )
    console.say("\n".join(comparison.notes))
    console.say(
        f"\nReport: {folder.path / 'report.html'} (comparison.csv and comparison.md are beside it)"
    )


def compare_runs(settings: Settings, command: str) -> None:
    folder = RunFolder(settings.output_dir, "compare")
    comparison = compare(list(_runs(settings)), settings.metric)
    with folder.writing(
        settings, {"runs": sum(map(len, comparison.groups))}, "runs", "metric"
    ) as stage:
        write_comparison(comparison, stage, command, [])
    say_comparison(comparison, folder)
