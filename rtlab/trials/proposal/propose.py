"""The likeliest reading of a cohort's markers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rtlab.recordings.recording import Events
from rtlab.trials.markers import marker_columns
from rtlab.trials.proposal.sequence import (
    RESPONSE_WORDS,
    event_sequence,
    leading_to,
    rt_columns,
    usual_names,
)
from rtlab.trials.timing import MS_PER_S

_SHOWN_WORDS = re.compile(r"target|stim(?!ulus/)|cue|fix|start", re.I)
_FEWEST_TRIALS = 5
_MOST = 0.5
_LATER_COLUMN_MARGIN = 1.2  # a less usual column must do clearly better
_RT_COLUMN_SCORE = 1e6  # a column of RTs outweighs any timing

_RT_RANGE_S = (0.08, 5)
_SHARE_IN_RT_RANGE = 0.6
_SLOWEST_UNNAMED_MEDIAN_S = 1.2
_LEAST_RELATIVE_SPREAD = 0.15  # a fixed delay is no RT
_LARGEST_BONUS = 10  # for a response's name, and for a long wait before its stimulus
_WEAKEST_OTHER_KEY = 1 / 20  # of the best response's score

_WAIT_RANGE_S = (0.5, 15)
_SHARE_WITH_START = 0.8


@dataclass(frozen=True)
class Proposal:
    """Values for the `data.` settings of the same names. All are empty if nothing stands out."""

    start: Sequence[str] = ()
    stimulus: Sequence[str] = ()
    response: Sequence[str] = ()
    rt_column: Sequence[str] = ()
    median_rt_ms: float = 0.0  # from the stimulus to the response, if that is a marker
    score: float = 0.0

    def settings(self) -> dict[str, Sequence[str]]:
        """The settings that are proposed, by name."""
        values = {
            "start": self.start,
            "stimulus": self.stimulus,
            "response": self.response,
            "rt_column": self.rt_column,
        }
        return {name: value for name, value in values.items() if value}


def propose_markers(recordings: Sequence[Events]) -> Proposal:
    """Try each column that may name events, by a column of RTs and by timing alone."""
    columns = [name for events in recordings for name in marker_columns(events.table)]
    best = Proposal()
    for column in dict.fromkeys(columns):
        sequence = event_sequence(recordings, column)
        candidates = [_by_rt_column(sequence), _by_timing(sequence)]
        proposal = max(candidates, key=lambda candidate: candidate.score)
        if proposal.score > _LATER_COLUMN_MARGIN * best.score:
            best = replace(
                proposal,
                start=_start_markers(sequence, proposal),
                median_rt_ms=_median_rt_ms(sequence, proposal),
            )
    return best


def _by_rt_column(sequence: pd.DataFrame) -> Proposal:
    """The stimuli are the events that have an RT, unless those are named like responses."""
    for column in rt_columns(sequence.columns):
        has_rt = sequence[column].fillna("").str.contains("[1-9]")
        shares = has_rt.groupby(sequence["name"]).mean()
        usual = usual_names(sequence.loc[has_rt, "name"], share=0.03)
        names = sorted({*usual, *shares.index[shares > _MOST]})
        if has_rt.sum() >= _FEWEST_TRIALS and not any(map(RESPONSE_WORDS.search, names)):
            score = _RT_COLUMN_SCORE / len(names) ** 0.01  # fewer names win, all else being equal
            return Proposal(stimulus=names, rt_column=[column], score=score)
    return Proposal()


def _by_timing(sequence: pd.DataFrame) -> Proposal:
    """Take the marker most like a response, and other keys that follow the same stimuli."""
    candidates = {}
    for name in usual_names(sequence["name"], share=0.02):
        candidate = _as_response(sequence, name)
        if candidate:
            candidates[name] = candidate
    if not candidates:
        return Proposal()

    best = max(candidates.values(), key=lambda candidate: candidate.score)
    responses = []
    stimuli: set[str] = set()
    for name, candidate in candidates.items():
        shares_a_stimulus = set(candidate.stimulus) & set(best.stimulus)
        if shares_a_stimulus and candidate.score > best.score * _WEAKEST_OTHER_KEY:
            responses.append(name)
            stimuli.update(candidate.stimulus)
    stimuli.difference_update(responses)
    if not stimuli:
        return Proposal()
    return Proposal(stimulus=sorted(stimuli), response=responses, score=best.score)


def _as_response(sequence: pd.DataFrame, name: str) -> Proposal | None:
    """A response follows its stimulus after a short time that varies, and that after a longer."""
    events = sequence[sequence["name"] == name]
    quick = events[events["gap_s"].between(*_RT_RANGE_S) & (events["previous"] != name)]
    if len(quick) < max(_FEWEST_TRIALS, _SHARE_IN_RT_RANGE * len(events)):
        return None
    low_s, median_s, high_s = quick["gap_s"].quantile([0.1, 0.5, 0.9])
    wait_s = quick["previous_gap_s"].median()

    varies = high_s - low_s > _LEAST_RELATIVE_SPREAD * median_s
    is_named_so = bool(RESPONSE_WORDS.search(name))
    # Unlike RTs, jittered waits are long, or spread evenly about their median.
    is_short = median_s < wait_s and median_s < _SLOWEST_UNNAMED_MEDIAN_S
    is_skewed = high_s - median_s > median_s - low_s
    is_like_rts = is_short and is_skewed and not _SHOWN_WORDS.search(name)
    if not (varies and (is_named_so or is_like_rts)):
        return None

    wait_bonus = min(np.nan_to_num(wait_s / median_s, nan=1), _LARGEST_BONUS)
    name_bonus = _LARGEST_BONUS if is_named_so else 1
    score = len(quick) / len(sequence) * wait_bonus * name_bonus
    return Proposal(stimulus=leading_to(sequence, quick, share=0.05), response=[name], score=score)


def _start_markers(sequence: pd.DataFrame, proposal: Proposal) -> list[str]:
    """What comes before nearly every stimulus, and is no part of the previous trial.

    It must also come before the first stimulus of most recordings.
    """
    stimuli = sequence[sequence["name"].isin(proposal.stimulus)]
    taken = {*proposal.stimulus, *proposal.response}
    names = [name for name in leading_to(sequence, stimuli, share=0.1) if name not in taken]
    has_start = stimuli["previous"].isin(names) & stimuli["gap_s"].between(*_WAIT_RANGE_S)
    first_has_start = has_start.groupby(stimuli["file"]).first()
    if has_start.mean() > _SHARE_WITH_START and first_has_start.mean() > _MOST:
        return names
    return []


def _median_rt_ms(sequence: pd.DataFrame, proposal: Proposal) -> float:
    is_response = sequence["name"].isin(proposal.response)
    is_answer = is_response & sequence["previous"].isin(proposal.stimulus)
    if not is_answer.any():
        return 0.0
    return MS_PER_S * float(sequence.loc[is_answer, "gap_s"].median())
