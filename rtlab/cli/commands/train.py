"""`rtlab train`: fit, score, write the run folder, and log."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pandas as pd
from filelock import FileLock

from rtlab.cli.arguments import Call
from rtlab.cli.commands.steps.planning import (
    check_can_fit,
    job_key,
    reused_models,
    training_data,
    with_split_used,
)
from rtlab.config.paths import with_absolute_paths
from rtlab.config.schema import Settings, Tracking
from rtlab.datamodules.splits import Plan, make_plan
from rtlab.errors import UserError, counted
from rtlab.evaluation.scorer import Outcome, Scorer
from rtlab.predictor.fitting import new_model
from rtlab.predictor.predictor import Predictor
from rtlab.reporting.outcome import say_outcome, say_report, write_outcome
from rtlab.runtime import console, shell
from rtlab.runtime.files import remove
from rtlab.runtime.parallel import within_granted_cores
from rtlab.tasks import make_task
from rtlab.tracking.flavor import write_flavor
from rtlab.tracking.later import when_needed
from rtlab.tracking.publishing import (
    data_tags,
    data_used,
    params,
    publish,
    publish_confusion,
    run_name,
    tracking_overrides,
)
from rtlab.tracking.run import Run, tracked
from rtlab.tracking.run_folder import RunFolder
from rtlab.tracking.store import Store
from rtlab.training.cross_validation import Fitted, Fitter
from rtlab.trials.loading import answered_trials


@dataclass(frozen=True)
class Result:
    """What `rtlab.train` returns.

    `metrics` is metrics.json, with NaN for null, and `predictions` is predictions.csv.
    """

    metrics: dict[str, float]
    predictions: pd.DataFrame
    predictor: Predictor
    verdict: str
    run_id: str
    output_dir: Path


def train(
    settings: Settings, call: Call, parent: str | None = None, name: str | None = None
) -> Result:
    """Make one training run.

    A sweep gives the id of its own run as `parent`, and the `name` of the job.
    """
    settings = with_absolute_paths(settings)
    store = Store(settings.tracking)
    folder = RunFolder(settings.output_dir, "train")

    trials = answered_trials(settings.data, Path(settings.cache_dir), make_task(settings.task))
    check_can_fit(trials, settings)
    reused = reused_models(settings)
    key = job_key(settings, trials)
    workspace = _workspace(Path(settings.cache_dir), key)

    title = run_name(name or settings.title, trials.simulated)
    is_quick = _verdict_comes_first(settings, store)
    with within_granted_cores(), when_needed(tracked(store, title, "train", parent)) as begun:
        if not is_quick:
            begun()
        dataset = training_data(trials, settings)
        plan = make_plan(dataset.table, settings)
        _check_same_folds(reused, plan)
        _say_plan(settings.title, plan)

        fitter = Fitter(dataset, with_split_used(settings, plan), plan, workspace, reused)
        described = cache(lambda: _described(begun(), fitter, key, call.line()))
        with FileLock(f"{workspace}.lock"):  # the same job may run twice at once
            fitted = fitter.fit_all(None if is_quick else described())
            outcome = _score_and_write(fitter, fitted, described, folder, call.line())
            remove(workspace)

        run = described()
        with console.progress("Logging to MLflow", None):
            publish_confusion(
                run, outcome.predictions, fitted.pipeline.task.classes, trials.simulated
            )
            publish(run, folder, outcome.metrics, outcome.verdict, model_name=title)

    say_report(folder.path)
    _say_next(run, folder, settings.tracking)
    return Result(
        metrics=outcome.metrics,
        predictions=outcome.predictions,
        predictor=Predictor(fitted.pipeline),
        verdict=str(outcome.verdict),
        run_id=run.id,
        output_dir=folder.path,
    )


def _verdict_comes_first(settings: Settings, store: Store) -> bool:
    """Whether MLflow can wait for one quick fit. A server must show at once that it takes runs."""
    is_one_fit = settings.split.folds == 1
    return is_one_fit and new_model(settings).is_quick and store.database is not None


def _workspace(cache_dir: Path, key: str) -> Path:
    """The folder in which the same job, started again after a crash, finds its checkpoints."""
    checkpoints = cache_dir / "checkpoints"
    checkpoints.mkdir(parents=True, exist_ok=True)
    return checkpoints / key


def _check_same_folds(reused: list[Path], plan: Plan) -> None:
    if not reused:
        return
    reused_folds = len(reused) - 1  # the last is the model that was kept
    if reused_folds != len(plan.folds):
        raise UserError(
            f"posthoc.run has {counted(reused_folds, 'fold')}, and this run {len(plan.folds)}. "
            "Use its split."
        )


def _say_plan(title: str, plan: Plan) -> None:
    first = plan.folds[0]
    sizes = f"{len(first.train):,} train, {len(first.val):,} val, {len(first.test):,} test"
    if plan.final is not None:
        sizes = f"{len(plan.folds)} folds, the first {sizes}"
    console.say(f"Fitting {title}, split={plan.name}: {sizes}.")


def _described(run: Run, fitter: Fitter, key: str, command: str) -> Run:
    """The run, once it has the settings and the data."""
    trials = fitter.dataset.trials
    tags = data_tags(trials, fitter.settings) | {"rtlab.job": key, "command": command}
    run.describe(params(fitter.settings), tags)
    run.log_data(data_used(trials, "training"))
    return run


def _score_and_write(
    fitter: Fitter, fitted: Fitted, get_run: Callable[[], Run], folder: RunFolder, command: str
) -> Outcome:
    """Say the verdict, and only then ask for the run and write the folder."""
    # A fit may settle a setting, such as the threshold of a model that it reuses.
    settings = fitter.settings.with_training(fitted.pipeline.settings)

    scorer = Scorer(fitter.dataset, settings, fitter.plan.name)
    with console.progress("Scoring", None):
        outcome = scorer.conclude([fold.tested for fold in fitted.folds], fitted.validation())
    say_outcome(outcome)

    curves = [fold.curves for fold in fitted.folds]
    with console.progress("Writing the report", None):
        run_id = get_run().id
        with folder.writing(settings, outcome.metrics) as stage:
            fitter.copy_models(stage)
            write_flavor(fitted.pipeline, stage / "model", run_id)
            write_outcome(scorer, outcome, stage, curves, command, Path(settings.cache_dir))
    return outcome


def _say_next(run: Run, folder: RunFolder, tracking: Tracking) -> None:
    """Name the run by its id, or by its folder if the store did not take all of it."""
    store_words = tracking_overrides(tracking)
    reference = f"run={run.id}{store_words}"
    if not run.is_whole:
        reference = shell.quote(f"run={folder.path}")
    console.say(
        f"Next:   rtlab ui{store_words}\n"
        f"        rtlab evaluate {reference} data.path=OTHER_RECORDINGS"
    )
