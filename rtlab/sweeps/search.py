"""A search over a sweep's axes with Optuna's tree-structured Parzen estimator."""

import math
from collections.abc import Callable
from typing import Any

from rtlab.config.metric_names import is_lower_better
from rtlab.errors import require
from rtlab.sweeps.jobs import Job
from rtlab.sweeps.planning import Axis, SweepPlan

_LARGEST_BATCH = 8  # the jobs of one batch cannot learn from each other


def search(plan: SweepPlan, do: Callable[[list[Job]], list[Job]], parallel_jobs: int) -> None:
    """Ask for `plan.total` jobs in batches, each chosen from the scores of those before.

    `do` runs a batch and returns it with its outcomes. The sampler (Bergstra et al., NeurIPS
    2011) is seeded, so the same search asks for the same jobs again, and finds them finished.
    """
    settings = plan.settings
    optuna = require("optuna", "search", "A search")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(
        direction="minimize" if is_lower_better(settings.metric, settings.metrics) else "maximize",
        sampler=optuna.samplers.TPESampler(seed=plan.settings.seed),
    )

    batch_size = min(parallel_jobs, _LARGEST_BATCH)
    for done in range(0, plan.total, batch_size):
        trials = [study.ask() for _ in range(min(batch_size, plan.total - done))]
        jobs = [
            plan.make_job(trial.number + 1, _job_overrides(trial, plan.axes)) for trial in trials
        ]
        for trial, job in zip(trials, do(jobs), strict=True):
            if math.isfinite(job.score):
                study.tell(trial, job.score)
            else:
                study.tell(trial, state=optuna.trial.TrialState.FAIL)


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
