"""`posthoc.run`: the binary classifier of an earlier run as the router of a forest stage."""

from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path

from rtlab.config.schema import Training
from rtlab.datamodules.splits import Plan
from rtlab.errors import UserError, counted
from rtlab.predictor.pipeline import Pipeline
from rtlab.representations.recipe import Recipe
from rtlab.trials.windows import TIMING_KEYS


def with_router_of(earlier: Pipeline, settings: Training) -> Training:
    """The settings with the model and the threshold of an earlier binary run."""
    threshold_ms = earlier.settings.task.thresholds_ms[0]
    posthoc = replace(settings.posthoc, threshold_ms=threshold_ms)
    return replace(settings, model=earlier.settings.model, posthoc=posthoc)


def check_reuse(earlier: Pipeline, recipe: Recipe, test_ids: list[str], settings: Training) -> None:
    """Refuse a router that is not binary, reads other inputs, or has seen the test trials."""
    run = settings.posthoc.run
    if len(earlier.task.thresholds_ms) != 1 or earlier.task.classes != ("fast", "slow"):
        raise UserError(
            f"posthoc.run={run} is a run of task={earlier.task.name}. It must be of task=binary."
        )

    differing = []
    for field in fields(recipe):
        if getattr(earlier.recipe, field.name) != getattr(recipe, field.name):
            differing.append(field.name)
    for name in TIMING_KEYS:
        if getattr(earlier.settings.data, name) != getattr(settings.data, name):
            differing.append(name)
    if differing:
        raise UserError(
            f"posthoc.run={run} read its input otherwise, in: {', '.join(differing)}. "
            "Use that run's settings."
        )

    seen = earlier.fitted_ids.intersection(test_ids)
    if seen:
        raise UserError(
            f"posthoc.run={run} was fitted on {len(seen)} of this run's {len(test_ids)} "
            "test trials. Use the same data, split and seed as that run, or drop posthoc.run."
        )


def check_same_folds(earlier: Sequence[Path], plan: Plan) -> None:
    """Refuse an earlier run with another number of folds. `earlier` has a folder for each fit."""
    earlier_folds = max(1, len(earlier) - 1)  # after several folds comes the model that was kept
    if earlier and earlier_folds != len(plan.folds):
        raise UserError(
            f"posthoc.run has {counted(earlier_folds, 'fold')}, and this run {len(plan.folds)}. "
            "Use its split."
        )
