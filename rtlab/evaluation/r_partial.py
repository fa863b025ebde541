"""`r_partial`: what the EEG's score and the RT share, once all that needs no EEG is taken out.

Within each recording, the score and the RT are each regressed, by least squares, on

- a level for each fold (so, with one fold, the recording's mean),
- the time of the stimulus,
- the wait before the stimulus, and
- the previous trial's RT.

The last three enter as polynomials, whose degree grows with the number of trials. `r_partial` is
Pearson's correlation of the two residuals, over the trials of all recordings together. A recording
with too few trials for its regressors is left out. `p_value.py` tests `r_partial` against chance.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.polynomial.legendre import legvander

from rtlab.evaluation.sums import Samples, correlate_centred

# A recording counts if it has this many more trials than regressors.
_MIN_SPARE_TRIALS = 3

# A polynomial starts as a line, and gains a degree at each of these numbers of trials.
_TIME_BENDS_AT_TRIALS = (15, 30, 100, 200, 300)
_OTHER_BENDS_AT_TRIALS = (30, 60)

# What is smaller than these is a rounding error.
_CONSTANT_RANGE = 1e-9  # of a covariate, in its own unit
_REDUNDANT_SHARE = 1e-8  # of the design's largest singular value
_NOTHING_LEFT_SHARE = 1e-7  # of a vector's length before the regression


@dataclass(frozen=True)
class Residuals:
    """What the regression leaves of one recording. All arrays are in order of time.

    Attributes:
        rows: (trials,), the positions of the recording's trials in the frame.
        basis: (trials, regressors), orthonormal columns that span what was regressed out.
        score: (trials,), the residual of `eeg_score`.
        rt_ms: (trials,), the residual of the RT.
    """

    rows: np.ndarray
    basis: np.ndarray
    score: np.ndarray
    rt_ms: np.ndarray


def r_partial(recordings: list[Residuals], samples: Samples) -> np.ndarray:
    """The correlation of the residuals in each sample: (samples,)."""
    # The trials of a recording that was left out stay 0, which adds nothing to any sum.
    trial_count = len(samples.groups)
    score = np.zeros(trial_count)
    rt_ms = np.zeros(trial_count)
    for recording in recordings:
        score[recording.rows] = recording.score
        rt_ms[recording.rows] = recording.rt_ms
    return correlate_centred(score, rt_ms, samples)


def residuals(frame: pd.DataFrame) -> list[Residuals]:
    """Do the regression in each recording of a scored frame that has enough trials for it."""
    fold = frame["fold"].to_numpy(float)
    onset_s = frame["onset_s"].to_numpy(float)
    wait_s = frame["wait_s"].to_numpy(float)
    previous_rt_ms = frame["previous_rt_ms"].to_numpy(float)
    score = frame["eeg_score"].to_numpy(float)
    rt_ms = frame["rt_ms"].to_numpy(float)

    recordings = []
    for unordered_rows in frame.groupby("recording", sort=False).indices.values():
        rows = unordered_rows[np.argsort(onset_s[unordered_rows])]
        design = _design(fold[rows], onset_s[rows], wait_s[rows], previous_rt_ms[rows])
        basis = _orthonormal_basis(design)
        spare_trials = len(rows) - basis.shape[1]
        if spare_trials < _MIN_SPARE_TRIALS:
            continue
        score_residual = _regress_out(basis, score[rows])
        rt_residual_ms = _regress_out(basis, rt_ms[rows])
        recordings.append(Residuals(rows, basis, score_residual, rt_residual_ms))
    return recordings


def _design(
    fold: np.ndarray, onset_s: np.ndarray, wait_s: np.ndarray, previous_rt_ms: np.ndarray
) -> np.ndarray:
    """The regressors of one recording: (trials, regressors)."""
    trial_count = len(fold)
    time_degree = _degree(trial_count, _TIME_BENDS_AT_TRIALS)
    other_degree = _degree(trial_count, _OTHER_BENDS_AT_TRIALS)
    is_in_fold = fold[:, np.newaxis] == np.unique(fold)
    return np.column_stack(
        [
            is_in_fold,
            _polynomials(onset_s, time_degree),
            _polynomials(wait_s, other_degree),
            _polynomials(previous_rt_ms, other_degree),
        ]
    )


def _degree(trial_count: int, bends_at_trials: tuple[int, ...]) -> int:
    bends = sum(trial_count >= needed for needed in bends_at_trials)
    return 1 + bends


def _polynomials(covariate: np.ndarray, degree: int) -> np.ndarray:
    """The Legendre polynomials of a covariate from degree 1 up: (trials, degree).

    An unknown value counts as the mean. A covariate that is constant or never known gives no
    columns.
    """
    is_known = np.isfinite(covariate)
    known = covariate[is_known]
    if len(known) == 0 or np.ptp(known) < _CONSTANT_RANGE:
        return np.zeros((len(covariate), 0))
    filled = np.where(is_known, covariate, known.mean())
    scaled = 2 * (filled - filled.min()) / np.ptp(filled) - 1  # from −1 to 1
    return legvander(scaled, degree)[:, 1:]  # the folds' levels already hold degree 0


def _orthonormal_basis(design: np.ndarray) -> np.ndarray:
    """Orthonormal columns with the span of `design`: fewer, if some regressors are redundant."""
    axes, singular_values, _ = np.linalg.svd(design, full_matrices=False)
    is_needed = singular_values > _REDUNDANT_SHARE * singular_values[0]
    return axes[:, is_needed]


def _regress_out(basis: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The residual of least squares. It is exactly 0 if only rounding errors are left."""
    fitted = basis @ (basis.T @ values)
    residual = values - fitted
    if np.linalg.norm(residual) > _NOTHING_LEFT_SHARE * np.linalg.norm(values):
        return residual
    return np.zeros(len(residual))
