"""The user's own metrics: `metrics.NAME._target_`, a function of `(y_true, y_pred)`."""

import math
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtlab.config.metric_names import METRIC_OPTIONS, Metric
from rtlab.config.parse import checked
from rtlab.config.targets import make_function, target_of
from rtlab.errors import UserError, one_line
from rtlab.tasks.sums import Samples

_MADE_UP_TRIALS = 120
_MADE_UP_RTS_MS = (250, 750)
_TWO_CLASSES = 2
_NAME = re.compile(r"\w+", re.ASCII)
# The other keys under `test/`, and the columns of subjects.csv.
_OTHER_KEYS = re.compile(
    r".*_(low|high)|[rp]_(clean|people|state)|gain_(ms|auc)|coverage_m(in|ax)"
    r"|trials|trained_on|left_out|subject|mean_rt_ms|loss"
)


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

    def is_greater_better(self, class_count: int) -> bool:
        """Whether it is higher for good predictions of made-up trials than for poor ones."""
        rng = np.random.default_rng(0)
        y_true: np.ndarray
        good: np.ndarray
        poor: np.ndarray
        if class_count:
            y_true = np.arange(_MADE_UP_TRIALS) % class_count
            good, poor = y_true, rng.permutation(y_true)
            if self.reads_probabilities:
                nearly_one_hot = (9 * np.eye(class_count) + 1) / (9 + class_count)
                columns = -1 if class_count == _TWO_CLASSES else slice(None)
                good, poor = nearly_one_hot[good][:, columns], nearly_one_hot[poor][:, columns]
        else:
            y_true = np.linspace(*_MADE_UP_RTS_MS, _MADE_UP_TRIALS)
            good = y_true + rng.normal(size=len(y_true))
            poor = rng.permutation(y_true) + y_true.std()
        with warnings.catch_warnings(action="ignore"):
            return not self.value(y_true, good) < self.value(y_true, poor)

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
        _check_settings(name, metric)
        arguments = {key: value for key, value in metric.items() if key not in METRIC_OPTIONS}
        function = make_function(arguments, f"metrics.{name}")
        metrics.append(CustomMetric(name, function, metric.get("probabilities", False)))
    return tuple(metrics)


def _check_settings(name: str, metric: Any) -> None:
    is_taken = name in {metric.value for metric in Metric} or _OTHER_KEYS.fullmatch(name)
    if is_taken or not _NAME.fullmatch(name):
        raise UserError(
            f"metrics.{name} needs another name: one of letters, digits and underscores that "
            f"none of rtlab's own metrics has."
        )
    target_of(metric, f"metrics.{name}")
    for option in METRIC_OPTIONS:
        checked(bool, metric.get(option, False), f"metrics.{name}.{option}")
