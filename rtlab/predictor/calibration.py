"""From a model's raw output to ms and an interval, or to a lapse's chance, fitted on validation."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rtlab.datamodules.splits import Fold
from rtlab.predictor.intervals import fit_spread, trust_in_levels
from rtlab.predictor.lapse_chances import fit_scaling
from rtlab.predictor.pipeline import Pipeline
from rtlab.representations.stored import StoredWindows
from rtlab.trials.columns import outcomes
from rtlab.trials.history import History
from rtlab.trials.spread import LEAST_RT_MS

# Enough training trials for a mean.
_MAX_SAMPLED_TRIALS = 2000

# Keeps the order of the predictions where validation shows nothing.
_LEAST_CORRELATION = 0.02

# An output whose SD is under this share of the RTs' is a constant, but for rounding.
_CONSTANT_SD_SHARE = 1e-6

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
        slope, intercept = fit_line(val, train, keep_slope=pipeline.model.slope_is_cross_validated)
        pipeline = replace(pipeline, slope=slope, intercept=intercept)

    raw = pd.concat([train, val])["raw"].reindex(table.index).to_numpy()
    known = _known_logs(table, fold, pipeline.finish(raw)["predicted_ms"])
    return replace(pipeline, spread=fit_spread(known, has_history=False))


def calibrated_for_lapses(
    pipeline: Pipeline, windows: StoredWindows, table: pd.DataFrame, fold: Fold
) -> Pipeline:
    """A pipeline of `task=lapse` with its slope, intercept and the chance that raises an alarm.

    That is the share of lapses: a trial is called one if its chance is above the usual. Where the
    chances are true, no other threshold gives a higher balanced accuracy.
    """
    lapse_share = float(outcomes(table).iloc[np.union1d(fold.train, fold.val)].mean())
    pipeline = replace(pipeline, alarm_chance=lapse_share)
    if not pipeline.settings.task.calibrate:
        return pipeline

    def outputs(rows: np.ndarray) -> pd.DataFrame:
        _, p_lapse = pipeline.raw(windows, rows, pipeline.extra_inputs(table)).T
        trials = table.iloc[rows]
        return trials[["subject"]].assign(outcome=outcomes(trials), raw=p_lapse)

    # Every training trial counts here, since a sample would hold few of the lapses.
    slope, intercept = fit_scaling(outputs(fold.val), outputs(fold.train))
    return replace(pipeline, slope=slope, intercept=intercept)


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
    history_ms = history.predict_ms(table)
    residual_ms = rt_ms - history_ms[fold.val]
    pipeline = replace(pipeline, slope=fit_gain(deviation, residual_ms))

    # The EEG's part is left out of the training trials' predictions, as it was fitted to them.
    level_ms = history_ms.clip(*pipeline.settings.data.rt_limits_ms)
    predicted_ms = level_ms.copy()
    predicted_ms[fold.val] = pipeline.finish(raw, table)["predicted_ms"][fold.val]
    known = _known_logs(table, fold, predicted_ms, level_ms)
    return replace(pipeline, spread=fit_spread(known, has_history=True))


def _known_logs(
    table: pd.DataFrame, fold: Fold, predicted_ms: np.ndarray, level_ms: np.ndarray | float = 1.0
) -> pd.DataFrame:
    """What `fit_spread` takes. The arrays have a value for each row of the table."""
    log_level = _log(level_ms)
    logs = pd.DataFrame(
        {
            "subject": table["subject"].to_numpy(),
            "is_val": np.isin(np.arange(len(table)), fold.val),
            "log_rt": _log(table["rt_ms"].to_numpy()) - log_level,
            "log_predicted": _log(predicted_ms) - log_level,
        }
    )
    return logs.iloc[np.union1d(fold.train, fold.val)]


def _log(ms: np.ndarray | float) -> np.ndarray:
    return np.log(np.maximum(ms, LEAST_RT_MS))


def _evenly_sampled(rows: np.ndarray) -> np.ndarray:
    step = len(rows) // _MAX_SAMPLED_TRIALS + 1
    return rows[::step]


def _raw_outputs(
    pipeline: Pipeline, windows: StoredWindows, table: pd.DataFrame, rows: np.ndarray
) -> pd.DataFrame:
    """The `subject`, `rt_ms` and `raw` output of each of the rows."""
    raw = pipeline.raw(windows, rows, pipeline.extra_inputs(table))
    return table[["subject", "rt_ms"]].iloc[rows].assign(raw=raw)


def fit_line(
    val: pd.DataFrame, train: pd.DataFrame, keep_slope: bool = False
) -> tuple[float, float]:
    """The slope and the intercept in ms from `raw` to `rt_ms`. Both tables also hold `subject`.

    It is least squares on `val`, except that the levels of new subjects count only as far as they
    are trusted. The training trials make up the rest of the intercept. With `keep_slope` the
    slope is 1.
    """
    trust = trust_in_levels(val["subject"], train["subject"])
    slope = 1.0 if keep_slope else _slope(val, trust)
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
