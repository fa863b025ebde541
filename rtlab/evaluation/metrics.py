"""Every metric of a scored frame: for all its trials, for each subject, or for any samples."""

import numpy as np
import pandas as pd

from rtlab.config.metric_names import Metric
from rtlab.evaluation.adjustment import Adjustment
from rtlab.evaluation.confounds import SINGLE_TRIALS
from rtlab.evaluation.effect import estimate
from rtlab.tasks import Task
from rtlab.tasks.sums import SampleMetrics, Samples, correlate_centred
from rtlab.trials.columns import outcomes


def score(frame: pd.DataFrame, task: Task) -> dict[str, float]:
    """The task's metrics, `r_within`, `r_partial` and `p_value` of one model's predictions."""
    effect = estimate(Adjustment.of(frame, SINGLE_TRIALS))
    effect_metrics = {Metric.R_PARTIAL.value: effect.r, Metric.P_VALUE.value: effect.p}
    return unadjusted_scores(frame, task) | effect_metrics


def unadjusted_scores(frame: pd.DataFrame, task: Task) -> dict[str, float]:
    """The task's metrics and `r_within` of all trials. One that they cannot give is NaN."""
    by_sample = score_samples(frame, task, Samples.of_all(len(frame)), exact=True)
    return {name: float(values[0]) for name, values in by_sample.items()}


def score_subjects(frame: pd.DataFrame, task: Task) -> pd.DataFrame:
    """A row a subject, with `subject`, `trials`, `mean_rt_ms` and the unadjusted scores."""
    subject_numbers, subjects = pd.factorize(frame["subject"])
    metrics = score_samples(frame, task, Samples.of_each(subject_numbers))
    mean_rt_ms = frame.groupby(subject_numbers)["rt_ms"].mean()
    return pd.DataFrame(
        {
            "subject": subjects,
            "trials": np.bincount(subject_numbers),
            "mean_rt_ms": mean_rt_ms.to_numpy(),
            **metrics,
        }
    )


def score_samples(
    frame: pd.DataFrame, task: Task, samples: Samples, exact: bool = False
) -> SampleMetrics:
    """The unadjusted scores in each sample. Unless `exact`, ROC AUC merges close probabilities."""
    metrics = task.metrics(frame, samples, exact)
    metrics[Metric.R_WITHIN.value] = _r_within(frame, task.score_column, samples)
    return metrics


def _r_within(frame: pd.DataFrame, column: str, samples: Samples) -> np.ndarray:
    """The correlation of a column with the outcome, both less their recording's mean."""
    recording_numbers, _ = pd.factorize(frame["recording"])
    prediction = _less_group_means(frame[column].to_numpy(float), recording_numbers)
    outcome = _less_group_means(outcomes(frame).to_numpy(float), recording_numbers)
    return correlate_centred(prediction, outcome, samples)


def _less_group_means(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    means = np.bincount(groups, values) / np.bincount(groups)
    return values - means[groups]
