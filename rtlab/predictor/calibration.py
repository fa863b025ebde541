"""From a regression's raw output to ms, fitted on validation trials."""

import numpy as np
import pandas as pd

_LEAST_CORRELATION = 0.02  # keeps the order of the predictions where validation shows nothing
_SUBJECTS_FOR_HALF_TRUST = 10


def fit_line(val: pd.DataFrame, train: pd.DataFrame) -> tuple[float, float]:
    """The slope and intercept from `raw` to `rt_ms`: least squares on `val`, where its subjects were trained on.

    A few new subjects say little about the next one. Their differences from each other then count for
    S / (S + 10) in the slope, and their mean for as much in the intercept, beside the training mean.
    """
    subjects = val["subject"].nunique()
    trust = 1.0 if val["subject"].isin(train["subject"]).any() else subjects / (subjects + _SUBJECTS_FOR_HALF_TRUST)
    raw, rt_ms = val["raw"] - val["raw"].mean(), val["rt_ms"] - val["rt_ms"].mean()
    between = rt_ms.groupby(val["subject"]).transform("mean")
    covariance = (raw * (rt_ms - (1 - trust) * between)).mean()
    spread, slope = raw.std(ddof=0), 0.0
    if spread > 1e-6 * rt_ms.std(ddof=0):
        slope = max(covariance / spread**2, _LEAST_CORRELATION * rt_ms.std(ddof=0) / spread)
    offsets = [(part["rt_ms"] - slope * part["raw"]).mean() for part in (val, train)]
    return float(slope), float(trust * offsets[0] + (1 - trust) * offsets[1])


def fit_gain(deviation: np.ndarray, residual_ms: np.ndarray) -> float:
    """How much of the EEG's deviation to add to the history: its slope, shrunk, and zero unless t is over 2."""
    x, y = deviation - deviation.mean(), residual_ms - residual_ms.mean()
    if x @ y <= 0:
        return 0.0
    t_squared = len(x) * (x @ y) ** 2 / ((x @ x) * (y @ y))
    return float((x @ y) / (x @ x) * max(0, 1 - 4 / t_squared))
