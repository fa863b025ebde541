"""RTs as a task's targets."""

import numpy as np

from rtlab.config.schema import Task
from rtlab.errors import UserError


def targets(rt_ms: np.ndarray, task: Task) -> np.ndarray:
    """The RTs for a regression; else indices into `task.classes`, and -1 for a medium trial of `extremes`."""
    if task.name == "regression":
        return rt_ms
    classes = np.searchsorted(task.thresholds_ms, rt_ms, "left")
    return np.array([0, -1, 1])[classes] if task.name == "extremes" else classes


def check_classes(rt_ms: np.ndarray, task: Task, setting: str, part: str | None = None) -> None:
    """Refuse a class of under 10 trials or 2% of all, or in one `part` of a split a class of under 2 trials."""
    labels = targets(rt_ms, task)
    counts = [int((labels == index).sum()) for index in range(len(task.classes))]
    if not counts or min(counts) >= (2 if part else max(10, 0.02 * len(rt_ms))):
        return
    shares = [0.5] if task.name == "binary" else [1 / 3, 2 / 3]
    better = ",".join(f"{value:.0f}" for value in np.quantile(rt_ms, shares))
    sizes = ", ".join(f"{count:,} {name}" for count, name in zip(counts, task.classes, strict=True))
    spread = " / ".join(f"{value:.0f}" for value in np.quantile(rt_ms, [0, 0.25, 0.5, 0.75, 1]))
    now = ",".join(f"{value:g}" for value in task.thresholds_ms)
    form = "[{}]" if setting.startswith("task") else "{}"
    raise UserError(
        f"{setting}={form.format(now)} leaves a class too small to learn{f' among the {part}' if part else ''}: "
        f"{sizes}.\nThe RTs (minimum / quartiles / maximum) are {spread} ms. {setting}={form.format(better)} "
        "gives equal classes."
    )
