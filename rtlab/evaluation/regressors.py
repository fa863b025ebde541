"""What each explanation takes out of one recording: columns for a least-squares regression.

Each function gets the recording's rows of a scored frame, and returns (trials, regressors).
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.polynomial.legendre import legvander

from rtlab.evaluation.frames import RECENT_LAPSES
from rtlab.tasks.sums import ratio
from rtlab.trials.artefacts import EYE_COLUMNS, MUSCLE_COLUMNS
from rtlab.trials.columns import design_columns, outcomes, prefixed_columns

# A polynomial starts as a line, and gains a degree at each of these numbers of trials.
_TIME_BENDS_AT_TRIALS = (15, 30, 100, 200, 300)
_OTHER_BENDS_AT_TRIALS = (30, 60)

# A fact gets a regressor for each of its values if it has this many trials a value.
_MIN_TRIALS_A_VALUE = 5
# The eyes and the muscles each get a regressor for this many trials.
_TRIALS_AN_INDEX = 12

_CONSTANT_RANGE = 1e-9  # of a covariate, in its own unit; less is a rounding error


def person(trials: pd.DataFrame) -> np.ndarray:
    """A level for each fold; so, with one fold, the recording's mean."""
    return _indicators(trials["fold"].to_numpy())


def history(trials: pd.DataFrame) -> np.ndarray:
    """Polynomials of the time, the wait and the previous RT, and how earlier trials ended."""
    recent_lapses = prefixed_columns(trials, RECENT_LAPSES)
    return np.column_stack(
        [
            _polynomials(trials["onset_s"], _TIME_BENDS_AT_TRIALS),
            _polynomials(trials["wait_s"], _OTHER_BENDS_AT_TRIALS),
            _polynomials(trials["previous_rt_ms"], _OTHER_BENDS_AT_TRIALS),
            _indicators(trials["previous_outcome"].to_numpy()),
            *(trials[name].to_numpy(float) for name in recent_lapses),
        ]
    )


def design(trials: pd.DataFrame) -> np.ndarray:
    """Each fact of the design: which start marker, which stimulus, and `data.covariates`.

    A level for each value would use up the trials where values are many, as with a code for each
    picture. Then a number enters as a polynomial, and a name by its mean RT in other recordings.
    """
    blocks = [np.zeros((len(trials), 0))]
    for name in design_columns(trials):
        fact = trials[name]
        if fact.nunique() * _MIN_TRIALS_A_VALUE <= len(trials):
            blocks.append(_indicators(fact.to_numpy()))
        elif pd.api.types.is_numeric_dtype(fact):
            blocks.append(_polynomials(fact, _OTHER_BENDS_AT_TRIALS))
        else:
            blocks.append(_polynomials(trials[_elsewhere(name)], bends_at_trials=()))
    return np.column_stack(blocks)


def eyes(trials: pd.DataFrame) -> np.ndarray:
    """The indices of `trials/artefacts.py` for the eyes."""
    return _leading_components(trials[EYE_COLUMNS].to_numpy(float))


def muscles(trials: pd.DataFrame) -> np.ndarray:
    """The indices of `trials/artefacts.py` for the muscles."""
    return _leading_components(trials[MUSCLE_COLUMNS].to_numpy(float))


def with_rts_elsewhere(frame: pd.DataFrame) -> pd.DataFrame:
    """Add, for each fact of the design, the mean RT of the trial's value in other recordings.

    RTs count from their recording's mean. `design` needs these columns.
    """
    recordings = frame["recording"]
    deviation_ms = outcomes(frame) - outcomes(frame).groupby(recordings).transform("mean")
    means_ms = {}
    for name in design_columns(frame):
        everywhere = deviation_ms.groupby(frame[name])
        here = deviation_ms.groupby([frame[name], recordings])
        total_ms = everywhere.transform("sum") - here.transform("sum")
        count = everywhere.transform("size") - here.transform("size")
        means_ms[_elsewhere(name)] = total_ms / count.where(count > 0)
    return frame.assign(**means_ms)


def _elsewhere(name: str) -> str:
    return f"rt_ms elsewhere, by {name}"


def _indicators(values: np.ndarray) -> np.ndarray:
    """(trials, values): 1 where the trial has the value."""
    numbers, distinct = pd.factorize(values, use_na_sentinel=False)
    return np.eye(len(distinct))[numbers]


def _polynomials(covariate: pd.Series, bends_at_trials: Sequence[int]) -> np.ndarray:
    """The Legendre polynomials of a covariate from degree 1 up: (trials, degree).

    An unknown value counts as the mean. A covariate that is constant or never known gives no
    columns.
    """
    values = covariate.to_numpy(float)
    is_known = np.isfinite(values)
    known = values[is_known]
    if len(known) == 0 or np.ptp(known) < _CONSTANT_RANGE:
        return np.zeros((len(values), 0))
    degree = 1 + sum(len(values) >= needed for needed in bends_at_trials)
    filled = np.where(is_known, values, known.mean())
    scaled = 2 * (filled - filled.min()) / np.ptp(filled) - 1  # from −1 to 1
    return legvander(scaled, degree)[:, 1:]  # the folds' levels already hold degree 0


def _leading_components(indices: np.ndarray) -> np.ndarray:
    """As many principal components of the indices and their squares as the trials can spare."""
    standard = _standardised(indices)
    # A square counts for less, so that a short recording spends its regressors on the lines.
    with_squares = np.column_stack([standard, _standardised(standard**2) / 2])
    axes, sizes, _ = np.linalg.svd(with_squares, full_matrices=False)
    count = max(1, len(indices) // _TRIALS_AN_INDEX)
    return (axes * sizes)[:, :count]


def _standardised(columns: np.ndarray) -> np.ndarray:
    """Z scores, with 0 for what is unknown or constant."""
    is_known = np.isfinite(columns)
    counts = is_known.sum(axis=0)
    means = ratio(np.where(is_known, columns, 0).sum(axis=0), counts)
    deviations = np.where(is_known, columns - means, 0)
    sds = np.sqrt(ratio((deviations**2).sum(axis=0), counts))
    return ratio(deviations, sds, otherwise=0)
