"""`rtlab evaluate`: score a saved model on its own test trials, or on other recordings."""

import glob
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rtlab.cli.arguments import Call
from rtlab.config.checks import check_data
from rtlab.config.data import Data
from rtlab.config.parse import build, plain
from rtlab.config.paths import with_absolute_paths
from rtlab.config.schema import Settings
from rtlab.config.targets import targets_in
from rtlab.errors import UserError, listing
from rtlab.evaluation.baselines import Baselines
from rtlab.evaluation.scorer import Outcome, Scorer
from rtlab.predictor.applying import check_units, inherited_data, say_whose_models
from rtlab.predictor.pipeline import Pipeline
from rtlab.predictor.storage import load_pipeline
from rtlab.reporting.data_summary import announce
from rtlab.reporting.outcome import say_outcome, say_report, write_report
from rtlab.representations.dataset import Dataset, load_dataset
from rtlab.runtime import console
from rtlab.runtime.files import read_json
from rtlab.tasks import Task, make_task
from rtlab.tracking.locating import data_after_move, fold_folders, model_folder, pinned
from rtlab.tracking.publishing import (
    count_earlier_runs,
    params,
    record_outcome,
    run_name,
)
from rtlab.tracking.run import Run, tracked
from rtlab.tracking.run_folder import RunFolder, read_curves, read_metrics
from rtlab.tracking.store import Store
from rtlab.trials.columns import outcomes
from rtlab.trials.loading import answered_trials

_SCIKIT_LEARN_METRIC = re.compile(r"sklearn\.metrics\.[a-z]\w*")
_MIN_SCORED_TRIALS = 2  # a correlation needs two


def evaluate(asked: Settings, call: Call) -> None:
    """Score the model of `asked.run`, as a tracked run.

    Unless the call names other recordings, the run's own test trials are scored again.
    """
    given = call.given_data(asked.data)
    store = Store(asked.tracking)
    folder = RunFolder(asked.output_dir, "evaluate")

    on_other_data = "path" in given or "simulate" in given
    reference = pinned(asked.run, asked.tracking)
    model_dir = model_folder(reference, asked, also=[] if on_other_data else ["folds"])
    pipeline = load_pipeline(model_dir, asked.trust_code)

    data = (
        inherited_data(pipeline, given)
        if on_other_data
        else _data_of_run(pipeline, given, model_dir)
    )
    settings = _model_settings_on(data, pipeline, replace(asked, run=reference))
    if asked.contrast or on_other_data:  # those need not have the run's own column
        settings = replace(settings, contrast=asked.contrast)
    dataset = _read_as_in_training(pipeline, settings)

    if on_other_data:
        scorer = Scorer(dataset, settings, split="")
        outcome = _score_other_recordings(scorer, pipeline, model_dir)
    else:
        scorer = Scorer(dataset, settings, settings.split.name)
        outcome = _score_test_trials_again(scorer, model_dir, asked.trust_code, {})
    if pipeline.simulated and not dataset.trials.simulated:
        outcome = _with_first_caution(outcome, "The model was trained on simulated data.")
    say_outcome(outcome)

    title = run_name(f"evaluate {settings.title}", dataset.trials.simulated)
    with tracked(store, title, "evaluate") as run:
        run.describe(params(settings) | {"run": asked.run, "run.resolved": reference})
        curves = [] if on_other_data else _curves(model_dir, settings)
        line = call.line()
        record_outcome(run, folder, scorer, outcome, settings, line, keys=["run"], curves=curves)
    say_report(folder.path)


def add_report(job: Settings, run_id: str) -> None:
    """Put the full report of a sweep's finished job into its folder and its tracked run."""
    folder = Path(str(job.output_dir))
    model_dir = folder / "model"
    store = Store(job.tracking)
    pipeline = load_pipeline(model_dir, trust_code=True)  # the sweep's own settings name its code
    settings = job.with_training(pipeline.settings)
    with console.progress("Writing the best job's report", None), console.silenced():
        dataset = _read_as_in_training(pipeline, settings)
        other_runs = max(0, count_earlier_runs(store, dataset.trials) - 1)
        scorer = Scorer(dataset, settings, settings.split.name, other_runs)
        outcome = _score_test_trials_again(scorer, model_dir, True, read_metrics(folder))
        command = store.get(run_id).data.tags["command"]
        curves = _curves(model_dir, settings)
        write_report(scorer, outcome, folder, curves, command, Path(settings.cache_dir))
    Run(store, run_id).upload([folder / name for name in ("figures", "report.html", "methods.txt")])


def _curves(model_dir: Path, settings: Settings) -> list[dict[str, list[float]]]:
    return [read_curves(folder) for folder in fold_folders(model_dir, settings.split.folds)]


def _data_of_run(pipeline: Pipeline, given: Mapping[str, Any], model_dir: Path) -> Data:
    """The data settings of the training, with the window that it came to."""
    if given:
        names = listing(f"data.{key}" for key in given)
        raise UserError(f"{names} would change the run's own test trials. Add data.path=.")
    data = data_after_move(pipeline.settings.data, model_dir)
    if data.path and not glob.has_magic(data.path) and not Path(data.path).exists():
        raise UserError(
            f"The run's recordings are no longer at {data.path}. "
            "Put them back, or score others with data.path=."
        )
    return build(Data, plain(data) | pipeline.recipe.representation.data_settings)


def _model_settings_on(data: Data, pipeline: Pipeline, asked: Settings) -> Settings:
    """The model's settings, with this data and this command's folders and store."""
    if data.path:
        check_data(data)
    training = replace(pipeline.settings, data=data, metrics=_metrics(pipeline, asked))
    return with_absolute_paths(asked.with_training(training))


def _metrics(pipeline: Pipeline, asked: Settings) -> dict[str, Any]:
    """The call's own metrics, and those of the training whose code may be imported."""
    metrics = {}
    for name, metric in pipeline.settings.metrics.items():
        targets = [target for _, target in targets_in(metric)]
        if asked.trust_code or all(map(_SCIKIT_LEARN_METRIC.fullmatch, targets)):
            metrics[name] = metric
        elif name not in asked.metrics:
            console.notice(f"The run's own metric {name} is left out. trust_code=true adds it.")
    return metrics | asked.metrics


def _read_as_in_training(pipeline: Pipeline, settings: Settings) -> Dataset:
    cache_dir = Path(settings.cache_dir)
    trials = answered_trials(settings.data, cache_dir, make_task(settings.task))
    dataset = load_dataset(trials, pipeline.recipe, cache_dir, with_spectra=True)
    announce(dataset.trials)
    return dataset


def _score_test_trials_again(
    scorer: Scorer, model_dir: Path, trust_code: bool, known_metrics: Mapping[str, float]
) -> Outcome:
    """The model of each fold predicts the trials that it was tested on."""
    fold_dirs = fold_folders(model_dir, scorer.settings.split.folds)
    if not fold_dirs:
        raise UserError(
            f"{model_dir} was fitted on all trials; its test predictions came from the models in "
            "`folds/`, which is not beside it. Give the whole run, or other recordings as "
            "data.path=."
        )
    folds = []
    for number, fold_dir in enumerate(fold_dirs, 1):
        pipeline = load_pipeline(fold_dir, trust_code)
        baselines = _load_baselines(fold_dir)
        rows = _test_rows(pipeline, scorer.dataset)
        predicted = pipeline.predict(scorer.dataset.windows, scorer.dataset.table, rows)
        folds.append(scorer.beside_baselines(predicted, baselines, number))
    return scorer.conclude(folds, known_metrics)


def _test_rows(pipeline: Pipeline, dataset: Dataset) -> np.ndarray:
    """The rows of the trial table that the model was tested on. All must still be there."""
    table = dataset.table
    test_ids = pipeline.trial_ids["test"]
    ids = table.assign(id=dataset.trials.trial_ids(table))["id"]
    is_kept = table["dropped"] == ""
    rows = np.flatnonzero(ids.isin(test_ids) & is_kept)
    missing = set(test_ids) - set(ids.iloc[rows])
    if missing:
        raise UserError(
            f"{dataset.trials.data.path} has changed since training: {len(missing)} of the run's "
            f"{len(test_ids)} test trials are no longer in it. "
            "To score what it holds now, give it as data.path=."
        )
    return rows


def _score_other_recordings(scorer: Scorer, pipeline: Pipeline, model_dir: Path) -> Outcome:
    """The model predicts every trial. Those that it was fitted on are counted, for the verdict."""
    dataset = scorer.dataset
    check_units(pipeline, dataset)
    say_whose_models(pipeline, dataset.trials)
    rows = _scorable_rows(dataset, scorer.task)
    scored = dataset.table.iloc[rows]
    predicted = pipeline.predict(dataset.windows, dataset.table, rows)
    predictions = scorer.beside_baselines(predicted, _load_baselines(model_dir), fold_number=1)

    fitted_ids = pipeline.fitted_ids
    scored_ids = dataset.trials.trial_ids(scored)
    trained_on = sum(trial_id in fitted_ids for trial_id in scored_ids)
    return scorer.conclude([predictions], {"test/trained_on": trained_on})


def _scorable_rows(dataset: Dataset, task: Task) -> np.ndarray:
    """The rows of the kept trials, without the medium ones that `task=extremes` leaves out."""
    table = dataset.table
    kept_rows = np.flatnonzero(table["dropped"] == "")
    has_target = task.targets(outcomes(table).to_numpy()[kept_rows]) >= 0
    rows = kept_rows[has_target]
    if len(rows) < _MIN_SCORED_TRIALS:
        raise UserError(
            f"data.path: {len(rows)} trials are left to score. "
            "`rtlab inspect` shows why the others are dropped."
        )
    return rows


def _load_baselines(model_dir: Path) -> Baselines:
    try:
        return Baselines.from_plain(read_json(model_dir / "baselines.json"))
    except (OSError, ValueError, KeyError) as error:
        raise UserError(
            f"{model_dir} lacks its baselines ({error!r}). Give the run, or its `model` folder."
        ) from None


def _with_first_caution(outcome: Outcome, caution: str) -> Outcome:
    verdict = replace(outcome.verdict, cautions=[caution, *outcome.verdict.cautions])
    return replace(outcome, verdict=verdict)
