"""RTs as a task's targets."""

import numpy as np

from rtlab.config.schema import Task
from rtlab.errors import UserError

# The target of a trial that the task does not use.
LEFT_OUT = -1

# What `extremes` makes of a fast, a medium and a slow trial.
_EXTREME_CLASSES = np.array([0, LEFT_OUT, 1])

# The smallest class that can be learned, among all trials and within one part of a split.
_MIN_CLASS_TRIALS = 10
_MIN_CLASS_SHARE = 0.02
_MIN_CLASS_TRIALS_IN_PART = 2


def targets(rt_ms: np.ndarray, task: Task) -> np.ndarray:
    """(trials,): the RTs for a regression, else indices into `task.classes`.

    An RT on a threshold belongs to the faster class. A medium trial of `extremes` is LEFT_OUT.
    """
    if task.name == "regression":
        return rt_ms
    classes = np.searchsorted(task.thresholds_ms, rt_ms, side="left")
    if task.name == "extremes":
        return _EXTREME_CLASSES[classes]
    return classes


def check_classes(rt_ms: np.ndarray, task: Task, setting: str, part: str | None = None) -> None:
    """Refuse thresholds that leave a class too small to learn, and propose better ones.

    `setting` names the thresholds in the message. `part` names the trials, such as "training
    trials", if they are only one part of a split.
    """
    if not task.classes:
        return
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


def _rounded_quantiles(rt_ms: np.ndarray, shares: list[float]) -> list[str]:
    return [f"{ms:.0f}" for ms in np.quantile(rt_ms, shares)]


def _as_typed(setting: str, thresholds: list[str]) -> str:
    """The setting as on the command line. A task's thresholds are a list, and a stage has one."""
    values = ",".join(thresholds)
    if setting.startswith("task"):
        return f"{setting}=[{values}]"
    return f"{setting}={values}"
