"""What is predicted: the RT, its class, or a lapse. Nothing outside asks which task it is."""

from collections.abc import Mapping
from typing import Any

from rtlab.config.fitting import TaskSettings
from rtlab.tasks.classification import Classification, Extremes
from rtlab.tasks.custom_metrics import make_custom_metrics
from rtlab.tasks.lapse import Lapse
from rtlab.tasks.regression import Regression
from rtlab.tasks.task import Task

# By the value of `task=`.
TASKS: dict[str, type[Task]] = {
    "regression": Regression,
    "binary": Classification,
    "three_class": Classification,
    "extremes": Extremes,
    "lapse": Lapse,
}


def make_task(settings: TaskSettings, metrics: Mapping[str, Any] | None = None) -> Task:
    """The task of the `task.` settings. It also computes the user's own `metrics.`, if given."""
    values: dict[str, Any] = vars(settings) | {"custom_metrics": make_custom_metrics(metrics or {})}
    return TASKS[settings.name](**values)


def with_metric_directions(settings: TaskSettings, metrics: Mapping[str, Any]) -> dict[str, Any]:
    """The `metrics.` settings, in which each metric says whether more of it is better."""
    task = make_task(settings, metrics)
    directions = {
        metric.name: {"greater_is_better": metric.is_greater_better(len(task.classes))}
        for metric in task.custom_metrics
    }
    return {name: direction | metrics[name] for name, direction in directions.items()}


__all__ = ["Task", "make_task", "with_metric_directions"]
