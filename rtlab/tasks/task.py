"""What every task provides: its targets, default loss, calibration, metrics and wording."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from rtlab.config.fitting import TaskSettings
from rtlab.config.metric_names import Metric
from rtlab.tasks.calibration import Calibration, FoldOutputs
from rtlab.tasks.custom_metrics import CustomMetric
from rtlab.tasks.spread import Spread
from rtlab.tasks.sums import SampleMetrics, Samples
from rtlab.trials.trials import OutcomeRule

# Named (trials,) arrays.
Columns = dict[str, np.ndarray]
# A model's rule from (trials, classes) probabilities to (trials,) indices of classes.
Decide = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Wording:
    """How reports and the methods name a task's outcome.

    Attributes:
        outcome: What a prediction is correlated with.
        variable: The same as a variable of the statistics.
        more: What a higher prediction stands for.
        slow_trials: The trials at the high end, to begin a sentence.
        compared: The two kinds of trial whose spectra are compared.
        compared_title: The same in a heading.
        compared_labels: Their labels in a figure.
        unit_key: The end of the key of a metric that is in the outcome's unit.
    """

    outcome: str = "reaction time"
    variable: str = "RT"
    more: str = "a slower response"
    slow_trials: str = "Slower responses"
    compared: str = "the slowest and the fastest third of each recording's trials"
    compared_title: str = "slow and fast responses"
    compared_labels: tuple[str, str] = ("slow", "fast")
    unit_key: str = "ms"


@dataclass(frozen=True)
class Task(TaskSettings, OutcomeRule, ABC):
    """The `task.` settings with what follows from them.

    A trial's outcome is what was measured: its RT in ms, or 1 for a lapse and else 0. Its target
    is what a model learns from that: the RT itself, or the index of a class.
    """

    custom_metrics: tuple[CustomMetric, ...] = ()

    wording: ClassVar[Wording] = Wording()
    # Whether the outcome is 0 or 1, and not a continuous RT.
    has_binary_outcome: ClassVar[bool] = False
    # What `task.calibrate` does, for a methods section; "" if nothing.
    calibration_in_words: ClassVar[str] = ""
    # The name of the loss that a network minimises unless `model.loss` gives another.
    default_loss: ClassVar[str]
    # The metric in which a model is set against the baselines, and the key of its gain over them.
    baseline_metric: ClassVar[str]
    gain_key: ClassVar[str]

    @property
    @abstractmethod
    def classes(self) -> tuple[str, ...]:
        """The names of the classes from fast to slow. A regression has none."""

    @property
    @abstractmethod
    def columns(self) -> list[str]:
        """The names of the public columns of a prediction."""

    @property
    @abstractmethod
    def score_column(self) -> str:
        """The column of a prediction that should rise with the outcome."""

    @property
    @abstractmethod
    def target_in_words(self) -> str:
        """What is predicted, to follow "To predict"."""

    @property
    def definition(self) -> str:
        """What a trial's outcome is."""
        return "the time from the stimulus to the response"

    @property
    def cautions(self) -> list[str]:
        """How the task itself biases the scores."""
        return []

    @abstractmethod
    def targets(self, outcomes: np.ndarray) -> np.ndarray:
        """The (trials,) targets. That of a trial which the task leaves out is negative."""

    @abstractmethod
    def strata(self, outcomes: np.ndarray) -> tuple[np.ndarray, int]:
        """For balancing: each trial's stratum, and the most trials to keep of one stratum."""

    def check_learnable(self, outcomes: np.ndarray, part: str | None = None) -> None:
        """Refuse outcomes with too few trials of a class. `part` names them if they are not all."""
        return

    def fit_calibration(self, outputs: FoldOutputs) -> Calibration:
        """Fit the map from a model's outputs to predictions, on training and validation trials."""
        return Calibration()

    @abstractmethod
    def predictions(
        self,
        outputs: np.ndarray,
        calibration: Calibration,
        decide: Decide,
        table: pd.DataFrame | None = None,
    ) -> Columns:
        """The `columns` for a model's outputs. A calibration with a history needs their `table`."""

    def true_columns(self, outcomes: np.ndarray) -> Columns:
        """What predictions.csv says of the truth besides `rt_ms`."""
        return {}

    @abstractmethod
    def baseline_values(self, outcomes: np.ndarray) -> np.ndarray:
        """(trials, outputs) values whose mean is the best constant prediction."""

    def baseline_spread(self, expected: np.ndarray, outcomes: np.ndarray) -> Spread | None:
        """How far outcomes lie from those that a baseline expects, if its predictions need that."""
        return Spread.fit(expected, outcomes)

    @abstractmethod
    def expected_values(
        self, expected: np.ndarray, spread: Spread | None, rt_limits_ms: tuple[float, float]
    ) -> np.ndarray:
        """A baseline's (trials,) expected outcomes as (trials, outputs), like `baseline_values`."""

    @abstractmethod
    def baseline_predictions(self, values: np.ndarray, training_mean: list[float]) -> Columns:
        """The prediction columns for a baseline's (trials, outputs) values."""

    def metrics(self, frame: pd.DataFrame, samples: Samples, exact: bool = True) -> SampleMetrics:
        """Each of the task's and the user's metrics in each sample of a table of predictions.

        Unless `exact`, the ROC AUC merges close probabilities, which is faster for many samples.
        """
        metrics = {
            name.value: values for name, values in self._metrics(frame, samples, exact).items()
        }
        for metric in self.custom_metrics:
            y_true, y_pred = self.metric_arguments(frame, metric.reads_probabilities)
            metrics[metric.name] = metric.in_samples(y_true, y_pred, samples)
        return metrics

    @abstractmethod
    def metric_arguments(
        self, frame: pd.DataFrame, probabilities: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """The `y_true` and `y_pred` of a user's metric, from a table of predictions."""

    @abstractmethod
    def _metrics(
        self, frame: pd.DataFrame, samples: Samples, exact: bool
    ) -> dict[Metric, np.ndarray]: ...
