"""A column of the events or the log that may explain an effect, and was not taken out.

A condition moves both the EEG and the RT, so taking it out lowers `r_partial`. But so does taking
out what follows from the RT, such as feedback, and that explains nothing. The two differ in one
way: what follows from the RT says nothing of the EEG's score once the RT itself is known.
"""

from dataclasses import dataclass

import pandas as pd
from scipy import special

from rtlab.evaluation.p_value import p_value
from rtlab.evaluation.r_partial import (
    Residuals,
    overall_r_partial,
    residuals,
)
from rtlab.trials.columns import DESIGN_PREFIX, outcomes
from rtlab.trials.facts import follows_stimulus

# A column is a suspect if less than this share of `r_partial` is left without it,
_SHARE_LEFT = 0.75
# and it tells of the score beyond the RT, at a level that allows for a log's many columns,
_SIGNIFICANCE_LEVEL = 0.001
# and it is no second measure of the RT, which would leave less than this share of its variance.
_LEAST_RT_VARIANCE_LEFT = 0.1

_MOST_VALUES_OF_A_CONDITION = 50
# A table may hold a measure for every channel and band, and each costs a regression.
_MOST_MEASURES_TRIED = 30


@dataclass(frozen=True)
class Suspect:
    """A column's name, and `r_partial` with its p value if the column is taken out too."""

    column: str
    r: float
    p: float
    is_measure: bool = False  # whether it holds a continuous number, and no condition


def find_suspect(frame: pd.DataFrame, facts: pd.DataFrame, mutual: float) -> Suspect | None:
    """The column of `facts` that explains most, if any does. Its rows are those of `frame`."""
    before = residuals(frame)
    r_before = overall_r_partial(before, len(frame))

    columns = [column for column in facts if not follows_stimulus(column)]
    measures = [column for column in columns if _is_measure(facts[column])]
    untried = set(measures[_MOST_MEASURES_TRIED:])

    suspects = []
    for column in columns:
        if column in untried:
            continue
        with_column = _with_fact(frame, column, facts[column])
        after = residuals(with_column)
        r_after = overall_r_partial(after, len(frame))
        explains = r_after < _SHARE_LEFT * r_before
        is_another_rt = _rt_variance(after) < _LEAST_RT_VARIANCE_LEFT * _rt_variance(before)
        if explains and not is_another_rt and _tells_beyond_rt(frame, with_column):
            suspects.append(Suspect(column, r_after, p_value(after, mutual), column in measures))
    return min(suspects, key=lambda suspect: suspect.r, default=None)


def _is_measure(values: pd.Series) -> bool:
    return pd.api.types.is_float_dtype(values) and values.nunique() > _MOST_VALUES_OF_A_CONDITION


def _with_fact(frame: pd.DataFrame, name: str, values: pd.Series) -> pd.DataFrame:
    return frame.assign(**{DESIGN_PREFIX + name: values})


def _rt_variance(recordings: list[Residuals]) -> float:
    squares = sum(recording.outcome @ recording.outcome for recording in recordings)
    return squares / max(1, sum(recording.spare_trials for recording in recordings))


def _tells_beyond_rt(frame: pd.DataFrame, with_column: pd.DataFrame) -> bool:
    """The F test of the column, in a regression of the score that also holds the RT."""
    full = residuals(_with_fact(with_column, "the RT", outcomes(frame)))
    long_enough = {recording.rows[0] for recording in full}
    reduced = residuals(_with_fact(frame, "the RT", outcomes(frame)))
    reduced = [recording for recording in reduced if recording.rows[0] in long_enough]

    error_df = sum(recording.spare_trials for recording in full)
    column_df = sum(recording.spare_trials for recording in reduced) - error_df
    if column_df == 0:
        return False
    error_squares = sum(recording.score @ recording.score for recording in full)
    column_squares = sum(recording.score @ recording.score for recording in reduced) - error_squares
    critical_f = special.fdtri(column_df, error_df, 1 - _SIGNIFICANCE_LEVEL)  # F's quantile
    return bool(column_squares / column_df > critical_f * error_squares / error_df)
