"""From which injected effects were found to the smallest that is found four times in five."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from rtlab.evaluation.effect import SIGNIFICANCE_LEVEL

WANTED_POWER = 0.8
# The least and the largest r within a person in three public studies (docs/results.md).
REAL_EFFECTS_R = (0.02, 0.13)

# The curves that are tried: where each reaches that power, and over how much of log r it rises.
_SMALLEST_RS = np.geomspace(0.002, 0.99, 1000)
_WIDTHS = np.geomspace(0.2, 0.9, 20)
# However large an effect, a fit may fail. Without this, one miss would flatten the whole curve.
_MOST_POWER = 0.99
_PLANNED_DIGITS = 2  # an extrapolated count is no surer than this
_LEAST_R = 1e-6  # keeps the logarithm finite
# A 95% interval holds the curves whose log likelihood is within this of the best (Wilks, 1938).
_LIKELIHOOD_MARGIN = stats.chi2.ppf(0.95, df=1) / 2


@dataclass(frozen=True)
class PowerCurve:
    """The probability of a yes, as a normal distribution function of log r.

    Attributes:
        smallest_r: Where it reaches WANTED_POWER.
        low, high: The 95% interval of that, by the profile likelihood.
        width: The SD of that normal distribution.
    """

    smallest_r: float
    low: float
    high: float
    width: float

    @classmethod
    def fit(cls, r: np.ndarray, found: np.ndarray, repeats: np.ndarray) -> "PowerCurve":
        """By maximum likelihood. At each size `r`, `found` of `repeats` effects were found."""
        probabilities = _probability(r, _SMALLEST_RS[:, None, None], _WIDTHS[:, None])
        log_likelihood = stats.binom.logpmf(found, repeats, probabilities).sum(axis=-1)
        profile = log_likelihood.max(axis=1)
        best = profile.argmax()
        plausible = _SMALLEST_RS[profile >= profile[best] - _LIKELIHOOD_MARGIN]
        width = _WIDTHS[log_likelihood[best].argmax()]
        return cls(float(_SMALLEST_RS[best]), float(plausible[0]), float(plausible[-1]), width)

    def probability(self, r: np.ndarray) -> np.ndarray:
        """Of finding an effect of each size."""
        return _probability(r, self.smallest_r, self.width)


def fit_curve(sizes: pd.DataFrame) -> PowerCurve:
    """The curve through the ranking of `analysis=power`."""
    effects = sizes[sizes["size_r"] > 0]
    return PowerCurve.fit(*effects[["planted_r", "found", "repeats"]].to_numpy(float).T)


def _probability(
    r: np.ndarray, smallest_r: np.ndarray | float, width: np.ndarray | float
) -> np.ndarray:
    span = _MOST_POWER - SIGNIFICANCE_LEVEL
    z_at_smallest = stats.norm.ppf((WANTED_POWER - SIGNIFICANCE_LEVEL) / span)
    z = z_at_smallest + np.log(np.maximum(r, _LEAST_R) / smallest_r) / width
    return SIGNIFICANCE_LEVEL + span * stats.norm.cdf(z)


def textbook_r(trial_count: int) -> float:
    """The correlation that a one-sided test finds four times in five, by Fisher's z.

    That is for one measure that was named beforehand, where a model must first find it.
    """
    z = stats.norm.isf(SIGNIFICANCE_LEVEL) + stats.norm.ppf(WANTED_POWER)
    return float(np.tanh(z / np.sqrt(trial_count - 3)))


def times_the_trials(smallest_r: float, wanted_r: float) -> float:
    """By what factor the trials must grow for an effect of `wanted_r` to be found as often.

    How well a linear model learns a small effect, and how clearly the test then shows it, both
    depend on trials × r² alone.
    """
    return (smallest_r / wanted_r) ** 2


def rounded_up(count: float) -> int:
    """An extrapolated number of people or trials, to two digits: 25,893 becomes 26,000."""
    whole = math.ceil(count)
    unit = 10 ** max(0, len(str(whole)) - _PLANNED_DIGITS)
    return math.ceil(whole / unit) * unit
