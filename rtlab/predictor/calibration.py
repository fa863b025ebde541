"""From a regression's raw output to ms, fitted on validation trials."""

from statistics import NormalDist

import numpy as np
import pandas as pd

from rtlab.trials.spread import Spread

_LEAST_CORRELATION = 0.02  # keeps the order of the predictions where validation shows nothing
_SUBJECTS_FOR_HALF_TRUST = 10


def _trust(val: pd.DataFrame, train: pd.DataFrame) -> float:
    """How much the levels of the validation subjects count: a few new people say little about the next one."""
    subjects = val["subject"].nunique()
    return (
        1.0
        if val["subject"].isin(train["subject"]).any()
        else subjects / (subjects + _SUBJECTS_FOR_HALF_TRUST)
    )


def fit_line(val: pd.DataFrame, train: pd.DataFrame) -> tuple[float, float]:
    """The slope and intercept from `raw` to `rt_ms`: least squares on `val`, but for its trust in their levels."""
    trust = _trust(val, train)
    raw, rt_ms = val["raw"] - val["raw"].mean(), val["rt_ms"] - val["rt_ms"].mean()
    between = rt_ms.groupby(val["subject"]).transform("mean")
    covariance = (raw * (rt_ms - (1 - trust) * between)).mean()
    spread, slope = raw.std(ddof=0), 0.0
    if spread > 1e-6 * rt_ms.std(ddof=0):
        slope = max(covariance / spread**2, _LEAST_CORRELATION * rt_ms.std(ddof=0) / spread)
    offsets = [(part["rt_ms"] - slope * part["raw"]).mean() for part in (val, train)]
    return float(slope), float(trust * offsets[0] + (1 - trust) * offsets[1])


def fit_spread(val: pd.DataFrame, train: pd.DataFrame) -> Spread:
    """The spread of `rt_ms` about `predicted_ms`. For new people, the errors within the validation subjects are
    joined with an error of level: as large as theirs by the trust in them, and else as large as people differ."""
    if (trust := _trust(val, train)) == 1:
        return Spread.fit(val["predicted_ms"].to_numpy(), val["rt_ms"].to_numpy())
    levels = np.log(val.groupby("subject")[["rt_ms", "predicted_ms"]].mean())
    errors = levels["rt_ms"] - levels["predicted_ms"]
    everyone = np.log(pd.concat([train, val]).groupby("subject")["rt_ms"].mean())
    unexplained = everyone.var() * (1 + 1 / len(everyone)) + np.nan_to_num(
        levels["predicted_ms"].var()
    )
    sd = np.sqrt(trust * (errors**2).mean() + (1 - trust) * unexplained)
    scores = np.array([NormalDist().inv_cdf(level) for level in np.arange(0.0125, 1, 0.025)])
    at_own_level = (val["predicted_ms"] * np.exp(val["subject"].map(errors))).to_numpy()
    return Spread.fit(np.outer(at_own_level, np.exp(sd * scores)), val[["rt_ms"]].to_numpy())


def fit_gain(deviation: np.ndarray, residual_ms: np.ndarray) -> float:
    """How much of the EEG's deviation to add to the history: its slope, shrunk, and zero unless t is over 2."""
    x, y = deviation - deviation.mean(), residual_ms - residual_ms.mean()
    if x @ y <= 0:
        return 0.0
    t_squared = len(x) * (x @ y) ** 2 / ((x @ x) * (y @ y))
    return float((x @ y) / (x @ x) * max(0, 1 - 4 / t_squared))
