"""From a model's output to an RT in ms with its interval, fitted on validation trials."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rtlab.tasks.intervals import fit_spread, trust_in_levels
from rtlab.tasks.spread import LEAST_RT_MS, Spread
from rtlab.trials.history import History, running_level

# Enough training trials for a mean.
_MAX_SAMPLED_TRIALS = 2000

# Keeps the order of the predictions where validation shows nothing.
_LEAST_CORRELATION = 0.02

# An output whose SD is under this share of the RTs' is a constant, but for rounding.
_CONSTANT_SD_SHARE = 1e-6

# Under this t statistic, the EEG adds nothing to a history.
_LEAST_T = 2


@dataclass(frozen=True)
class Calibration:
    """The map from a model's output to a prediction.

    A regression's prediction in ms is

        slope × output + intercept                             without a history
        history + slope × (output − running mean of output)    with one

    For a lapse, the first line holds for the log odds.

    Attributes:
        slope: See above.
        intercept: See above. With a history, it is where the person's running mean starts.
        history: Gives the person's level of RT, under `personalize=history`.
        spread: How far true RTs lie from a regression's predictions.
        alarm_threshold: A trial whose probability of a lapse is higher is called a lapse.
        rt_limits_ms: Predicted RTs are clipped to these.
    """

    slope: float = 1.0
    intercept: float = 0.0
    history: History | None = None
    spread: Spread | None = None
    alarm_threshold: float | None = None
    rt_limits_ms: tuple[float, float] = (0.0, np.inf)

    def predicted_ms(self, outputs: np.ndarray, table: pd.DataFrame | None = None) -> np.ndarray:
        """(trials,) RTs. With a history, `table` has a row for each output."""
        if self.history and table is not None:
            level_ms = self.history.predict_ms(table)
            predicted_ms = level_ms + self.slope * self.deviations(outputs, table)
        else:
            predicted_ms = self.slope * outputs + self.intercept
        return predicted_ms.clip(*self.rt_limits_ms)

    def deviations(self, outputs: np.ndarray, table: pd.DataFrame) -> np.ndarray:
        """Each output less the mean of the person's earlier ones. NaN stays NaN."""
        level = running_level(pd.Series(outputs, table.index), table, self.intercept)
        return outputs - level.to_numpy()


@dataclass(frozen=True)
class FoldOutputs:
    """What a calibration is fitted on.

    Attributes:
        table: All trials, with the outcomes of the test trials hidden.
        train, val: Row numbers of `table`.
        of_rows: Gives the fitted model's outputs for row numbers.
        rt_limits_ms: The shortest and the longest RT that count.
        keeps_slope: Whether the model has already set its slope by cross-validation.
        has_history: Whether the person's earlier RTs give the level of a prediction.
    """

    table: pd.DataFrame
    train: np.ndarray
    val: np.ndarray
    of_rows: Callable[[np.ndarray], np.ndarray]
    rt_limits_ms: tuple[float, float]
    keeps_slope: bool = False
    has_history: bool = False


def outputs_for_history(
    of_rows: Callable[[np.ndarray], np.ndarray], table: pd.DataFrame, rows: np.ndarray
) -> np.ndarray:
    """An output for each row of `table`, but NaN unless the running mean of `rows` needs it."""
    last_row = pd.Series(rows).groupby(table["subject"].to_numpy()[rows]).max()
    is_not_later = np.arange(len(table)) <= table["subject"].map(last_row).astype(float)
    needed = np.flatnonzero(is_not_later & (table["unusable"] == ""))
    outputs = np.full(len(table), np.nan)
    outputs[needed] = of_rows(needed)
    return outputs


def calibrate_rt(outputs: FoldOutputs, fits_line: bool) -> Calibration:
    """The spread of true RTs about the predictions and, with `fits_line`, slope and intercept."""
    val = _with_outputs(outputs, outputs.val)
    train = _with_outputs(outputs, _evenly_sampled(outputs.train))
    calibration = Calibration(rt_limits_ms=outputs.rt_limits_ms)
    if fits_line:
        slope, intercept = fit_line(val, train, outputs.keeps_slope)
        calibration = replace(calibration, slope=slope, intercept=intercept)

    raw = pd.concat([train, val])["raw"].reindex(outputs.table.index).to_numpy()
    known = _known_logs(outputs, calibration.predicted_ms(raw))
    return replace(calibration, spread=fit_spread(known, has_history=False))


def calibrate_rt_with_history(outputs: FoldOutputs) -> Calibration:
    """The history gives the level, and the EEG may explain some of what the history misses."""
    table, val = outputs.table, outputs.val
    history = History.fit(table, outputs.train)
    mean_output = float(outputs.of_rows(_evenly_sampled(outputs.train)).mean())
    calibration = Calibration(
        intercept=mean_output, history=history, rt_limits_ms=outputs.rt_limits_ms
    )

    raw = outputs_for_history(outputs.of_rows, table, val)
    history_ms = history.predict_ms(table)
    residual_ms = table["rt_ms"].to_numpy()[val] - history_ms[val]
    gain = fit_gain(calibration.deviations(raw, table)[val], residual_ms)
    calibration = replace(calibration, slope=gain)

    # The EEG's part is left out of the training trials' predictions, as it was fitted to them.
    level_ms = history_ms.clip(*outputs.rt_limits_ms)
    predicted_ms = level_ms.copy()
    predicted_ms[val] = calibration.predicted_ms(raw, table)[val]
    known = _known_logs(outputs, predicted_ms, level_ms)
    return replace(calibration, spread=fit_spread(known, has_history=True))


def _known_logs(
    outputs: FoldOutputs, predicted_ms: np.ndarray, level_ms: np.ndarray | float = 1.0
) -> pd.DataFrame:
    """What `fit_spread` takes. The arrays have a value for each row of the table."""
    table = outputs.table
    log_level = _log(level_ms)
    logs = pd.DataFrame(
        {
            "subject": table["subject"].to_numpy(),
            "is_val": np.isin(np.arange(len(table)), outputs.val),
            "log_rt": _log(table["rt_ms"].to_numpy()) - log_level,
            "log_predicted": _log(predicted_ms) - log_level,
        }
    )
    return logs.iloc[np.union1d(outputs.train, outputs.val)]


def _log(ms: np.ndarray | float) -> np.ndarray:
    return np.log(np.maximum(ms, LEAST_RT_MS))


def _evenly_sampled(rows: np.ndarray) -> np.ndarray:
    step = len(rows) // _MAX_SAMPLED_TRIALS + 1
    return rows[::step]


def _with_outputs(outputs: FoldOutputs, rows: np.ndarray) -> pd.DataFrame:
    """The `subject`, `rt_ms` and `raw` output of each of the rows."""
    return outputs.table[["subject", "rt_ms"]].iloc[rows].assign(raw=outputs.of_rows(rows))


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
