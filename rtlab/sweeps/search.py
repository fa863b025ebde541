"""A search over a sweep's axes with Optuna's tree-structured Parzen estimator."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from rtlab.config.metric_names import is_lower_better
from rtlab.errors import require
from rtlab.runtime import console
from rtlab.sweeps.jobs import Job
from rtlab.sweeps.planning import Axis, SweepPlan

_LARGEST_BATCH = 8  # the jobs of one batch cannot learn from each other


def search(plan: SweepPlan, do: Callable[[list[Job]], list[Job]], parallel_jobs: int) -> None:
    """Ask for `plan.total` jobs in batches, each chosen from the scores of those before.

    `do` runs a batch and returns it with its outcomes. The sampler (Bergstra et al., NeurIPS
    2011) is seeded, so the same search asks for the same jobs again, and finds them finished.

    A nested search draws at random instead. A job's score holds every fold's validation trials,
    so through it one fold's test trials would steer which jobs that fold can choose from.
    """
    settings = plan.settings
    optuna = require("optuna", "search", "A search")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = (
        optuna.samplers.RandomSampler if settings.search.nested else optuna.samplers.TPESampler
    )
    study = optuna.create_study(
        direction="minimize" if is_lower_better(settings.metric, settings.metrics) else "maximize",
        sampler=sampler(seed=settings.seed),
    )

    curves: list[tuple[bool, Sequence[float]]] = []
    batch_size = min(parallel_jobs, _LARGEST_BATCH)
    for done in range(0, plan.total, batch_size):
        trials = [study.ask() for _ in range(min(batch_size, plan.total - done))]
        jobs = [plan.make_job(each.number + 1, _job_overrides(each, plan.axes)) for each in trials]
        jobs = [replace(job, earlier_curves=tuple(curves)) for job in jobs]
        for trial, job in zip(trials, do(jobs), strict=True):
            if job.curve:
                curves.append((job.status == "pruned", job.curve))
            if job.status == "pruned":
                study.tell(trial, state=optuna.trial.TrialState.PRUNED)
            elif math.isfinite(job.score):
                study.tell(trial, job.score)
            else:
                study.tell(trial, state=optuna.trial.TrialState.FAIL)

    if settings.search.pruner != "none" and not curves:
        console.notice("search.pruner had no epochs or folds to judge by. Add split.folds=5.")


def _job_overrides(trial: Any, axes: dict[str, Axis]) -> list[str]:
    """An override for each axis, drawn by Optuna's `trial`."""
    return [_draw_override(trial, key, axis) for key, axis in axes.items()]


def _draw_override(trial: Any, key: str, axis: Axis) -> str:
    if isinstance(axis, list):
        return trial.suggest_categorical(key, axis)

    is_log_scale = "log" in axis.tags
    if isinstance(axis.start, int):
        value = trial.suggest_int(key, axis.start, axis.end, log=is_log_scale)
        return f"{key}={value}"
    value = trial.suggest_float(key, axis.start, axis.end, log=is_log_scale)
    return f"{key}={value:.3g}"
