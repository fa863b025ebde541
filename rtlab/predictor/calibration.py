"""From a regression's raw output to ms and an interval, fitted on validation trials."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pandas as pd

from rtlab.datamodules.splits import Fold
from rtlab.predictor.pipeline import Pipeline
from rtlab.representations.stored import StoredWindows
from rtlab.trials.history import History
from rtlab.trials.spread import Spread

# Enough training trials for a mean.
_MAX_SAMPLED_TRIALS = 2000

# Keeps the order of the predictions where validation shows nothing.
_LEAST_CORRELATION = 0.02

# An output whose SD is under this share of the RTs' is a constant, but for rounding.
_CONSTANT_SD_SHARE = 1e-6

_SUBJECTS_FOR_HALF_TRUST = 10

# The middles of 40 equally likely slices of a distribution.
_SLICE_MIDDLES = np.arange(0.0125, 1, 0.025)

# Under this t statistic, the EEG adds nothing to a history.
_LEAST_T = 2


def calibrated(
    pipeline: Pipeline, windows: StoredWindows, table: pd.DataFrame, fold: Fold
) -> Pipeline:
    """A regression's pipeline with its slope, intercept, spread and any history fitted.

    `table` holds no RT of a test trial.
    """
    if pipeline.settings.personalize == "history":
        return _calibrated_with_history(pipeline, windows, table, fold)

    val = _raw_outputs(pipeline, windows, table, fold.val)
    train = _raw_outputs(pipeline, windows, table, _evenly_sampled(fold.train))
    if pipeline.settings.task.calibrate:
        slope, intercept = fit_line(val, train)
        pipeline = replace(pipeline, slope=slope, intercept=intercept)

    predicted_ms = pipeline.finish(val["raw"].to_numpy())["predicted_ms"]
    spread = fit_spread(val.assign(predicted_ms=predicted_ms), train)
    return replace(pipeline, spread=spread)


def _calibrated_with_history(
    pipeline: Pipeline, windows: StoredWindows, table: pd.DataFrame, fold: Fold
) -> Pipeline:
    """The history gives the level, and the EEG may explain some of what the history misses."""
    history = History.fit(table, fold.train)
    train_raw = pipeline.raw(windows, _evenly_sampled(fold.train), pipeline.extra_inputs(table))
    pipeline = replace(pipeline, history=history, intercept=float(train_raw.mean()))

    raw = pipeline.raw_with_history(windows, table, fold.val)
    deviation = pipeline.deviations(raw, table)[fold.val]
    rt_ms = table["rt_ms"].to_numpy()[fold.val]
    residual_ms = rt_ms - history.predict_ms(table)[fold.val]
    pipeline = replace(pipeline, slope=fit_gain(deviation, residual_ms))

    predicted_ms = pipeline.finish(raw, table)["predicted_ms"][fold.val]
    return replace(pipeline, spread=Spread.fit(predicted_ms, rt_ms))


def _evenly_sampled(rows: np.ndarray) -> np.ndarray:
    step = len(rows) // _MAX_SAMPLED_TRIALS + 1
    return rows[::step]


def _raw_outputs(
    pipeline: Pipeline, windows: StoredWindows, table: pd.DataFrame, rows: np.ndarray
) -> pd.DataFrame:
    """The `subject`, `rt_ms` and `raw` output of each of the rows."""
    raw = pipeline.raw(windows, rows, pipeline.extra_inputs(table))
    return table[["subject", "rt_ms"]].iloc[rows].assign(raw=raw)


def fit_line(val: pd.DataFrame, train: pd.DataFrame) -> tuple[float, float]:
    """The slope and the intercept in ms from `raw` to `rt_ms`. Both tables also hold `subject`.

    It is least squares on `val`, except that the levels of new subjects count only as far as they
    are trusted. The training trials make up the rest of the intercept.
    """
    trust = _trust_in_levels(val, train)
    slope = _slope(val, trust)
    val_intercept = (val["rt_ms"] - slope * val["raw"]).mean()
    train_intercept = (train["rt_ms"] - slope * train["raw"]).mean()
    intercept = trust * val_intercept + (1 - trust) * train_intercept
    return float(slope), float(intercept)


def _slope(val: pd.DataFrame, trust: float) -> float:
    """Positive, or zero for a constant output."""
    raw = val["raw"] - val["raw"].mean()
    rt_ms = val["rt_ms"] - val["rt_ms"].mean()
    raw_sd = raw.std(ddof=0)
    rt_sd_ms = rt_ms.std(ddof=0)
    output_varies = raw_sd > _CONSTANT_SD_SHARE * rt_sd_ms
    if not output_varies:
        return 0.0

    subject_level_ms = rt_ms.groupby(val["subject"]).transform("mean")
    trusted_rt_ms = rt_ms - (1 - trust) * subject_level_ms
    covariance = (raw * trusted_rt_ms).mean()
    least_slope = _LEAST_CORRELATION * rt_sd_ms / raw_sd
    return max(covariance / raw_sd**2, least_slope)


def _trust_in_levels(val: pd.DataFrame, train: pd.DataFrame) -> float:
    """How much the mean RTs of the validation subjects count, from 0 to 1.

    In full if they were trained on too. But a few new people say little about the next one.
    """
    if val["subject"].isin(train["subject"]).any():
        return 1.0
    n_subjects = val["subject"].nunique()
    return n_subjects / (n_subjects + _SUBJECTS_FOR_HALF_TRUST)


def fit_spread(val: pd.DataFrame, train: pd.DataFrame) -> Spread:
    """How far `rt_ms` lies from the `predicted_ms` of `val`. Both tables hold `subject`.

    For new people, the errors within the validation subjects are joined with a normal error in
    the log of a person's level. That is as large as theirs by the trust in them, and else as large
    as people differ.
    """
    trust = _trust_in_levels(val, train)
    if trust == 1:
        return Spread.fit(val["predicted_ms"].to_numpy(), val["rt_ms"].to_numpy())

    log_levels = np.log(val.groupby("subject")[["rt_ms", "predicted_ms"]].mean())
    level_errors = log_levels["rt_ms"] - log_levels["predicted_ms"]
    seen_variance = (level_errors**2).mean()
    blind_variance = _blind_level_variance(pd.concat([train, val]), log_levels["predicted_ms"])
    level_sd = np.sqrt(trust * seen_variance + (1 - trust) * blind_variance)

    # Move each prediction to its subject's true level, and then by each likely error of level.
    at_true_level_ms = val["predicted_ms"] * np.exp(val["subject"].map(level_errors))
    z_scores = np.array([NormalDist().inv_cdf(middle) for middle in _SLICE_MIDDLES])
    moved_ms = np.outer(at_true_level_ms.to_numpy(), np.exp(level_sd * z_scores))
    return Spread.fit(moved_ms, val[["rt_ms"]].to_numpy())


def _blind_level_variance(everyone: pd.DataFrame, predicted_log_levels: pd.Series) -> float:
    """The variance of the error in a new person's log level, if predicted levels tell nothing."""
    log_levels = np.log(everyone.groupby("subject")["rt_ms"].mean())
    # A new person differs from a mean that is itself estimated from these few.
    true_variance = log_levels.var() * (1 + 1 / len(log_levels))
    predicted_variance = np.nan_to_num(predicted_log_levels.var())  # NaN for one subject
    return true_variance + predicted_variance


def fit_gain(deviation: np.ndarray, residual_ms: np.ndarray) -> float:
    """How much of the EEG's (trials,) deviation to add to the history, given what that missed.

    It is the least-squares slope, shrunk by 1 − (2 / t)², and zero unless t is over 2.
    """
    x = deviation - deviation.mean()
    y = residual_ms - residual_ms.mean()
    if x @ y <= 0:
        return 0.0
    slope = (x @ y) / (x @ x)
    t_squared = len(x) * (x @ y) ** 2 / ((x @ x) * (y @ y))  # n r², as for a small r
    shrinkage = max(0, 1 - _LEAST_T**2 / t_squared)
    return float(slope * shrinkage)
