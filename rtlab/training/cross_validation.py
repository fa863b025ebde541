"""Fit each fold of a training run, and the model that it keeps."""

import shutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from rtlab.config.parse import plain
from rtlab.config.schema import Settings
from rtlab.datamodules.splits import Fold, Plan
from rtlab.evaluation.assessment import with_prefix
from rtlab.evaluation.baselines import Baselines
from rtlab.evaluation.frames import scored_frame
from rtlab.evaluation.metrics import score
from rtlab.evaluation.scorer import FoldPredictions, Scorer
from rtlab.models.contract import FitContext, TrackedRun
from rtlab.predictor.fitting import fit_pipeline
from rtlab.predictor.pipeline import Pipeline
from rtlab.predictor.storage import load_pipeline, save_pipeline
from rtlab.reporting.result_figures import Curves
from rtlab.representations.dataset import Dataset
from rtlab.runtime import console
from rtlab.runtime.files import write_json
from rtlab.runtime.lanes import Lane, side_by_side
from rtlab.runtime.parallel import on_cores
from rtlab.tasks import make_task
from rtlab.tracking.publishing import params
from rtlab.tracking.run import Run
from rtlab.training.workers import count_workers, goes_side_by_side, import_for_fit

Value = TypeVar("Value")

# `log(values, epoch)` adds a point to each named learning curve.
Log = Callable[[Mapping[str, float], int], None]


@dataclass(frozen=True)
class FoldScores:
    """What a fold leaves: its `val/` metrics, its test predictions and its learning curves."""

    validation: dict[str, float]
    tested: FoldPredictions
    curves: Curves


@dataclass(frozen=True)
class Fitted:
    """The model to keep, and the scores of the folds."""

    pipeline: Pipeline
    folds: list[FoldScores]

    def validation(self) -> dict[str, float]:
        """The mean of each `val/` metric over the folds, and the median of the p value."""
        by_fold = pd.DataFrame([fold.validation for fold in self.folds])
        metrics = by_fold.mean().to_dict()
        metrics["val/p_value"] = by_fold["val/p_value"].median()
        return {name: float(value) for name, value in metrics.items()}


@dataclass(frozen=True)
class _Fit:
    """One model, with the baselines that were fitted on the same trials."""

    pipeline: Pipeline
    baselines: Baselines
    curves: Curves


@dataclass(frozen=True)
class Fitter:
    """Fits the folds of one run.

    `workspace` holds the checkpoints, and each fitted model waits there until the run folder is
    written. `reused` are the model folders of `posthoc.run`, if any.
    """

    dataset: Dataset
    settings: Settings
    plan: Plan
    workspace: Path
    reused: list[Path]

    def fit_all(self, run: Run | None) -> Fitted:
        """Fit, validate and test each fold of the plan, and log to `run`. Folds need one."""
        if self.plan.final is None:
            return self._fit_only_fold(run)

        assert run is not None
        with console.progress("Folds", len(self.plan.folds) + 1) as advance:
            if goes_side_by_side(self.settings, self.dataset.windows.shape):
                return self._cross_validate_side_by_side(run, advance)
            return self._cross_validate_in_turn(run, advance)

    def copy_models(self, folder: Path) -> None:
        """Put `model/`, and `folds/` if there are several, into a run folder."""
        hidden_files = shutil.ignore_patterns(".*")
        shutil.copytree(self.workspace / "done", folder, dirs_exist_ok=True, ignore=hidden_files)

    def _fit_only_fold(self, run: Run | None) -> Fitted:
        """The model that is tested is the one to keep."""
        (fold,) = self.plan.folds
        with console.progress("Fitting", 1) as advance:
            fit = self._fit(fold, 0, "model", _tracked(run), run.log if run else None)
            scores = self._score(fit, fold, fold_number=1)
            advance()
        return Fitted(fit.pipeline, [scores])

    def _cross_validate_in_turn(self, run: Run, advance: Callable[[], None]) -> Fitted:
        """Each fold is a child run. The model to keep is one more, which is not tested."""
        folds = []
        for number in self._fold_numbers:
            with run.child(f"fold {number}") as fold_run:
                scores = self._fit_and_score(number, _tracked(fold_run), fold_run.log)
                self._log_fold(fold_run, number, scores)
            folds.append(scores)
            advance()
        pipeline = self._fit_to_keep(_tracked(run), run.log)
        advance()
        return Fitted(pipeline, folds)

    def _cross_validate_side_by_side(self, run: Run, advance: Callable[[], None]) -> Fitted:
        """The same on a core each. Only this process talks to MLflow and to the terminal."""

        def kept_task(lane: Lane) -> Pipeline:
            work = partial(self._fit_to_keep, None)
            pipeline = _in_lane(lane, work, run, "Epochs of the model to keep")
            advance()
            return pipeline

        def fold_task(number: int, lane: Lane) -> FoldScores:
            with run.child(f"fold {number}") as fold_run:
                work = partial(self._fit_and_score, number, None)
                scores = _in_lane(lane, work, fold_run, f"Epochs of fold {number}")
                self._log_fold(fold_run, number, scores)
            advance()
            return scores

        # The model to keep comes first: it takes longest, and is needed in this process.
        tasks: list[Callable[[Lane], Any]] = [kept_task]
        tasks += [partial(fold_task, number) for number in self._fold_numbers]
        worker_count = count_workers(len(tasks), self.dataset.windows.shape)
        prepare = partial(import_for_fit, self.settings)
        with on_cores(1):
            pipeline, *folds = side_by_side(tasks, worker_count, prepare)
        return Fitted(pipeline, folds)

    @property
    def _fold_numbers(self) -> range:
        return range(1, len(self.plan.folds) + 1)

    def _fit_and_score(self, number: int, run: TrackedRun | None, log: Log) -> FoldScores:
        fold = self.plan.folds[number - 1]
        fit = self._fit(fold, number - 1, f"folds/{number}", run, log)
        return self._score(fit, fold, number)

    def _fit_to_keep(self, run: TrackedRun | None, log: Log) -> Pipeline:
        assert self.plan.final is not None
        return self._fit(self.plan.final, len(self.plan.folds), "model", run, log).pipeline

    def _fit(
        self, fold: Fold, index: int, folder_name: str, run: TrackedRun | None, log: Log | None
    ) -> _Fit:
        """Fit a model and the baselines, and save both. `index` counts the run's fits from 0."""
        settings = self.settings
        curves: dict[str, list[float]] = {}

        def log_epoch(values: Mapping[str, float], epoch: int) -> None:
            for name, value in values.items():
                curves.setdefault(name, []).append(value)
            if log:
                log(values, epoch)

        context = FitContext.of(settings, self.workspace / folder_name, log_epoch, run)
        earlier = load_pipeline(self.reused[index]) if self.reused else None
        pipeline = fit_pipeline(self.dataset, fold, settings, context, earlier)
        baselines = Baselines.fit(self.dataset.table, fold, make_task(settings.task))

        folder = self.workspace / "done" / folder_name
        save_pipeline(pipeline, folder)
        write_json(folder / "baselines.json", plain(baselines))
        return _Fit(pipeline, baselines, curves)

    def _score(self, fit: _Fit, fold: Fold, fold_number: int) -> FoldScores:
        validation = validation_metrics(fit.pipeline, self.dataset, fold)
        scorer = Scorer(self.dataset, self.settings, self.plan.name)
        predicted = fit.pipeline.predict(self.dataset.windows, self.dataset.table, fold.test)
        tested = scorer.beside_baselines(predicted, fit.baselines, fold_number)
        return FoldScores(validation, tested, fit.curves)

    def _log_fold(self, run: Run, number: int, scores: FoldScores) -> None:
        tags = {"simulated": str(self.dataset.trials.simulated).lower()}
        run.describe(params(self.settings) | {"fold": number}, tags)
        test_scores = score(
            scores.tested.frame, make_task(self.settings.task, self.settings.metrics)
        )
        run.log(scores.validation | with_prefix("test", test_scores))


def _tracked(run: Run | None) -> TrackedRun | None:
    return TrackedRun(run.store.client, run.id) if run else None


def _in_lane(lane: Lane, fit: Callable[[Log], Value], run: Run, description: str) -> Value:
    """Do a fit in a lane, while its epochs reach the run and a bar here."""
    with console.progress(description, None) as advance:

        def log(values: Mapping[str, float], epoch: int) -> None:
            run.log(values, epoch)
            advance()

        return lane(partial(_without_bars, fit), log)


def _without_bars(fit: Callable[[Log], Value], log: Log) -> Value:
    with console.without_bars():
        return fit(log)


def validation_metrics(pipeline: Pipeline, dataset: Dataset, fold: Fold) -> dict[str, float]:
    """The `val/` metrics of a fold, computed with the RTs of its test trials hidden."""
    settings = pipeline.settings
    table = fold.blind(dataset.table)
    predicted = pipeline.predict(dataset.windows, table, fold.val)
    frame = scored_frame(table, predicted, pipeline.task, settings.data.rt_limits_ms)
    return with_prefix("val", score(frame, make_task(settings.task, settings.metrics)))
