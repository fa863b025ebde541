"""The effect: each person's rank-based partial correlation of prediction and RT, and their mean.

`r_partial`, `r_clean` and `r_state` are this one estimator under different adjustments. The manual
gives it as equations (docs/scores.md). No model is fitted again for either of its two tests.

The test of these recordings, `p`
    The null hypothesis is that within a recording, the prediction says nothing about the outcome
    of its own trial beyond what the confounds say. In each recording the prediction's residuals
    are shifted in a circle against the outcome's, by a random number of trials, 0 included. Unlike
    a shuffle, a shift keeps the autocorrelation of both, which by itself makes spurious
    correlations larger. The recording's regressors are then regressed out again.

    The statistic is the mean correlation, divided by its heteroscedasticity-robust standard error.
    Without that, the null would be too narrow where prediction and outcome vary most in the same
    trials, as they do for lapses. The p value is one-sided, and counts the observed statistic as
    one of the draws (Phipson and Smyth, 2010).

The test across people, `p_people`
    The null hypothesis is that the people's correlations have a mean of 0. It is a one-sided
    t-test, and the interval is Student's.

Cross-validation
    Where each of two trials helped to train the other's model, a spurious likeness of the two
    counts twice. For a linear model that multiplies the variance under the null by 1 + `overlap`,
    the share of such pairs. Both tests and the interval allow for it, and
    `benchmarks/false_positives.py` checks the factor.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from rtlab.evaluation.adjustment import Adjustment, RecordingBasis
from rtlab.evaluation.confounds import SINGLE_TRIALS, Step
from rtlab.tasks.sums import ratio

NULL_DRAWS = 9999
SIGNIFICANCE_LEVEL = 0.05
MIN_PEOPLE = 3  # for the test across people

# A person with less than this share of the median person's trials would add mostly noise.
_LEAST_SHARE_OF_MEDIAN_TRIALS = 0.2
_SEED = 0
_UPPER_QUANTILE = 0.975
_Z_95 = 1.96
_LARGEST_R = 0.999  # Fisher's z of 1 is infinite
# A draw that is this close to the observed statistic, as a share of it, is a tie and reaches it.
_TIE_SHARE = 1e-9
# Against a division by zero: where the regressors explain a shifted column, or it is all 0.
_LEAST_SHARE_LEFT = 1e-9
_LEAST_SQUARES_LEFT = 1e-300


@dataclass(frozen=True)
class Effect:
    """A mean partial correlation with its interval and tests. What is unknown is NaN.

    Attributes:
        r: The mean of the people's correlations.
        low, high: Its 95% interval: across people, or with fewer than three, for those people.
        p: From the test of these recordings.
        p_people: From the test across people.
        people: What `person_effects` gives, for those who count.
        covariance: The mean product of the two residuals, which shows what an adjustment removes.
        terms: (trials,), each trial's part of `r`.
        confounds: The names of those that were regressed out.
    """

    r: float
    low: float
    high: float
    p: float
    p_people: float
    people: pd.DataFrame
    covariance: float
    terms: np.ndarray
    confounds: tuple[str, ...]

    @property
    def trial_count(self) -> int:
        """How many trials it rests on."""
        return int(self.people["trials"].sum())

    @property
    def is_significant(self) -> bool:
        """Whether it is positive, and passes the test of these recordings."""
        return self.r > 0 and self.p < SIGNIFICANCE_LEVEL

    @property
    def larger_p(self) -> float:
        """The larger of the two p values, or `p` alone where people are too few."""
        return float(np.fmax(self.p, self.p_people))

    @property
    def passes_both_tests(self) -> bool:
        """Whether it is significant, and also across people where there are enough."""
        return self.r > 0 and self.larger_p < SIGNIFICANCE_LEVEL


def person_effects(frame: pd.DataFrame, steps: Sequence[Step] = SINGLE_TRIALS) -> pd.DataFrame:
    """Each person's rank-based partial correlation of the prediction with the outcome.

    Parameters
    ----------
    frame
        Any rows of a scored frame. The ranks and the regression use only these.
    steps
        The confounds to regress out. By default those of `r_partial`.

    Returns
    -------
    pandas.DataFrame
        Indexed by subject, with `r`, the `low` and `high` end of its 95% interval, and `trials`.
        A person whose recordings are too short, or whose outcome does not vary, has no row.

    Examples
    --------
    >>> by_level = {level: person_effects(rows) for level, rows in frame.groupby("design:cue")}
    """
    return _people(Adjustment.of(frame, steps))[["r", "low", "high", "trials"]]


def estimate(adjustment: Adjustment, overlap: float = 0.0) -> Effect:
    """The effect that is left after an adjustment. The module's docstring explains `overlap`."""
    people = _people(adjustment)
    subjects = adjustment.frame["subject"]
    if people.empty:
        unknown = (np.nan,) * 5
        return Effect(*unknown, people, np.nan, np.zeros(len(subjects)), adjustment.names)

    # With these weights, the sum of score × outcome is the mean of the people's correlations.
    weights = subjects.map(people["scale"] / len(people)).fillna(0).to_numpy(float)
    outcome = weights * adjustment.outcome
    p, null_sd = _shift_test(adjustment, outcome, overlap)

    r = float(people["r"].mean())
    p_people, margin = t_test(people["r"].to_numpy(), overlap)
    if np.isnan(p_people):
        margin = _Z_95 * null_sd
    low, high = max(r - margin, -1), min(r + margin, 1)
    covariance = float(np.mean(adjustment.score * adjustment.outcome))
    terms = adjustment.score * outcome
    return Effect(r, low, high, p, p_people, people, covariance, terms, adjustment.names)


def mean_r(adjustment: Adjustment) -> float:
    """The `r` of `estimate` alone, which needs no test."""
    return float(_people(adjustment)["r"].mean())


def t_test(values: np.ndarray, overlap: float = 0.0) -> tuple[float, float]:
    """The one-sided p value that the people's mean is above 0, and half its 95% interval.

    Both are NaN with fewer than MIN_PEOPLE values, or if all are equal.
    """
    if len(values) < MIN_PEOPLE or np.ptp(values) == 0:
        return np.nan, np.nan
    degrees_of_freedom = len(values) - 1
    standard_error = np.std(values, ddof=1) * np.sqrt((1 + overlap) / len(values))
    p = special.stdtr(degrees_of_freedom, -values.mean() / standard_error)
    return float(p), float(special.stdtrit(degrees_of_freedom, _UPPER_QUANTILE) * standard_error)


def difference(first: Effect, second: Effect) -> tuple[float, float]:
    """The 95% interval of `first.r - second.r`, for two effects on the same trials.

    It is paired by people or, where they are too few, by trials.
    """
    by_person = (first.people["r"] - second.people["r"]).dropna().to_numpy()
    _, margin = t_test(by_person)
    if np.isnan(margin):
        by_trial = first.terms - second.terms
        margin = _Z_95 * by_trial.std() * np.sqrt(len(by_trial))
    return first.r - second.r - margin, first.r - second.r + margin


def _people(adjustment: Adjustment) -> pd.DataFrame:
    """Also with `scale`, which turns a person's sum of products into their correlation."""
    score, outcome = adjustment.score, adjustment.outcome
    owners, subjects = pd.factorize(adjustment.frame["subject"])
    trials, freedoms = np.zeros((2, len(subjects)), int)
    for recording in adjustment.recordings:
        trials[owners[recording.rows[0]]] += len(recording.rows)
        freedoms[owners[recording.rows[0]]] += recording.degrees_of_freedom
    outcome_squares = np.bincount(owners, outcome**2)
    counts = outcome_squares > 0
    if counts.any():
        counts &= trials >= _LEAST_SHARE_OF_MEDIAN_TRIALS * np.median(trials[counts])

    # A constant prediction correlates at 0.
    scale = ratio(np.ones(1), np.sqrt(np.bincount(owners, score**2) * outcome_squares), otherwise=0)
    r = np.bincount(owners, score * outcome) * scale
    z = np.arctanh(r.clip(-_LARGEST_R, _LARGEST_R))
    # Fisher's standard error, 1 / √(n − 3), where the intercept has already cost one trial.
    z_margin = _Z_95 / np.sqrt(np.maximum(freedoms - 2, 1))
    columns = {"r": r, "low": np.tanh(z - z_margin), "high": np.tanh(z + z_margin)}
    return pd.DataFrame(columns | {"trials": trials, "scale": scale}, subjects)[counts]


def _shift_test(adjustment: Adjustment, outcome: np.ndarray, overlap: float) -> tuple[float, float]:
    """The p value, and the SD of the mean correlation under the null. `outcome` is weighted."""
    rng = np.random.default_rng(_SEED)
    # The first draw of each is the observed one, without a shift.
    sums = np.zeros(1 + NULL_DRAWS)
    variances = np.zeros(1 + NULL_DRAWS)
    for recording in adjustment.recordings:
        score = adjustment.score[recording.rows]
        column = outcome[recording.rows, np.newaxis]
        shifts = np.insert(rng.integers(len(score), size=NULL_DRAWS), 0, 0)
        sums += sums_by_shift(score, column, recording)[shifts, 0]
        variances += _circular_products(score**2, column**2)[shifts, 0]

    statistics = sums / np.sqrt(np.where(variances > 0, variances, 1))
    observed, null = statistics[0], statistics[1:]
    widening = np.sqrt((1 + overlap) * shared_inflation(adjustment))
    widened_null = null.mean() + (null - null.mean()) * widening
    reaches_observed = widened_null >= observed - _TIE_SHARE * abs(observed)
    p = (1 + reaches_observed.sum()) / (1 + NULL_DRAWS)
    return float(p), float(sums[1:].std() * widening)


def shared_inflation(adjustment: Adjustment) -> float:
    """The shifts leave out the shared regressors, which raise the variance by this factor."""
    return 1 + adjustment.shared.shape[1] / max(adjustment.degrees_of_freedom, 1)


def sums_by_shift(values: np.ndarray, columns: np.ndarray, recording: RecordingBasis) -> np.ndarray:
    """Σ values × column under every circular shift of `values`, from 0: (trials, columns).

    `values` is (trials,) and `columns` is (trials, columns). Both are free of the recording's
    regressors. So regressing those out of the shifted values leaves each sum as it is, and only
    shortens the values. What remains to do is to scale them back.
    """
    squares = values @ values
    squares_explained = (_circular_products(values, recording.basis) ** 2).sum(1, keepdims=True)
    least_left = _LEAST_SHARE_LEFT * squares + _LEAST_SQUARES_LEFT
    squares_left = np.maximum(squares - squares_explained, least_left)
    return _circular_products(values, columns) * np.sqrt(squares / squares_left)


def _circular_products(values: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Row k is `np.roll(values, k) @ columns`. The FFT gives all rows at once."""
    cross_spectra = np.fft.rfft(columns, axis=0) * np.fft.rfft(values).conj()[:, np.newaxis]
    return np.fft.irfft(cross_spectra, len(values), axis=0)
