"""`rtlab train`: fit, score, write the run folder, and log."""

import statistics
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rtlab.analysis.study import Study
from rtlab.analysis.transfer import Transfer
from rtlab.cli.arguments import Call
from rtlab.cli.results import Result
from rtlab.config.parse import plain
from rtlab.config.paths import with_absolute_paths
from rtlab.config.schema import Settings, Tracking
from rtlab.datamodules.named_test import named_test_in_words, notes_on_shared_names
from rtlab.datamodules.splits import Plan, split_trials, with_split_used
from rtlab.evaluation.assessment import with_prefix
from rtlab.evaluation.baselines import Baselines
from rtlab.evaluation.contrast import contrast_values
from rtlab.evaluation.folds import beside_baselines, over_folds, validation_metrics
from rtlab.evaluation.metrics import score
from rtlab.evaluation.scorer import Outcome, Scorer
from rtlab.models.contract import Model
from rtlab.models.personal import PersonalModels
from rtlab.predictor.predictor import Predictor
from rtlab.reporting.data_summary import training_data
from rtlab.reporting.outcome import say_outcome, say_report, write_outcome, write_short_outcome
from rtlab.runtime import console, shell
from rtlab.runtime.files import write_json
from rtlab.runtime.parallel import within_core_limit
from rtlab.sweeps.job_key import job_key
from rtlab.sweeps.pruning import Pruner
from rtlab.tasks import make_task
from rtlab.tracking.flavor import write_flavor
from rtlab.tracking.locating import reused_models
from rtlab.tracking.publishing import (
    count_earlier_runs,
    data_tags,
    data_used,
    params,
    publish,
    publish_confusion,
    run_name,
    tracking_overrides,
)
from rtlab.tracking.run import Run, tracked
from rtlab.tracking.run_folder import RunFolder, write_curves, write_metrics
from rtlab.tracking.store import Store
from rtlab.training.checks import check_can_fit
from rtlab.training.fit import KEPT_MODEL, FittedFold, cross_validate
from rtlab.training.workspace import Workspace, open_workspace
from rtlab.trials.loading import answered_trials
from rtlab.trials.trials import Trials


def train(
    settings: Settings,
    call: Call,
    parent: str | None = None,
    name: str | None = None,
    pruner: Pruner | None = None,
) -> Result:
    """Make one training run.

    A sweep gives the id of its own run as `parent`, the `name` of the job, and any `pruner`.
    """
    settings = with_absolute_paths(settings)
    store = Store(settings.tracking)
    folder = RunFolder(settings.output_dir, "train")
    cache_dir = Path(settings.cache_dir)

    trials = answered_trials(settings.data, cache_dir, make_task(settings.task))
    check_can_fit(trials, settings)
    earlier = reused_models(settings)
    key = job_key(settings, trials)
    title = run_name(name or settings.title, trials.simulated)

    with within_core_limit(), tracked(store, title, "train", parent) as run:
        dataset = training_data(trials, settings, with_spectra=True)
        plan = _checked_plan(dataset.trials, settings)
        settings = with_split_used(settings, plan)
        _describe(run, dataset.trials, settings, {"rtlab.job": key, "command": call.line()})
        study = Study(dataset, plan, settings)
        transfer = Transfer.of(study, earlier[0]) if settings.init.run else None

        with open_workspace(cache_dir, key) as workspace:
            monitor = pruner.following(run, study.scorer) if pruner else None
            fits = cross_validate(dataset, plan, settings, workspace, run, earlier, monitor=monitor)
            pipeline = fits[-1].pipeline or workspace.load(KEPT_MODEL)[0]

            # A fit may settle a setting, such as the threshold of a model that it reuses.
            settings = settings.with_training(pipeline.settings)
            scorer = Scorer(dataset, settings, plan.name, count_earlier_runs(store, dataset.trials))
            outcome = _score(scorer, fits[: len(plan.folds)], run, transfer)

            with (
                console.progress("Writing the report", None),
                folder.writing(settings, outcome.metrics) as stage,
            ):
                _write_models(workspace, scorer, fits, stage)
                write_flavor(pipeline, stage / KEPT_MODEL, run.id)
                _write_results(scorer, outcome, fits, stage, call, settings, is_job=bool(parent))

        _publish(run, folder, outcome, title)

    _say_next(run, folder, settings.tracking, pipeline.model)
    return Result(
        metrics=outcome.metrics,
        predictions=outcome.predictions,
        predictor=Predictor(pipeline),
        verdict=str(outcome.verdict),
        run_id=run.id,
        output_dir=folder.path,
    )


def _checked_plan(trials: Trials, settings: Settings) -> Plan:
    """Split the trials and say how. Test trials that cannot give the `contrast` are refused."""
    plan = split_trials(trials, settings)
    if settings.contrast:
        test_rows = np.concatenate([fold.test for fold in plan.folds])
        contrast_values(trials, settings.contrast, test_rows)
    _say_plan(settings, plan, trials)
    return plan


def _score(
    scorer: Scorer, fits: Sequence[FittedFold], run: Run, transfer: Transfer | None
) -> Outcome:
    """Score all folds together, say the verdict, and give each fold's run its own metrics."""
    validation = []
    tested = []
    with console.progress("Scoring", None):
        for number, fit in enumerate(fits, 1):
            validation.append(validation_metrics(scorer, fit.fold, fit.val))
            tested.append(beside_baselines(scorer, fit.fold, fit.test, number))
            if fit.run_id and fit.run_id != run.id:
                fold_run = Run(run.store, fit.run_id)
                tags = {"simulated": str(scorer.dataset.trials.simulated).lower()}
                fold_run.describe(params(scorer.settings) | {"fold": number}, tags)
                fold_run.log(
                    validation[-1] | with_prefix("test", score(tested[-1].frame, scorer.task))
                )
                fold_run.flush()
        size = {"model/parameters": fits[0].record.parameter_count}
        seen = {"test/trained_on": transfer.fitted_on} if transfer else {}
        outcome = scorer.conclude(tested, over_folds(validation) | size | seen)
    if transfer:
        outcome = transfer.added_to(outcome)
    say_outcome(outcome)
    return outcome


def _curves(fits: Sequence[FittedFold]) -> list[dict[str, list[float]]]:
    return [fit.record.curves for fit in fits if len(fit.fold.test)]


def _write_results(
    scorer: Scorer,
    outcome: Outcome,
    fits: Sequence[FittedFold],
    folder: Path,
    call: Call,
    settings: Settings,
    *,
    is_job: bool,
) -> None:
    """A sweep's job draws no figures, and names the command that does."""
    if is_job:
        places = [f"run={settings.output_dir}", f"cache_dir={settings.cache_dir}"]
        command = shell.join(["rtlab", "evaluate", *places]) + tracking_overrides(settings.tracking)
        write_short_outcome(scorer, outcome, folder, command)
    else:
        write_outcome(scorer, outcome, folder, _curves(fits), call.line(), Path(settings.cache_dir))


def _describe(run: Run, trials: Trials, settings: Settings, tags: dict[str, str]) -> None:
    run.describe(params(settings), data_tags(trials, settings) | tags)
    run.log_data(data_used(trials, "training"))


def _publish(run: Run, folder: RunFolder, outcome: Outcome, title: str) -> None:
    is_simulated = bool(outcome.metrics["data/simulated"])
    with console.progress("Logging to MLflow", None):
        publish_confusion(run, outcome.predictions, outcome.assessment.task.classes, is_simulated)
        publish(run, folder, outcome.metrics, outcome.verdict, model_name=title)


def _write_models(
    workspace: Workspace, scorer: Scorer, fits: Sequence[FittedFold], folder: Path
) -> None:
    """Write each model with its baselines, and the mean duration of a fit."""
    workspace.copy_models(folder)
    for fit in fits:
        baselines = Baselines.fit(scorer.dataset.table, fit.fold, scorer.task)
        write_json(folder / fit.name / "baselines.json", plain(baselines))
        if fit.record.curves:
            write_curves(folder / fit.name, fit.record.curves)
        if fit.name != KEPT_MODEL:  # a nested search chooses by these
            write_metrics(folder / fit.name, validation_metrics(scorer, fit.fold, fit.val))
    seconds = statistics.fmean(fit.record.seconds for fit in fits)
    write_json(folder / "timing.json", {"fit/seconds": round(seconds, 3)})


def _say_plan(settings: Settings, plan: Plan, trials: Trials) -> None:
    first = plan.folds[0]
    sizes = f"{len(first.train):,} train, {len(first.val):,} val, {len(first.test):,} test"
    if plan.final is not None:
        sizes = f"{len(plan.folds)} folds, the first {sizes}"
    console.say(f"Fitting {settings.title}, split={plan.name}: {sizes}.")
    if settings.split.test:
        tested = named_test_in_words(settings.split.test, trials, first.test)
        console.say(f"Testing on {tested}.")
        for note in notes_on_shared_names(trials.metadata):
            console.notice(note)


def _say_next(run: Run, folder: RunFolder, tracking: Tracking, model: Model) -> None:
    """Name the run by its id, or by its folder if the store did not take all of it."""
    if isinstance(model, PersonalModels):
        console.say(model.summary())
    say_report(folder.path)
    store_overrides = tracking_overrides(tracking)
    reference = f"run={run.id}{store_overrides}"
    if not run.is_whole:
        reference = shell.quote(f"run={folder.path}")
    console.say(
        f"Next:   rtlab ui{store_overrides}\n"
        f"        rtlab evaluate {reference} data.path=OTHER_RECORDINGS"
    )
