"""The metrics of a predicted RT."""

import numpy as np
import pandas as pd

from rtlab.config.metric_names import Metric
from rtlab.evaluation.sums import Samples, correlation, ratio

# Rounding to this turns the sum of squares of constant RTs into exactly 0.
_SQUARES_DECIMALS = 9


def regression_metrics(frame: pd.DataFrame, samples: Samples) -> dict[Metric, np.ndarray]:
    """Pearson's `r`, `rmse_ms`, `mae_ms`, and `nrmse`: the RMSE over the SD of the RT."""
    predicted_ms = frame["predicted_ms"].to_numpy(float)
    rt_ms = frame["rt_ms"].to_numpy(float)
    error_ms = predicted_ms - rt_ms
    x = predicted_ms - predicted_ms.mean()
    y = rt_ms - rt_ms.mean()
    sums = samples.sum(x * x, y * y, x * y, x, y, error_ms**2, np.abs(error_ms))
    sum_xx, sum_yy, sum_xy, sum_x, sum_y, squared_error, absolute_error = sums

    # A sample has means of its own, which are not those of the whole frame.
    trial_counts = samples.sizes()
    centred_xx = sum_xx - sum_x * sum_x / trial_counts
    centred_yy = sum_yy - sum_y * sum_y / trial_counts
    centred_xy = sum_xy - sum_x * sum_y / trial_counts

    unexplained_share = ratio(squared_error, centred_yy.round(_SQUARES_DECIMALS))
    return {
        Metric.R: correlation(centred_xx, centred_yy, centred_xy),
        Metric.RMSE_MS: np.sqrt(squared_error / trial_counts),
        Metric.MAE_MS: absolute_error / trial_counts,
        Metric.NRMSE: np.sqrt(unexplained_share),
    }


def coverage(frame: pd.DataFrame, samples: Samples) -> np.ndarray:
    """The share of each sample's RTs that lie inside their prediction interval: (samples,)."""
    is_inside = frame["rt_ms"].between(frame["lower_ms"], frame["upper_ms"])
    (inside_counts,) = samples.sum(is_inside.to_numpy(float))
    return inside_counts / samples.sizes()


def coverage_range(frame: pd.DataFrame) -> dict[str, float]:
    """`coverage_min` and `coverage_max`: the lowest and the highest coverage of a subject."""
    subject_numbers, _ = pd.factorize(frame["subject"])
    by_subject = coverage(frame, Samples.of_each(subject_numbers))
    return {"coverage_min": float(by_subject.min()), "coverage_max": float(by_subject.max())}
