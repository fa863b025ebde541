"""Trials' outcomes as a task's targets. `trials.columns.outcomes` says what an outcome is."""

from collections.abc import Sequence

import numpy as np

from rtlab.config.fitting import Task
from rtlab.errors import UserError

# The target of a trial that the task does not use.
LEFT_OUT = -1

# What `extremes` makes of a fast, a medium and a slow trial.
_EXTREME_CLASSES = np.array([0, LEFT_OUT, 1])

# The smallest class that can be learned, among all trials and within one part of a split.
_MIN_CLASS_TRIALS = 10
_MIN_CLASS_SHARE = 0.02
_MIN_CLASS_TRIALS_IN_PART = 2


def targets(outcomes: np.ndarray, task: Task) -> np.ndarray:
    """(trials,): the RTs for a regression, else indices into `task.classes`.

    An RT on a threshold belongs to the faster class. A medium trial of `extremes` is LEFT_OUT.
    """
    if task.name == "regression":
        return outcomes
    if task.name == "lapse":
        return outcomes.astype(int)
    classes = np.searchsorted(task.thresholds_ms, outcomes, side="left")
    if task.name == "extremes":
        return _EXTREME_CLASSES[classes]
    return classes


def chance_column(class_name: str) -> str:
    """The name of the column that holds the predicted chance of this class."""
    return f"p_{class_name}"


def slowness_column(classes: Sequence[str]) -> str:
    """The name of the prediction's column that should rise with the outcome."""
    if classes:
        return chance_column(classes[-1])
    return "predicted_ms"


def check_classes(outcomes: np.ndarray, task: Task, setting: str, part: str | None = None) -> None:
    """Refuse thresholds that leave a class too small to learn, and propose better ones.

    `setting` names the thresholds in the message. `part` names the trials, such as "training
    trials", if they are only one part of a split.
    """
    if not task.classes:
        return
    if task.name == "lapse":
        _check_lapses(outcomes, task, part)
        return
    rt_ms = outcomes
    classes = targets(rt_ms, task)
    counts = [int((classes == index).sum()) for index in range(len(task.classes))]
    needed = max(_MIN_CLASS_TRIALS, _MIN_CLASS_SHARE * len(rt_ms))
    if part:
        needed = _MIN_CLASS_TRIALS_IN_PART
    if min(counts) >= needed:
        return

    given = _as_typed(setting, [f"{ms:g}" for ms in task.thresholds_ms])
    among = f" among the {part}" if part else ""
    sizes = [f"{count:,} {name}" for count, name in zip(counts, task.classes, strict=True)]
    quartiles = _rounded_quantiles(rt_ms, [0, 0.25, 0.5, 0.75, 1])
    equal_shares = [0.5] if task.name == "binary" else [1 / 3, 2 / 3]
    proposed = _as_typed(setting, _rounded_quantiles(rt_ms, equal_shares))
    raise UserError(
        f"{given} leaves a class too small to learn{among}: {', '.join(sizes)}.\n"
        f"The RTs (minimum / quartiles / maximum) are {' / '.join(quartiles)} ms. "
        f"{proposed} gives equal classes."
    )


def _check_lapses(is_lapse: np.ndarray, task: Task, part: str | None) -> None:
    """Lapses are rare by nature, so no share of them is asked for."""
    lapse_count = int(is_lapse.sum())
    needed = _MIN_CLASS_TRIALS_IN_PART if part else _MIN_CLASS_TRIALS
    if min(lapse_count, len(is_lapse) - lapse_count) >= needed:
        return
    if part:
        advice = "Add recordings, or try split=pooled."
    elif task.lapse_if:
        advice = "Check task.lapse_if and data.filter, or add recordings."
    else:
        advice = f"{'Lower' if lapse_count < needed else 'Raise'} task.lapse_ms, or add recordings."
    raise UserError(
        f"{lapse_count:,} of the {len(is_lapse):,} {part or 'trials'} are lapses "
        f"({task.lapse_in_words}), and task=lapse needs {needed} with and {needed} without one. "
        f"{advice}"
    )


def _rounded_quantiles(rt_ms: np.ndarray, shares: list[float]) -> list[str]:
    return [f"{ms:.0f}" for ms in np.quantile(rt_ms, shares)]


def _as_typed(setting: str, thresholds: list[str]) -> str:
    """The setting as on the command line. A task's thresholds are a list, and a stage has one."""
    values = ",".join(thresholds)
    if setting.startswith("task"):
        return f"{setting}=[{values}]"
    return f"{setting}={values}"
