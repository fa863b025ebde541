"""Every metric of a scored frame: for all its trials, for each subject, or for any samples."""

import numpy as np
import pandas as pd

from rtlab.config.metric_names import Metric
from rtlab.evaluation.p_value import p_value
from rtlab.evaluation.r_partial import Residuals, r_partial, residuals
from rtlab.tasks import Task
from rtlab.tasks.sums import SampleMetrics, Samples, correlate_centred
from rtlab.trials.columns import outcomes


def score(frame: pd.DataFrame, task: Task, mutual: float = 0.0) -> dict[str, float]:
    """The metrics of all trials together. One that the trials cannot give is NaN.

    A model's frame also gets `p_value`, for which see
    `p_value.py`; `mutual` is explained there.
    """
    recordings = _residuals_of_model(frame)
    all_trials = Samples.of_all(len(frame))
    by_sample = _metrics(frame, task, all_trials, recordings, exact_auc=True)
    metrics = {name: float(values[0]) for name, values in by_sample.items()}
    if recordings is not None:
        metrics[Metric.P_VALUE.value] = p_value(recordings, mutual)
    return metrics


def score_subjects(frame: pd.DataFrame, task: Task) -> pd.DataFrame:
    """A row a subject, with `subject`, `trials`, `mean_rt_ms` and each metric but the p value."""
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


def score_samples(frame: pd.DataFrame, task: Task, samples: Samples) -> SampleMetrics:
    """Each metric but the p value, in each sample. For speed, ROC AUC merges close chances."""
    recordings = _residuals_of_model(frame)
    return _metrics(frame, task, samples, recordings, exact_auc=False)


def _residuals_of_model(frame: pd.DataFrame) -> list[Residuals] | None:
    """None for a baseline's frame, which has no score from the EEG."""
    if "eeg_score" not in frame:
        return None
    return residuals(frame)


def _metrics(
    frame: pd.DataFrame,
    task: Task,
    samples: Samples,
    recordings: list[Residuals] | None,
    exact_auc: bool,
) -> SampleMetrics:
    metrics = task.metrics(frame, samples, exact_auc)
    metrics[Metric.R_WITHIN.value] = _r_within(frame, task.score_column, samples)
    if recordings is not None:
        metrics[Metric.R_PARTIAL.value] = r_partial(recordings, samples)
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
