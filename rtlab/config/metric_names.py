"""The names of the metrics that `evaluation/metrics.py` computes for any set of trials.

They are here so that a wrong `metric=` is refused before any heavy import.
"""

from collections.abc import Mapping
from enum import StrEnum
from typing import Any


class Metric(StrEnum):
    """In metrics.json each follows a prefix, such as `val/` or `test/`. The names are public."""

    # Of every task.
    R_PARTIAL = "r_partial"
    R_WITHIN = "r_within"
    P_VALUE = "p_value"
    # Of a predicted RT.
    R = "r"
    RMSE_MS = "rmse_ms"
    MAE_MS = "mae_ms"
    NRMSE = "nrmse"
    COVERAGE = "coverage"
    # Of a predicted class.
    ACCURACY = "accuracy"
    BALANCED_ACCURACY = "balanced_accuracy"
    PRECISION = "precision"
    RECALL = "recall"
    F1 = "f1"
    ROC_AUC = "roc_auc"
    # Of a predicted lapse, besides those of a class.
    BRIER = "brier"
    FALSE_ALARMS_PER_HOUR = "false_alarms_per_hour"


LOWER_IS_BETTER = (
    Metric.P_VALUE,
    Metric.RMSE_MS,
    Metric.MAE_MS,
    Metric.NRMSE,
    Metric.BRIER,
    Metric.FALSE_ALARMS_PER_HOUR,
)

# What may rank or steer runs. A choice made on a test metric would inflate that metric.
VAL_METRICS = tuple(f"val/{metric}" for metric in Metric)

# The keys of `metrics.NAME` that are no arguments of its function.
METRIC_OPTIONS = ("greater_is_better", "probabilities")


def is_lower_better(metric: str, own_metrics: Mapping[str, Any]) -> bool:
    """Whether less is better of a metric such as "val/rmse_ms". `own_metrics` is `metrics`."""
    name = metric.rpartition("/")[2]
    if name in own_metrics:
        return not own_metrics[name].get("greater_is_better", True)
    return name in LOWER_IS_BETTER
