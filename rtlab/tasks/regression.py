"""`task=regression`: the RT in ms, with a 90% prediction interval."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtlab.config.metric_names import Metric
from rtlab.tasks.calibration import (
    Calibration,
    FoldOutputs,
    calibrate_rt,
    calibrate_rt_with_history,
)
from rtlab.tasks.spread import Spread
from rtlab.tasks.sums import Samples, correlation, ratio
from rtlab.tasks.task import Columns, Decide, Task

# Rounding to this turns the sum of squares of constant RTs into exactly 0.
_SQUARES_DECIMALS = 9
# `lower_ms` and `upper_ms` bound a 90% interval.
_LOWER_QUANTILE = 0.05
_UPPER_QUANTILE = 0.95
_PREDICTION_DECIMALS = 6
# Balancing uses bins of about 50 ms, for RTs from 100 to 1000 ms.
_RT_BINS = 18
# The 3D CNN's paper keeps 6,000 of its 15,324 trials (Chowdhury et al., 2021).
_KEPT_SHARE = 6000 / 15324


@dataclass(frozen=True)
class Regression(Task):
    """The target is the RT itself."""

    calibration_in_words = "Its output was calibrated by a line."
    default_loss = "hybrid"
    baseline_metric = "rmse_ms"
    gain_key = "test/gain_ms"

    @property
    def classes(self) -> tuple[str, ...]:
        """None."""
        return ()

    @property
    def columns(self) -> list[str]:
        """The RT, the ends of its interval, and the probability that it passes `lapse_ms`."""
        return ["predicted_ms", "lower_ms", "upper_ms", "p_lapse"]

    @property
    def score_column(self) -> str:
        """The predicted RT."""
        return "predicted_ms"

    @property
    def target_in_words(self) -> str:
        """The RT."""
        return "each trial's RT"

    def targets(self, outcomes: np.ndarray) -> np.ndarray:
        """The RTs in ms."""
        return outcomes

    def strata(self, outcomes: np.ndarray) -> tuple[np.ndarray, int]:
        """RT bins of equal width, and the lowest cap that keeps the paper's share of trials."""
        edges_ms = np.linspace(outcomes.min(), outcomes.max(), _RT_BINS + 1)
        bins = np.digitize(outcomes, edges_ms[1:-1])
        sizes = np.bincount(bins)
        possible_caps = np.arange(sizes.max() + 1)
        kept_by_cap = np.minimum(sizes, possible_caps[:, None]).sum(axis=1)
        return bins, int(np.searchsorted(kept_by_cap, _KEPT_SHARE * len(outcomes)))

    def fit_calibration(self, outputs: FoldOutputs) -> Calibration:
        """A line, or the person's history, and the spread of the errors."""
        if outputs.has_history:
            return calibrate_rt_with_history(outputs)
        return calibrate_rt(outputs, fits_line=self.calibrate)

    def predictions(
        self,
        outputs: np.ndarray,
        calibration: Calibration,
        decide: Decide,
        table: pd.DataFrame | None = None,
    ) -> Columns:
        """From (trials,) uncalibrated RTs in ms."""
        spread = calibration.spread
        assert spread is not None
        limits_ms = calibration.rt_limits_ms
        predicted_ms = calibration.predicted_ms(outputs, table)
        lower_ms = spread.quantile_ms(predicted_ms, _LOWER_QUANTILE).clip(*limits_ms)
        upper_ms = spread.quantile_ms(predicted_ms, _UPPER_QUANTILE).clip(*limits_ms)
        columns = {
            "predicted_ms": predicted_ms,
            # The interval always holds the prediction.
            "lower_ms": np.minimum(lower_ms, predicted_ms),
            "upper_ms": np.maximum(upper_ms, predicted_ms),
            "p_lapse": spread.probability_over(predicted_ms, self.lapse_ms),
        }
        return {name: values.round(_PREDICTION_DECIMALS) for name, values in columns.items()}

    def baseline_values(self, outcomes: np.ndarray) -> np.ndarray:
        """(trials, 1) RTs in ms."""
        return outcomes[:, None]

    def expected_values(
        self, expected: np.ndarray, spread: Spread | None, rt_limits_ms: tuple[float, float]
    ) -> np.ndarray:
        """(trials, 1) RTs in ms, within the limits."""
        return expected.clip(*rt_limits_ms)[:, None]

    def baseline_predictions(self, values: np.ndarray, training_mean: list[float]) -> Columns:
        """A baseline has no interval."""
        return {"predicted_ms": values[:, 0]}

    def metric_arguments(
        self, frame: pd.DataFrame, probabilities: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """The true and the predicted RTs in ms."""
        return frame["rt_ms"].to_numpy(float), frame["predicted_ms"].to_numpy(float)

    def _metrics(
        self, frame: pd.DataFrame, samples: Samples, exact: bool
    ) -> dict[Metric, np.ndarray]:
        metrics = regression_metrics(frame, samples)
        if "lower_ms" in frame:
            metrics[Metric.COVERAGE] = coverage(frame, samples)
        return metrics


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
