"""Fit each fold of a training run, and the model that it keeps."""

import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from rtlab import console
from rtlab.commands.steps.publishing import params
from rtlab.config.parse import plain
from rtlab.config.schema import Settings
from rtlab.datamodules.splits import Fold, Plan
from rtlab.evaluation.baselines import Baselines
from rtlab.evaluation.frames import scored_frame
from rtlab.evaluation.metrics import score
from rtlab.evaluation.scorer import FoldPredictions, Scorer
from rtlab.files import write_json
from rtlab.models.contract import FitContext, TrackedRun
from rtlab.predictor.fitting import fit_pipeline
from rtlab.predictor.pipeline import Pipeline
from rtlab.predictor.storage import load_pipeline, save_pipeline
from rtlab.reporting.result_figures import Curves
from rtlab.representations.dataset import Dataset
from rtlab.tracking.run import Run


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

    def fit_all(self, run: Run) -> Fitted:
        """Fit, validate and test each fold of the plan, and log to `run`."""
        if self.plan.final is None:
            return self._fit_only_fold(run)
        return self._cross_validate(self.plan.final, run)

    def copy_models(self, folder: Path) -> None:
        """Put `model/`, and `folds/` if there are several, into a run folder."""
        hidden_files = shutil.ignore_patterns(".*")
        shutil.copytree(self.workspace / "done", folder, dirs_exist_ok=True, ignore=hidden_files)

    def _fit_only_fold(self, run: Run) -> Fitted:
        """The model that is tested is the one to keep."""
        (fold,) = self.plan.folds
        with console.progress("Fitting", 1) as advance:
            fit = self._fit(fold, 0, "model", run)
            scores = self._score(fit, fold, fold_number=1)
            advance()
        return Fitted(fit.pipeline, [scores])

    def _cross_validate(self, final: Fold, run: Run) -> Fitted:
        """Each fold is a child run. The model to keep is one more, which is not tested."""
        fold_count = len(self.plan.folds)
        folds = []
        with console.progress("Folds", fold_count + 1) as advance:
            for index, fold in enumerate(self.plan.folds):
                number = index + 1
                with run.child(f"fold {number}") as fold_run:
                    fit = self._fit(fold, index, f"folds/{number}", fold_run)
                    scores = self._score(fit, fold, number)
                    self._log_fold(fold_run, number, fit.pipeline, scores)
                folds.append(scores)
                advance()
            fit = self._fit(final, fold_count, "model", run)
        return Fitted(fit.pipeline, folds)

    def _fit(self, fold: Fold, index: int, folder_name: str, run: Run) -> _Fit:
        """Fit a model and the baselines, and save both. `index` counts the run's fits from 0."""
        settings = self.settings
        curves: dict[str, list[float]] = {}

        def log_epoch(values: Mapping[str, float], epoch: int) -> None:
            for name, value in values.items():
                curves.setdefault(name, []).append(value)
            run.log(values, epoch)

        tracked_run = TrackedRun(run.store.client, run.id)
        context = FitContext.of(settings, self.workspace / folder_name, log_epoch, tracked_run)
        earlier = load_pipeline(self.reused[index]) if self.reused else None
        pipeline = fit_pipeline(self.dataset, fold, settings, context, earlier)
        baselines = Baselines.fit(self.dataset.table, fold, settings.task)

        folder = self.workspace / "done" / folder_name
        save_pipeline(pipeline, folder)
        write_json(folder / "baselines.json", plain(baselines))
        return _Fit(pipeline, baselines, curves)

    def _score(self, fit: _Fit, fold: Fold, fold_number: int) -> FoldScores:
        validation = validation_metrics(fit.pipeline, self.dataset, fold)
        scorer = Scorer(self.dataset, self.settings, self.plan.name)
        tested = scorer.predict(fit.pipeline, fit.baselines, fold.test, fold_number)
        return FoldScores(validation, tested, fit.curves)

    def _log_fold(self, run: Run, number: int, pipeline: Pipeline, scores: FoldScores) -> None:
        tags = {"simulated": str(pipeline.simulated).lower()}
        run.describe(params(self.settings) | {"fold": number}, tags)
        test_scores = score(scores.tested.frame, self.settings.task.classes)
        test_metrics = {f"test/{name}": value for name, value in test_scores.items()}
        run.log(scores.validation | test_metrics)


def validation_metrics(pipeline: Pipeline, dataset: Dataset, fold: Fold) -> dict[str, float]:
    """The `val/` metrics of a fold, computed with the RTs of its test trials hidden."""
    settings = pipeline.settings
    table = fold.blind(dataset.table)
    predicted = pipeline.predict(dataset.windows, table, fold.val)
    frame = scored_frame(table, predicted, settings.task, settings.data.rt_limits_ms)
    scores = score(frame, settings.task.classes)
    return {f"val/{name}": value for name, value in scores.items()}
