"""An RT predicted without EEG, from what was known before the stimulus.

In a table of lapses the same regression gives the probability of one. What is named in ms here, and
in the model folders that store it, is then a share of lapses.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtlab.trials.columns import known_outcomes, outcomes

# A running mean starts from a prior, which counts as this many trials.
_SUBJECT_PRIOR_TRIALS = 1
_RECORDING_PRIOR_TRIALS = 5
_RECENT_HALF_LIFE_TRIALS = 6
_LONGEST_WAIT_IN_USUAL_WAITS = 3  # a longer one is a pause, or a lost marker
_S_PER_MINUTE = 60

# The ridge penalty on an input is its variance times this many trials.
_PENALTY_TRIALS = 30
_LEAST_PENALTY = 1e-6
# The first two inputs are levels. They barely vary in one or two people, where a large weight would
# fit those and no one else. So their variance counts as larger by this many times that of the RTs.
_LEVEL_INPUTS = 2
_LEVEL_PENALTY = 5


@dataclass(frozen=True)
class History:
    """A ridge regression around the running mean of the person's RTs."""

    mean_ms: float  # of the training trials, where every person's level starts
    mean_wait_s: float  # their median wait
    weights: list[float]  # of the columns of `_inputs`
    offset_ms: float

    @classmethod
    def fit(cls, table: pd.DataFrame, rows: np.ndarray) -> "History":
        """Fit on `rows` of a table of trials whose outcomes are NaN where they must not be seen."""
        rt_ms = outcomes(table).to_numpy()[rows]
        waits_s = table["wait_s"].iloc[rows].dropna()
        mean_ms = float(rt_ms.mean())
        mean_wait_s = float(waits_s.median()) if len(waits_s) else 1.0

        level_ms = running_level(known_outcomes(table), table, mean_ms)
        inputs = _inputs(table, level_ms, mean_ms, mean_wait_s)[rows]
        deviation_ms = rt_ms - level_ms.to_numpy()[rows]
        weights = _ridge_weights(inputs, deviation_ms)
        offset_ms = float(np.mean(deviation_ms - inputs @ weights))
        return cls(mean_ms, mean_wait_s, weights.tolist(), offset_ms)

    def predict_ms(self, table: pd.DataFrame) -> np.ndarray:
        """An RT for each row of a table of trials, from the rows before it."""
        level_ms = running_level(known_outcomes(table), table, self.mean_ms)
        inputs = _inputs(table, level_ms, self.mean_ms, self.mean_wait_s)
        return level_ms.to_numpy() + inputs @ self.weights + self.offset_ms


def running_mean(
    values: pd.Series, groups: pd.Series, prior: pd.Series | float, weight: float
) -> pd.Series:
    """The mean of the group's earlier values, NaN aside. `prior` counts as `weight` of them."""
    total = _sum_of_earlier(values.fillna(0), groups)
    count = _sum_of_earlier(values.notna().astype(float), groups)
    return (total + weight * prior) / (count + weight)


def running_level(values: pd.Series, table: pd.DataFrame, prior: float) -> pd.Series:
    """The recording's level so far, which starts from the subject's, which starts from `prior`."""
    subject_level = running_mean(values, table["subject"], prior, _SUBJECT_PRIOR_TRIALS)
    return running_mean(values, table["recording"], subject_level, _RECORDING_PRIOR_TRIALS)


def _sum_of_earlier(values: pd.Series, groups: pd.Series) -> pd.Series:
    up_to_here = values.groupby(groups).cumsum()
    return up_to_here.groupby(groups).shift(fill_value=0)


def _inputs(
    table: pd.DataFrame, level_ms: pd.Series, mean_ms: float, mean_wait_s: float
) -> np.ndarray:
    """(trials, 6): what may move an RT from the person's level, and 0 where that is unknown."""
    known_ms = known_outcomes(table)
    subject_level_ms = running_mean(known_ms, table["subject"], mean_ms, _SUBJECT_PRIOR_TRIALS)
    previous_ms = known_ms.groupby(table["recording"]).shift()
    by_recording = previous_ms.groupby(table["recording"])
    recent_ms = by_recording.ewm(halflife=_RECENT_HALF_LIFE_TRIALS, ignore_na=True).mean()
    recent_ms = recent_ms.droplevel(0).reindex(table.index)
    wait_s = table["wait_s"].clip(upper=_LONGEST_WAIT_IN_USUAL_WAITS * mean_wait_s)
    usual_wait_s = running_mean(wait_s, table["subject"], mean_wait_s, _SUBJECT_PRIOR_TRIALS)
    minutes_on_task = table["onset_s"].clip(lower=0) / _S_PER_MINUTE
    inputs = [
        level_ms - mean_ms,
        subject_level_ms - level_ms,
        recent_ms - level_ms,
        previous_ms - level_ms,
        wait_s - usual_wait_s,
        np.log1p(minutes_on_task),
    ]
    return np.nan_to_num(np.column_stack(inputs))


def _ridge_weights(inputs: np.ndarray, deviation_ms: np.ndarray) -> np.ndarray:
    centred = inputs - inputs.mean(axis=0)
    gram = centred.T @ centred
    variances = np.diag(gram) / len(inputs)
    variances[:_LEVEL_INPUTS] += _LEVEL_PENALTY * np.var(deviation_ms)
    penalty = np.diag(_PENALTY_TRIALS * variances + _LEAST_PENALTY)
    return np.linalg.solve(gram + penalty, centred.T @ deviation_ms)
