"""An RT foretold without EEG, from what was known before the stimulus."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

_PENALTY_TRIALS = 30


def running_mean(
    values: pd.Series, groups: pd.Series, prior: pd.Series | float, weight: float
) -> pd.Series:
    """The mean of the group's earlier values, NaN aside, with `prior` counting as `weight` of them."""
    filled, seen = values.fillna(0), values.notna().astype(float)
    total, count = (
        own.groupby(groups).cumsum().groupby(groups).shift(fill_value=0) for own in (filled, seen)
    )
    return (total + weight * prior) / (count + weight)


def running_level(values: pd.Series, table: pd.DataFrame, prior: float) -> pd.Series:
    """The recording's level so far, which starts from the subject's, which starts from `prior`."""
    return running_mean(
        values, table["recording"], running_mean(values, table["subject"], prior, 1), 5
    )


def _inputs(
    table: pd.DataFrame, mean_ms: float, mean_wait_s: float
) -> tuple[np.ndarray, np.ndarray]:
    """The person's level, and (trials, 6) values that may move an RT from it."""
    known, recording = table["known_ms"], table["recording"]
    level = running_level(known, table, mean_ms)
    previous = known.groupby(recording).shift()
    recent = previous.groupby(recording).ewm(halflife=6, ignore_na=True).mean().droplevel(0)
    wait = table["wait_s"].clip(upper=3 * mean_wait_s)
    inputs = [
        level - mean_ms,
        running_mean(known, table["subject"], mean_ms, 1) - level,
        recent.reindex(table.index) - level,
        previous - level,
        wait - running_mean(wait, table["subject"], mean_wait_s, 1),
        np.log1p(table["onset_s"].clip(lower=0) / 60),
    ]
    return level.to_numpy(), np.nan_to_num(np.column_stack(inputs))


@dataclass(frozen=True)
class History:
    """A ridge regression around the running mean of the person's RTs."""

    mean_ms: float
    mean_wait_s: float
    weights: list[float]
    offset_ms: float

    @classmethod
    def fit(cls, table: pd.DataFrame, rows: np.ndarray) -> "History":
        """Fit on `rows` of a cohort's table, in which `known_ms` is NaN wherever it must not be seen."""
        rt_ms, waits = table["rt_ms"].to_numpy()[rows], table["wait_s"].iloc[rows].dropna()
        mean_ms, mean_wait_s = float(rt_ms.mean()), float(waits.median()) if len(waits) else 1.0
        level, inputs = (values[rows] for values in _inputs(table, mean_ms, mean_wait_s))
        centred = inputs - inputs.mean(0)
        gram = centred.T @ centred
        # The two levels barely vary in one or two people, where a large weight would fit them and no one else.
        variances = np.diag(gram) / len(rows) + np.r_[5, 5, np.zeros(4)] * np.var(rt_ms - level)
        penalty = np.diag(_PENALTY_TRIALS * variances + 1e-6)
        weights = np.linalg.solve(gram + penalty, centred.T @ (rt_ms - level))
        return cls(
            mean_ms, mean_wait_s, weights.tolist(), float(np.mean(rt_ms - level - inputs @ weights))
        )

    def predict_ms(self, table: pd.DataFrame) -> np.ndarray:
        level, inputs = _inputs(table, self.mean_ms, self.mean_wait_s)
        return level + inputs @ self.weights + self.offset_ms
