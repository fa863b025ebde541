"""A search over a sweep's axes with Optuna's tree-structured Parzen estimator."""

import math
from collections.abc import Callable
from typing import Any

from rtlab.cli.axes import Axis
from rtlab.cli.planning import SweepPlan
from rtlab.config.metric_names import LOWER_IS_BETTER
from rtlab.errors import require


def search(
    plan: SweepPlan,
    score_jobs: Callable[[list[list[str]]], list[float]],
    batch_size: int,
) -> None:
    """Ask for `plan.total` jobs in batches, each chosen from the scores of those before.

    `score_jobs` runs a batch, given as each job's words, and returns each one's validation
    metric, or NaN. The sampler (Bergstra et al., NeurIPS 2011) is seeded, so the same search
    asks for the same jobs again, and finds them finished.
    """
    optuna = require("optuna", "search", "A search")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(
        direction=_direction(plan.settings.metric),
        sampler=optuna.samplers.TPESampler(seed=plan.settings.seed),
    )

    for done in range(0, plan.total, batch_size):
        count = min(batch_size, plan.total - done)
        proposals = [study.ask() for _ in range(count)]
        scores = score_jobs([_job_words(proposal, plan.axes) for proposal in proposals])
        for proposal, score in zip(proposals, scores, strict=True):
            if math.isfinite(score):
                study.tell(proposal, score)
            else:
                study.tell(proposal, state=optuna.trial.TrialState.FAIL)


def _direction(metric: str) -> str:
    if metric.removeprefix("val/") in LOWER_IS_BETTER:
        return "minimize"
    return "maximize"


def _job_words(proposal: Any, axes: dict[str, Axis]) -> list[str]:
    """A word for each axis, drawn by `proposal`, which is what Optuna calls a trial."""
    return [_draw_word(proposal, key, axis) for key, axis in axes.items()]


def _draw_word(proposal: Any, key: str, axis: Axis) -> str:
    if isinstance(axis, list):
        return proposal.suggest_categorical(key, axis)

    is_log_scale = "log" in axis.tags
    if isinstance(axis.start, int):
        value = proposal.suggest_int(key, axis.start, axis.end, log=is_log_scale)
        return f"{key}={value}"
    value = proposal.suggest_float(key, axis.start, axis.end, log=is_log_scale)
    return f"{key}={value:.3g}"
