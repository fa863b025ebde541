"""Fit a model on one fold, and cross-validate. Nothing is fitted on a test trial."""

import time
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any, Protocol

import pandas as pd

from rtlab.config.schema import Training
from rtlab.datamodules.parts import FoldParts
from rtlab.datamodules.splits import Fold, Plan
from rtlab.models.contract import FitContext, Model, TrackedRun
from rtlab.models.forest_stage import ForestStage
from rtlab.predictor.extra_stage import ExtraStage
from rtlab.predictor.pipeline import Pipeline, unfitted_model
from rtlab.predictor.storage import load_pipeline
from rtlab.representations.dataset import Dataset
from rtlab.tasks.calibration import FoldOutputs
from rtlab.training.checks import check_predictions
from rtlab.training.reuse import check_reuse, check_same_folds, with_router_of
from rtlab.training.transfer import calibration_without_validation, initial_weights
from rtlab.training.workers import map_fits
from rtlab.training.workspace import FitRecord, Workspace

# The name of the model that a run keeps, and of its folder.
KEPT_MODEL = "model"


class RunLog(Protocol):
    """What training needs of a tracked run. It can be sent to a worker process."""

    id: str
    store: Any

    def log(self, values: Mapping[str, float], step: int = 0) -> None:
        """Add a point to each named learning curve."""

    def flush(self) -> None:
        """Send what has been logged."""

    def child(self, name: str) -> AbstractContextManager["RunLog"]:
        """A run below this one, for a fold."""


@dataclass(frozen=True)
class FittedFold:
    """What one fit leaves.

    Attributes:
        name: Where its model goes in a run folder: "model", or such as "folds/1".
        fold: Its training, validation and test trials.
        val, test: Its predictions for those trials, indexed by their rows in the table of trials.
        record: Its learning curves, its duration and its size.
        run_id: The tracked run that holds its curves, if any.
        pipeline: The fitted model, if it is the one to keep and was fitted in this process.
    """

    name: str
    fold: Fold
    val: pd.DataFrame
    test: pd.DataFrame
    record: FitRecord
    run_id: str | None = None
    pipeline: Pipeline | None = None


class Monitor(Protocol):
    """Follows a run, and may stop it by raising."""

    def after_epoch(self, values: Mapping[str, float]) -> None:
        """Is given each epoch's learning curves, in a run of one fit."""

    def after_fold(self, fit: FittedFold) -> None:
        """Is given each fold of a cross-validation but the last, in their order."""


def cross_validate(
    dataset: Dataset,
    plan: Plan,
    settings: Training,
    workspace: Workspace | None = None,
    run: RunLog | None = None,
    earlier: Sequence[Path] = (),
    *,
    monitor: Monitor | None = None,
) -> list[FittedFold]:
    """Fit a model on each fold of the plan, and predict that fold's validation and test trials.

    Args:
        dataset: The represented trials.
        plan: Their folds. Its `final` fit, which is not tested, comes last in the result.
        settings: The model, the task and how to fit.
        workspace: Where the models are saved, and where an interrupted run finds them again.
        run: Where the learning curves are logged. Each of several folds gets a child run.
        earlier: The model folder of `init.run`, or for each fit that of `posthoc.run`.
        monitor: What may stop the run early.
    """
    if settings.posthoc.run:
        check_same_folds(earlier, plan)
    folds = {KEPT_MODEL: plan.folds[0]}
    if len(plan.folds) > 1:
        folds = {f"folds/{number}": fold for number, fold in enumerate(plan.folds, 1)}
    if plan.final is not None:
        folds[KEPT_MODEL] = plan.final

    fits = [
        _Fit(dataset, settings, name, fold, workspace, run, source)
        for (name, fold), source in zip(folds.items(), cycle(earlier or [None]))
    ]
    if len(fits) == 1:
        fits = [replace(fits[0], monitor=monitor)]

    fitted = []
    with closing(map_fits(fits, dataset, settings)) as results:
        for fit in results:
            fitted.append(fit)
            if monitor and len(fitted) < len(plan.folds):
                monitor.after_fold(fit)
    return fitted


def fit_pipeline(
    dataset: Dataset,
    fold: Fold,
    settings: Training,
    context: FitContext,
    earlier: Pipeline | None = None,
) -> Pipeline:
    """Fit the scaler and the model on the training trials, and calibrate on the validation trials.

    `earlier` is the pipeline of `init.run`, whose weights the network starts from, or that of
    `posthoc.run`, whose scaler and classifier a forest stage reuses.
    """
    trial_ids = {
        part: dataset.trials.trial_ids(dataset.table.iloc[rows])
        for part, rows in vars(fold).items()
    }
    model: Model
    scaler = None
    if earlier and settings.posthoc.run:
        check_reuse(earlier, dataset.recipe, trial_ids["test"], settings)
        settings = with_router_of(earlier, settings)
        model = ForestStage(earlier.model, settings.posthoc, is_fitted=True)
        scaler = earlier.scaler
    else:
        model = unfitted_model(settings, dataset.recipe)
    if earlier and settings.init.run:
        context = replace(context, initial=initial_weights(earlier, dataset.recipe, settings))
    if earlier:
        trial_ids["inherited"] = sorted(earlier.fitted_ids)
    parts = FoldParts(dataset, fold, settings, scaler)

    model.fit(parts.train, parts.val, context)
    check_predictions(model, parts.val.x, context.classes, settings)

    pipeline = Pipeline(
        settings=settings,
        recipe=dataset.recipe,
        scaler=parts.scaler,
        model=model,
        subjects=parts.subjects,
        simulated=dataset.trials.simulated,
        trial_ids=trial_ids,
        # It is never zero, since the amplitudes of new recordings are divided by it.
        ptp_uv=float(parts.table["ptp_uv"].iloc[fold.train].median()) or 1.0,
    )
    subject_of_trial = parts.table["subject"].to_numpy()
    outputs = FoldOutputs(
        parts.table,
        fold.train,
        fold.val,
        partial(pipeline.raw, dataset.windows, non_eeg=parts.non_eeg, subjects=subject_of_trial),
        settings.data.rt_limits_ms,
        keeps_slope=model.slope_is_cross_validated,
        has_history=settings.personalize == "history",
    )
    if len(fold.val) == 0:
        return replace(
            pipeline, calibration=calibration_without_validation(pipeline, outputs, earlier)
        )
    extra_stage = ExtraStage.fit(outputs, parts.val.y)
    if extra_stage:
        outputs = extra_stage.around(outputs)
    calibration = pipeline.task.fit_calibration(outputs)
    return replace(pipeline, calibration=calibration, extra_stage=extra_stage)


@dataclass(frozen=True)
class _Fit:
    """One fit of `cross_validate`, which may be sent to a worker process."""

    dataset: Dataset
    settings: Training
    name: str
    fold: Fold
    workspace: Workspace | None
    parent: RunLog | None
    earlier: Path | None
    monitor: Monitor | None = None

    def __call__(self, returns_pipeline: bool) -> FittedFold:
        dataset, fold = self.dataset, self.fold
        with self._run() as run:
            if self.workspace and self.workspace.holds(self.name):
                pipeline, record = self.workspace.load(self.name)
                _log_again(record, run)
            else:
                pipeline, record = self._fit(run)
            val = pipeline.predict(dataset.windows, fold.blind(dataset.table), fold.val)
            test = pipeline.predict(dataset.windows, dataset.table, fold.test)
            if run:
                run.flush()
        kept = pipeline if returns_pipeline and self.name == KEPT_MODEL else None
        return FittedFold(self.name, fold, val, test, record, run.id if run else None, kept)

    def _run(self) -> AbstractContextManager[RunLog | None]:
        if self.parent is None or self.name == KEPT_MODEL:
            return nullcontext(self.parent)
        return self.parent.child(f"fold {Path(self.name).name}")

    def _fit(self, run: RunLog | None) -> tuple[Pipeline, FitRecord]:
        epochs = []

        def log(values: Mapping[str, float], epoch: int) -> None:
            epochs.append((epoch, {name: float(value) for name, value in values.items()}))
            if run:
                run.log(values, epoch)
            if self.monitor:
                self.monitor.after_epoch(values)

        began_s = time.perf_counter()
        checkpoint = self.workspace.checkpoints(self.name) if self.workspace else None
        tracked_run = TrackedRun(run.store.client, run.id) if run else None
        context = FitContext.of(self.settings, checkpoint, log, tracked_run)
        # The command has checked whether that folder is trusted.
        earlier = load_pipeline(self.earlier, trust_code=True) if self.earlier else None
        pipeline = fit_pipeline(self.dataset, self.fold, self.settings, context, earlier)

        record = FitRecord(epochs, time.perf_counter() - began_s, pipeline.model.parameter_count())
        if self.workspace:
            self.workspace.save(self.name, pipeline, record)
        return pipeline, record


def _log_again(record: FitRecord, run: RunLog | None) -> None:
    if run:
        for epoch, values in record.epochs:
            run.log(values, epoch)
