"""From a classifier's own probability of a lapse to one that comes true as often as it says.

It is Platt's scaling: a logistic regression on the log odds. It undoes what `balance` did to the
share of lapses, and the confidence that a model has only on its training trials.
"""

import numpy as np
import pandas as pd

from rtlab.tasks.intervals import trust_in_levels

# A forest may give a probability of 0 or 1, whose odds are no number.
_LEAST_PROBABILITY = 1e-4
# The least keeps the order of the predictions where validation shows nothing.
_SLOPES = np.geomspace(0.05, 20, 121)
# The log of the slope has a normal prior about 0 with this SD, for validation with few lapses.
_LOG_SLOPE_PRIOR_SD = 1.0
_INTERCEPT_LIMIT = 200.0  # past what the steepest slope makes of the largest log odds


def scaled_probabilities(raw: np.ndarray, slope: float, intercept: float) -> np.ndarray:
    """(trials,) probabilities whose log odds are `slope` × those of `raw` + `intercept`."""
    return _probabilities(slope * _log_odds(raw) + intercept)


def fit_scaling(val: pd.DataFrame, train: pd.DataFrame) -> tuple[float, float]:
    """The slope and the intercept. Both tables hold `subject`, `outcome` (0 or 1) and `raw`.

    As for a regression's line, the levels of new subjects count only as far as they are trusted,
    and the training trials make up the rest of the intercept.
    """
    trust = trust_in_levels(val["subject"], train["subject"])
    slope = _slope(val, trust)

    both = pd.concat([val, train])
    weights = np.repeat([trust / len(val), (1 - trust) / len(train)], [len(val), len(train)])
    # Half a trial of each kind keeps the share off 0 and 1.
    share = (weights @ both["outcome"] * len(both) + 0.5) / (len(both) + 1)
    return slope, _intercept(slope * _log_odds(both["raw"].to_numpy()), weights, share)


def _slope(val: pd.DataFrame, trust: float) -> float:
    """The likeliest on the validation trials, each slope with its own best intercept."""
    share = val["outcome"].mean()
    if share in (0, 1):
        return 1.0
    subject_excess = val.groupby("subject")["outcome"].transform("mean") - share
    trusted = (val["outcome"] - (1 - trust) * subject_excess).to_numpy()
    raw_log_odds = _log_odds(val["raw"].to_numpy())
    equal_weights = np.full(len(val), 1 / len(val))

    losses = []
    for slope in _SLOPES:
        log_odds = slope * raw_log_odds
        log_odds += _intercept(log_odds, equal_weights, share)
        cross_entropy = np.sum(np.logaddexp(0, log_odds) - trusted * log_odds)
        losses.append(cross_entropy + (np.log(slope) / _LOG_SLOPE_PRIOR_SD) ** 2 / 2)
    return float(_SLOPES[np.argmin(losses)])


def _intercept(log_odds: np.ndarray, weights: np.ndarray, share: float) -> float:
    """What to add to the log odds, so that the weighted mean of the probabilities is `share`."""
    from scipy.optimize import brentq

    def excess(intercept: float) -> float:
        return weights @ _probabilities(log_odds + intercept) - share

    return brentq(excess, -_INTERCEPT_LIMIT, _INTERCEPT_LIMIT)


def _log_odds(probabilities: np.ndarray) -> np.ndarray:
    probabilities = probabilities.clip(_LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY)
    return np.log(probabilities / (1 - probabilities))


def _probabilities(log_odds: np.ndarray) -> np.ndarray:
    return np.exp(-np.logaddexp(0, -log_odds))
