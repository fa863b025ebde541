"""`search.pruner`: stop a job whose first epochs or folds are worse than those of earlier jobs.

A job may run on another machine than the search. So it is given the curves of the jobs before it,
and replays them into a study of its own, in which Optuna's pruner then decides.
"""

import math
import statistics
from collections.abc import Mapping, Sequence
from typing import Any

from rtlab.config.metric_names import is_lower_better
from rtlab.errors import Pruned, counted, require
from rtlab.evaluation.folds import validation_metrics
from rtlab.evaluation.scorer import Scorer
from rtlab.sweeps.jobs import Job
from rtlab.tracking.run import Run
from rtlab.training.fit import FittedFold

# A job's curve in MLflow, of which less is better: the validation loss of each epoch, or the mean
# of the search's metric over the folds so far, negated if more of that is better.
CURVE_METRIC = "search/curve"

_STARTUP_JOBS = 3  # the median is of at least this many jobs that ran to their end
_WARMUP_STEPS = 2  # no job is stopped on its first epoch or fold alone


class Pruner:
    """Follows one job, as the `Monitor` of its training."""

    run: Run
    scorer: Scorer

    def __init__(self, job: Job) -> None:
        self.settings = job.settings
        self.curve: list[float] = []
        self._fold_scores: list[float] = []
        self._trial = _replayed_study(job.settings.search.pruner, job.earlier_curves).ask()

    def following(self, run: Run, scorer: Scorer) -> "Pruner":
        """Itself, once the training has given it its run, and the means to score a fold."""
        self.run = run
        self.scorer = scorer
        return self

    def after_epoch(self, values: Mapping[str, float]) -> None:
        """A network is judged by its validation loss."""
        if "val/loss" in values:
            self._report(float(values["val/loss"]), "epoch")

    def after_fold(self, fit: FittedFold) -> None:
        """A cross-validation is judged by the search's metric."""
        metric = self.settings.metric
        score = validation_metrics(self.scorer, fit.fold, fit.val).get(metric, math.nan)
        if math.isfinite(score):
            sign = 1 if is_lower_better(metric, self.settings.metrics) else -1
            self._fold_scores.append(sign * score)
            self._report(statistics.fmean(self._fold_scores), "fold")

    def _report(self, value: float, unit: str) -> None:
        self.run.log({CURVE_METRIC: value}, len(self.curve))
        self.curve.append(value)
        self._trial.report(value, len(self.curve))
        if self._trial.should_prune():
            raise Pruned(f"Pruned after {counted(len(self.curve), unit)}.")


def _replayed_study(pruner: str, earlier_curves: Sequence[tuple[bool, Sequence[float]]]) -> Any:
    optuna = require("optuna", "search", "search.pruner")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    pruners = {
        "median": optuna.pruners.MedianPruner(_STARTUP_JOBS, _WARMUP_STEPS),
        "hyperband": optuna.pruners.HyperbandPruner(_WARMUP_STEPS),
    }
    # Hyperband draws a trial's bracket from the study's name.
    study = optuna.create_study(study_name="rtlab", pruner=pruners[pruner])
    for was_pruned, curve in earlier_curves:
        trial = study.ask()
        for step, value in enumerate(curve, start=1):
            trial.report(value, step)
            if pruner == "hyperband":
                trial.should_prune()  # this records the trial in its bracket
        if was_pruned:
            study.tell(trial, state=optuna.trial.TrialState.PRUNED)
        else:
            study.tell(trial, 0.0)  # pruners look only at the curves
    return study
