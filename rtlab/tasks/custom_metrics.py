"""The user's own metrics: `metrics.NAME._target_`, a function of `(y_true, y_pred)`."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtlab.config.metric_names import METRIC_OPTIONS
from rtlab.config.targets import make_function
from rtlab.errors import UserError, one_line
from rtlab.tasks.sums import Samples


@dataclass(frozen=True)
class CustomMetric:
    """One of the user's metrics.

    Attributes:
        name: What follows `val/` and `test/` in its keys.
        function: Takes the true and the predicted RTs in ms, or indices of classes.
        reads_probabilities: Whether `y_pred` is the probability of each class instead, or with
            two classes that of the slower one, as with scikit-learn's `predict_proba`.
    """

    name: str
    function: Callable[[np.ndarray, np.ndarray], Any]
    reads_probabilities: bool

    def value(self, y_true: np.ndarray, y_pred: np.ndarray) -> float:
        """The metric of these trials. An error in the function is raised as a UserError."""
        try:
            result = self.function(y_true, y_pred)
            return float(getattr(result, "statistic", result))  # SciPy's tests return a record
        except Exception as error:
            raise UserError(
                f"metrics.{self.name} must take the arrays (y_true, y_pred) and return one number, "
                f"but failed with {type(error).__name__}: {one_line(error)}"
            ) from error

    def in_samples(self, y_true: np.ndarray, y_pred: np.ndarray, samples: Samples) -> np.ndarray:
        """(samples,). It is NaN where the metric is undefined, as for a sample of one class."""
        values = []
        with warnings.catch_warnings(action="ignore"):
            for rows in samples.rows():
                try:
                    values.append(self.value(y_true[rows], y_pred[rows]))
                except UserError:
                    values.append(math.nan)
        return np.array(values)


def make_custom_metrics(settings: Mapping[str, Any]) -> tuple[CustomMetric, ...]:
    """The metrics of the `metrics.` settings. One that is set to null is left out."""
    metrics = []
    for name, metric in settings.items():
        if metric is None:
            continue
        arguments = {key: value for key, value in metric.items() if key not in METRIC_OPTIONS}
        function = make_function(arguments, f"metrics.{name}")
        metrics.append(CustomMetric(name, function, metric.get("probabilities", False)))
    return tuple(metrics)
