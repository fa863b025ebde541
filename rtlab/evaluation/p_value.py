"""The p value of a run, `test/p_value`: a one-sided circular-shift test of `r_partial`.

Null hypothesis
    Within a recording, the EEG's score says nothing about the RT of its own trial, beyond what the
    person, the history and the design say. `r_partial.py` regresses these out of both the score
    and the RT, and the test works on the residuals. No model is fitted again.

Statistic
    The sum of score × RT over the trials of all recordings. This is the numerator of `r_partial`.
    Its denominator is the same under every shift, so to test the sum is to test `r_partial`.

    For lapses the sum is divided by its own standard error, √Σ (score × lapse)². Where lapses are
    likelier, a 0 or 1 and its predicted chance both vary more. A shift parts those stretches, so
    without this the null would be too narrow.

Null distribution
    1. In each recording, with its trials in order of time, the scores are rotated against the RTs
       by a random number of trials; those that fall off the end come back at the start. Every
       shift is equally likely, 0 included, and each recording draws its own. A shift breaks the
       pairing of score and RT but, unlike a shuffle, keeps the likeness of neighbouring trials
       within each, which by itself makes chance correlations larger.
    2. The shifted scores are no longer free of the regressors. So these are regressed out again,
       and the scores are scaled back to their former length.
    3. The statistic is computed. This is repeated 9,999 times, from a fixed seed.
    4. If the folds of a cross-validation trained each other's models, the draws are spread about
       their mean by √(1 + `mutual`). `p_value` says why.

P value
    (1 + the number of draws that reach the observed statistic) / (1 + 9,999). The observed value
    counts as one draw, so p is never under 0.0001 (Phipson and Smyth, 2010). Only a positive
    correlation can give a small p.

The test is about these recordings. It does not say that the effect would show in other people.
"""

import numpy as np

from rtlab.evaluation.r_partial import Residuals

NULL_DRAWS = 9999
SIGNIFICANCE_LEVEL = 0.05

_SEED = 0
# A draw that is this close to the observed statistic, as a share of it, is a tie and reaches it.
_TIE_SHARE = 1e-9
# Against a division by zero: where the regressors explain a shifted score, or the score is all 0.
_LEAST_SHARE_LEFT = 1e-9
_LEAST_SQUARES_LEFT = 1e-300


def p_value(recordings: list[Residuals], mutual: float = 0.0) -> float:
    """The chance of an `r_partial` at least this high, if the EEG says nothing of single trials.

    Args:
        recordings: What `r_partial.residuals` gives. With no recording, the p value is NaN.
        mutual: The share of pairs of trials in which each helped to train the other's model: 0
            for a single test set or for folds that move forward in time, and else
            1 − `split.val_fraction`. A chance likeness of such a pair counts twice in the
            statistic, which multiplies its variance by 1 + `mutual` for a linear model.
            `benchmarks/false_positives.py` checks that factor.
    """
    if not recordings:
        return np.nan

    rng = np.random.default_rng(_SEED)
    # The first of each is the observed one, without a shift.
    sums = np.zeros(1 + NULL_DRAWS)
    variances = np.zeros(1 + NULL_DRAWS)
    for recording in recordings:
        statistic_by_shift = _statistic_by_shift(recording)
        shifts = rng.integers(len(statistic_by_shift), size=NULL_DRAWS)
        shifts = np.insert(shifts, 0, 0)
        sums += statistic_by_shift[shifts]
        if recording.is_of_lapses:
            variances += _variance_by_shift(recording)[shifts]

    statistics = sums / np.sqrt(np.where(variances > 0, variances, 1))
    observed, null = statistics[0], statistics[1:]

    null_mean = null.mean()
    widened_null = null_mean + (null - null_mean) * np.sqrt(1 + mutual)

    reaches_observed = widened_null >= observed - _TIE_SHARE * abs(observed)
    return float((1 + reaches_observed.sum()) / (1 + NULL_DRAWS))


def _statistic_by_shift(recording: Residuals) -> np.ndarray:
    """One recording's Σ score × RT under every shift of the score, from 0: (trials,)."""
    return sums_by_shift(recording.score, recording.outcome[:, np.newaxis], recording.basis)[:, 0]


def sums_by_shift(score: np.ndarray, columns: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Σ score × column under every shift of the score, from 0: (trials, columns).

    `score` is (trials,) and `columns` is (trials, columns). Both are free of `basis`. So the second
    regression (step 2 above) need not be carried out: taking the regressors out of the shifted
    score leaves each sum as it is, and only shortens the score. What remains is to scale it back.
    """
    squares = score @ score
    squares_explained = (_circular_products(score, basis) ** 2).sum(axis=1, keepdims=True)
    least_left = _LEAST_SHARE_LEFT * squares + _LEAST_SQUARES_LEFT
    squares_left = np.maximum(squares - squares_explained, least_left)
    return _circular_products(score, columns) * np.sqrt(squares / squares_left)


def _variance_by_shift(recording: Residuals) -> np.ndarray:
    """One recording's Σ (score × outcome)² under every shift of the score, from 0: (trials,)."""
    return _circular_products(recording.score**2, recording.outcome[:, np.newaxis] ** 2)[:, 0]


def _circular_products(score: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Row k is `np.roll(score, k) @ columns`. The FFT gives all rows at once.

    `score` is (trials,), `columns` is (trials, columns), and the answer is (shifts, columns).
    """
    column_spectra = np.fft.rfft(columns, axis=0)
    score_spectrum = np.fft.rfft(score)
    cross_spectra = column_spectra * score_spectrum.conj()[:, np.newaxis]
    return np.fft.irfft(cross_spectra, len(score), axis=0)
