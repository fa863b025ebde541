"""Every metric of a scored frame: for all its trials, for each subject, or for any samples."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rtlab.config.fitting import LAPSE
from rtlab.config.metric_names import Metric
from rtlab.datamodules.tasks import slowness_column
from rtlab.evaluation.alarms import alarm_metrics
from rtlab.evaluation.classification import class_metrics
from rtlab.evaluation.p_value import p_value
from rtlab.evaluation.r_partial import Residuals, r_partial, residuals
from rtlab.evaluation.regression import coverage, regression_metrics
from rtlab.evaluation.sums import SampleMetrics, Samples, correlate_centred
from rtlab.trials.columns import outcomes


def score(frame: pd.DataFrame, classes: Sequence[str], mutual: float = 0.0) -> dict[str, float]:
    """The metrics of all trials together. One that the trials cannot give is NaN.

    `classes` is empty for a regression. A model's frame also gets `p_value`, for which see
    `p_value.py`; `mutual` is explained there.
    """
    recordings = _residuals_of_model(frame)
    all_trials = Samples.of_all(len(frame))
    by_sample = _metrics(frame, classes, all_trials, recordings, exact_auc=True)
    metrics = {name: float(values[0]) for name, values in by_sample.items()}
    if recordings is not None:
        metrics[Metric.P_VALUE.value] = p_value(recordings, mutual)
    return metrics


def score_subjects(frame: pd.DataFrame, classes: Sequence[str]) -> pd.DataFrame:
    """A row a subject, with `subject`, `trials`, `mean_rt_ms` and each metric but the p value."""
    subject_numbers, subjects = pd.factorize(frame["subject"])
    metrics = score_samples(frame, classes, Samples.of_each(subject_numbers))
    mean_rt_ms = frame.groupby(subject_numbers)["rt_ms"].mean()
    return pd.DataFrame(
        {
            "subject": subjects,
            "trials": np.bincount(subject_numbers),
            "mean_rt_ms": mean_rt_ms.to_numpy(),
            **metrics,
        }
    )


def score_samples(frame: pd.DataFrame, classes: Sequence[str], samples: Samples) -> SampleMetrics:
    """Each metric but the p value, in each sample. For speed, ROC AUC merges close chances."""
    recordings = _residuals_of_model(frame)
    return _metrics(frame, classes, samples, recordings, exact_auc=False)


def _residuals_of_model(frame: pd.DataFrame) -> list[Residuals] | None:
    """None for a baseline's frame, which has no score from the EEG."""
    if "eeg_score" not in frame:
        return None
    return residuals(frame)


def _metrics(
    frame: pd.DataFrame,
    classes: Sequence[str],
    samples: Samples,
    recordings: list[Residuals] | None,
    exact_auc: bool,
) -> SampleMetrics:
    if classes:
        metrics = class_metrics(frame, classes, samples, exact_auc)
    else:
        metrics = regression_metrics(frame, samples)
    if LAPSE in classes:
        metrics |= alarm_metrics(frame, samples)
    metrics[Metric.R_WITHIN] = _r_within(frame, slowness_column(classes), samples)
    if recordings is not None:
        metrics[Metric.R_PARTIAL] = r_partial(recordings, samples)
    if "lower_ms" in frame:
        metrics[Metric.COVERAGE] = coverage(frame, samples)
    return {metric.value: values for metric, values in metrics.items()}


def _r_within(frame: pd.DataFrame, column: str, samples: Samples) -> np.ndarray:
    """The correlation of a column with the outcome, both less their recording's mean."""
    recording_numbers, _ = pd.factorize(frame["recording"])
    prediction = _less_group_means(frame[column].to_numpy(float), recording_numbers)
    outcome = _less_group_means(outcomes(frame).to_numpy(float), recording_numbers)
    return correlate_centred(prediction, outcome, samples)


def _less_group_means(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    means = np.bincount(groups, values) / np.bincount(groups)
    return values - means[groups]
