"""The effect at one time scale, and what is left of it after each further explanation.

`r_partial` is the effect in single trials, and `r_state` the one that keeps slow changes of state.
Either may still come from the eyes or the muscles, from a condition that the user did not name, or
from an offline filter. So each of those is regressed out too, and the verdict weighs what is left.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from rtlab.evaluation.adjustment import Adjustment
from rtlab.evaluation.confounds import (
    DESIGN,
    EYES,
    MUSCLES,
    SLOW_WAVES,
    Confound,
    Step,
    condition_sequences,
)
from rtlab.evaluation.effect import Effect, estimate, mean_r
from rtlab.trials.columns import DESIGN_PREFIX
from rtlab.trials.facts import follows_stimulus, precedes_stimulus

# A column is a candidate confound if less than this share of the effect is left without it,
_SHARE_LEFT = 0.75
# and it predicts the score beyond the RT, at a level that allows for a log's many columns,
_CANDIDATE_SIGNIFICANCE_LEVEL = 0.001
# and it is no second measure of the RT, which would leave less than this share of its variance.
_LEAST_RT_VARIANCE_LEFT = 0.1

_MOST_VALUES_OF_A_CONDITION = 50
_TWO_CONDITIONS = 2
# A table may hold a measure for every channel and band, and each costs a regression.
_MOST_MEASURES_TRIED = 30
_CANDIDATE_PREFIX = "candidate:"
_CANDIDATE = replace(DESIGN, confounds=(Confound("the column", (_CANDIDATE_PREFIX,), 3),))


@dataclass(frozen=True)
class CandidateConfound:
    """A column of the events or the log, and the effect that is left if it is regressed out too."""

    column: str
    effect: Effect
    is_measure: bool  # whether it holds a continuous number that the experiment did not set


@dataclass(frozen=True)
class TimeScale:
    """One effect under further adjustments. Where nothing was measured, they change nothing.

    Attributes:
        adjustment: The model of the confounds of `effect`.
        effect: `r_partial` or `r_state`.
        without_eyes: With the indices of eye activity regressed out too.
        clean: With those of muscle activity as well.
        without_slow_waves: `effect` with each channel's trend regressed out, after an offline
            filter.
        candidate: The other column that explains most. One is sought only if there is an effect.
    """

    adjustment: Adjustment
    effect: Effect
    without_eyes: Effect
    clean: Effect
    without_slow_waves: Effect
    candidate: CandidateConfound | None

    @classmethod
    def of(cls, adjustment: Adjustment, overlap: float, facts: pd.DataFrame) -> "TimeScale":
        """`facts` are the other columns of all trials, with their `scan`. See `effect.py`."""
        effect = estimate(adjustment, overlap)

        def after(*steps: Step) -> Effect:
            further = adjustment.with_steps(steps)
            return effect if further is adjustment else estimate(further, overlap)

        candidate = None
        if effect.is_significant:
            candidate = _find_candidate(adjustment, facts, overlap)
        return cls(
            adjustment, effect, after(EYES), after(EYES, MUSCLES), after(SLOW_WAVES), candidate
        )

    @property
    def measured_artefacts(self) -> list[str]:
        """Those of "eye" and "muscle" whose activity has an index, and so was regressed out."""
        return [kind for kind in ("eye", "muscle") if f"{kind} activity" in self.clean.confounds]


def stepwise(
    frame: pd.DataFrame, steps: Sequence[Step], overlap: float
) -> dict[str, Effect | None]:
    """By each step's label, the effect after it and all before it. None if it had no confound."""
    adjustment = Adjustment.of(frame)
    effects: dict[str, Effect | None] = {"Recording's mean": estimate(adjustment, overlap)}
    for step in steps:
        earlier, adjustment = adjustment, adjustment.with_steps([step])
        effects[step.label] = None if adjustment is earlier else estimate(adjustment, overlap)
    return effects


def without_counters(facts: pd.DataFrame) -> pd.DataFrame:
    """The facts but those that only rise, such as a block's number, which are time on task.

    A column that rises once may still hold two conditions.
    """
    by_recording = facts.select_dtypes("number").groupby("scan")
    only_rises = ~(by_recording.diff() < 0).any()
    is_counter = only_rises & (by_recording.nunique().max() > _TWO_CONDITIONS)
    return facts.drop(columns=is_counter.index[is_counter])


def _find_candidate(
    adjustment: Adjustment, facts: pd.DataFrame, overlap: float
) -> CandidateConfound | None:
    """Try each column as if `data.covariates` named it.

    A condition moves both the EEG and the RT, so regressing it out lowers the effect. But so does
    what follows from the RT, such as feedback, and that explains nothing. The two differ in one
    way: what follows from the RT says nothing of the score once the RT itself is known.
    """
    recordings = facts["scan"]
    columns = [column for column in facts.columns.drop("scan") if not follows_stimulus(column)]
    measures = [column for column in columns if _is_measure(facts[column])]
    untried = set(measures[_MOST_MEASURES_TRIED:])

    r_before = mean_r(adjustment)
    candidates = []
    for column in [column for column in columns if column not in untried]:
        design = facts[[column]].add_prefix(DESIGN_PREFIX)
        added = design.assign(**condition_sequences(design, recordings))
        frame = adjustment.frame.join(added.add_prefix(_CANDIDATE_PREFIX))
        further = replace(adjustment, frame=frame).with_steps([_CANDIDATE])
        explains = mean_r(further) < _SHARE_LEFT * r_before
        is_another_rt = further.outcome.var() < _LEAST_RT_VARIANCE_LEFT * adjustment.outcome.var()
        if explains and not is_another_rt and _predicts_score_beyond_rt(adjustment, further):
            effect = estimate(further, overlap)
            is_measure = column in measures and not precedes_stimulus(column)
            candidates.append(CandidateConfound(column, effect, is_measure))
    return min(candidates, key=lambda candidate: candidate.effect.r, default=None)


def _is_measure(values: pd.Series) -> bool:
    return pd.api.types.is_float_dtype(values) and values.nunique() > _MOST_VALUES_OF_A_CONDITION


def _predicts_score_beyond_rt(reduced: Adjustment, full: Adjustment) -> bool:
    """The F test of the further regressors, in a regression of the score that also holds the RT."""
    error_df = full.degrees_of_freedom - len(full.recordings)
    column_df = reduced.degrees_of_freedom - full.degrees_of_freedom
    if min(column_df, error_df) <= 0:
        return False
    error_squares = _squares_beyond_rt(full)
    column_squares = _squares_beyond_rt(reduced) - error_squares
    critical_f = special.fdtri(column_df, error_df, 1 - _CANDIDATE_SIGNIFICANCE_LEVEL)
    return bool(column_squares / column_df > critical_f * error_squares / error_df)


def _squares_beyond_rt(adjustment: Adjustment) -> float:
    """The score's residual sum of squares, once each recording has a slope for the outcome too."""
    total = 0.0
    for recording in adjustment.recordings:
        score = adjustment.score[recording.rows]
        outcome = adjustment.outcome[recording.rows]
        total += score @ score - (score @ outcome) ** 2 / max(
            outcome @ outcome, np.finfo(float).eps
        )
    return total
