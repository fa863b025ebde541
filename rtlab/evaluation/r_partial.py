"""`r_partial`: what the EEG's score and the RT share, once all that needs no EEG is taken out.

Within each recording, the score and the RT are each regressed, by least squares, on

- the person: a level for each fold (so, with one fold, the recording's mean),
- the history: the time of the stimulus, the wait before it, the previous trial's RT and whether
  that trial was missed, wrong or a lapse, and
- the design: which start marker and which stimulus the trial had, and `data.covariates`.

`regressors.py` says how each of them enters. `r_partial` is Pearson's correlation of the two
residuals, over the trials of all recordings together. A recording with too few trials for its
regressors is left out. `p_value.py` tests `r_partial` against chance, and `ladder.py` takes the
same explanations out one at a time, and then the eyes and the muscles.

Under `task=lapse`, here and in all that builds on this, "the RT" is 1 for a lapse and else 0,
and the history also holds the lapses of the last few trials.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtlab.evaluation import regressors
from rtlab.tasks.sums import Samples, correlate_centred
from rtlab.trials.columns import outcomes

# From one recording's rows of a scored frame to their (trials, regressors).
Explanation = Callable[[pd.DataFrame], np.ndarray]
WITHOUT_EEG = (regressors.person, regressors.history, regressors.design)
WHOLE_LADDER = (*WITHOUT_EEG, regressors.eyes, regressors.muscles)

# A recording counts if it has this many more trials than regressors.
_MIN_SPARE_TRIALS = 3

# What is smaller than these is a rounding error.
_REDUNDANT_SHARE = 1e-8  # of the design's largest singular value
_NOTHING_LEFT_SHARE = 1e-7  # of a vector's length before the regression


@dataclass(frozen=True)
class Residuals:
    """What the regression leaves of one recording. All arrays are in order of time.

    Attributes:
        rows: (trials,), the positions of the recording's trials in the frame.
        basis: (trials, regressors), orthonormal columns that span what was regressed out.
        score: (trials,), the residual of `eeg_score`.
        outcome: (trials,), the residual of the RT, or of the lapse.
        is_of_lapses: Which of the two it is.
    """

    rows: np.ndarray
    basis: np.ndarray
    score: np.ndarray
    outcome: np.ndarray
    is_of_lapses: bool = False

    @property
    def spare_trials(self) -> int:
        """How many more trials there are than regressors."""
        return len(self.rows) - self.basis.shape[1]

    def left_of(self, measures: np.ndarray) -> np.ndarray:
        """What the same regression leaves of more columns, given for all the frame's trials.

        From (the frame's trials, columns) to (trials, columns). NaN counts as the recording's mean.
        """
        values = measures[self.rows].astype(float)
        is_known = np.isfinite(values)
        means = np.where(is_known, values, 0).sum(axis=0) / np.maximum(is_known.sum(axis=0), 1)
        return _regress_out(self.basis, np.where(is_known, values, means))


def r_partial(recordings: list[Residuals], samples: Samples) -> np.ndarray:
    """The correlation of the residuals in each sample: (samples,)."""
    # The trials of a recording that was left out stay 0, which adds nothing to any sum.
    trial_count = len(samples.groups)
    score = np.zeros(trial_count)
    outcome = np.zeros(trial_count)
    for recording in recordings:
        score[recording.rows] = recording.score
        outcome[recording.rows] = recording.outcome
    return correlate_centred(score, outcome, samples)


def overall_r_partial(recordings: list[Residuals], trial_count: int) -> float:
    """The correlation of the residuals over all of a frame's `trial_count` trials."""
    return float(r_partial(recordings, Samples.of_all(trial_count))[0])


def residuals(
    frame: pd.DataFrame, explanations: Sequence[Explanation] = WITHOUT_EEG
) -> list[Residuals]:
    """Do the regression in each recording of a scored frame that has enough trials for it."""
    frame = regressors.with_rts_elsewhere(frame)
    onset_s = frame["onset_s"].to_numpy(float)
    score = frame["eeg_score"].to_numpy(float)
    outcome = outcomes(frame).to_numpy(float)

    is_of_lapses = "lapse" in frame
    recordings = []
    for unordered_rows in frame.groupby("recording", sort=False).indices.values():
        rows = unordered_rows[np.argsort(onset_s[unordered_rows])]
        trials = frame.iloc[rows]
        basis = _orthonormal_basis(np.column_stack([explain(trials) for explain in explanations]))
        score_residual = _regress_out(basis, score[rows])
        outcome_residual = _regress_out(basis, outcome[rows])
        recordings.append(Residuals(rows, basis, score_residual, outcome_residual, is_of_lapses))
    return [recording for recording in recordings if recording.spare_trials >= _MIN_SPARE_TRIALS]


def _orthonormal_basis(design: np.ndarray) -> np.ndarray:
    """Orthonormal columns with the span of `design`: fewer, if some regressors are redundant."""
    axes, singular_values, _ = np.linalg.svd(design, full_matrices=False)
    is_needed = singular_values > _REDUNDANT_SHARE * singular_values[0]
    return axes[:, is_needed]


def _regress_out(basis: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The residual of least squares. It is exactly 0 if only rounding errors are left."""
    fitted = basis @ (basis.T @ values)
    residual = values - fitted
    least_length = _NOTHING_LEFT_SHARE * np.linalg.norm(values, axis=0)
    return np.where(np.linalg.norm(residual, axis=0) > least_length, residual, 0)
