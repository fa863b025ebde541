"""Candidates in which a marker is the response: by its name, or else by its timing."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from rtlab.io.recordings.clock import MS_PER_S
from rtlab.trials.proposal import delays
from rtlab.trials.proposal.candidate import Candidate
from rtlab.trials.proposal.names import CUE, RESPONSE, STIMULUS, role_of, role_of_all
from rtlab.trials.proposal.sequence import (
    FEWEST_EVENTS,
    FEWEST_TRIALS,
    LONGEST_MASK_LAG_S,
    is_fixed,
    time_locked_names,
    trial_steps,
    without,
    without_other_markers,
)

_MOST_KEYS = 10
_RT_RANGE_S = (0.08, 10)
_FEWEST_ANSWERS_AMONG_PRESSES = 0.6
_FEWEST_ANSWERED = 0.5  # of stimuli that are not named as such
_FEW = 0.25  # as a share of events
_TOO_SOON_S = 0.14  # for a response to the event before
_MOST_TOO_SOON = 0.15
_FEWEST_TOO_SOON = 3
_SLOWEST_STIMULUS_IN_MEDIANS = 3  # a slower "stimulus" is a screen that waits for a key
_SAME_EVENT_S = 0.03  # two markers this close are sent for one event
_LONGEST_PICTURE_S = 1.05
_QUICKEST_USUAL_MEDIAN_MS = 280
_CLEAR_R = 0.4
_USUAL_TRIAL_QUANTILE = 0.9


def named_responses(sequence: pd.DataFrame) -> list[str]:
    """The markers that are named as responses, unless they are rare or come at a fixed time."""
    sequence = without_other_markers(sequence)
    locked = time_locked_names(sequence)
    names = [name for name in _named(sequence, RESPONSE) if name not in locked]
    return names if sequence["name"].isin(names).sum() >= FEWEST_EVENTS else []


def marker_candidates(sequence: pd.DataFrame, column: str, keys: Sequence[str]) -> list[Candidate]:
    """The stimuli that `keys` answer; without keys, each step of the trial that may be a response.

    A doubtful candidate is given only if there is no other, or if it follows on a clear one, whose
    delay may then be a foreperiod after all.
    """
    sequence = without_other_markers(sequence)
    locked = time_locked_names(sequence)

    def candidates_with(key_sets: Sequence[Sequence[str]]) -> list[Candidate]:
        candidates = []
        for keys in key_sets:
            candidates += _candidates(keys, _without_interruptions(sequence, keys, locked), column)
        clear_keys = {key for one in candidates if not one.is_doubtful for key in one.response}
        return [
            one
            for one in candidates
            if not one.is_doubtful or not clear_keys or clear_keys & set(one.stimulus)
        ]

    if keys:
        return candidates_with([keys])
    unnamed_steps = [
        step
        for step in trial_steps(sequence, locked)
        if not any(map(role_of, step)) and step[0] not in locked and len(step) <= _MOST_KEYS
    ]
    return candidates_with(_joined_keys(candidates_with(unnamed_steps)))


def _joined_keys(candidates: Sequence[Candidate]) -> list[tuple[str, ...]]:
    """Steps that answer the same stimuli are one response, such as a quick key and a slow one."""
    key_sets = []
    for candidate in candidates:
        alike = [one for one in candidates if not set(one.stimulus).isdisjoint(candidate.stimulus)]
        key_sets.append(tuple(sorted({key for one in alike for key in one.response})))
    return list(dict.fromkeys(key_sets))


def _without_interruptions(
    sequence: pd.DataFrame, keys: Sequence[str], locked: Collection[str]
) -> pd.DataFrame:
    """Leave out timed markers that the keys often follow too soon, such as a picture's offset."""
    while True:
        presses = sequence[sequence["name"].isin(keys) & sequence["previous"].isin(locked)]
        too_soon = (presses["gap_s"] < _TOO_SOON_S).groupby(presses["previous"])
        interrupts = (too_soon.mean() > _MOST_TOO_SOON) & (too_soon.sum() >= _FEWEST_TOO_SOON)
        if not interrupts.any():
            return sequence
        sequence = without(sequence, list(interrupts.index[interrupts]))


def _candidates(keys: Sequence[str], sequence: pd.DataFrame, column: str) -> list[Candidate]:
    """Two, if what the keys follow may as well be the stimulus's mask or offset."""
    nearest = _candidate(keys, sequence, column)
    if nearest is None:
        return []
    stimuli = sequence[sequence["name"].isin(nearest.stimulus)]
    is_named = role_of_all(nearest.stimulus) is STIMULUS
    follows_a_key = stimuli["previous"].isin(keys).mean() > _FEW
    if is_named or follows_a_key or not is_fixed(stimuli[["gap_s"]].to_numpy()):
        return [nearest]
    earlier = _candidate(keys, without(sequence, nearest.stimulus), column, any_shape=True)
    if earlier is None:
        return [nearest]
    lag_s = stimuli["gap_s"].median()
    if lag_s < _SAME_EVENT_S or role_of_all(earlier.stimulus) is STIMULUS:
        return [earlier]
    has_more_codes = len(earlier.stimulus) > len(nearest.stimulus)
    is_too_quick = np.median(nearest.answered_ms) < _QUICKEST_USUAL_MEDIAN_MS
    longest_lag_s = _LONGEST_PICTURE_S if has_more_codes or is_too_quick else LONGEST_MASK_LAG_S
    return [earlier, nearest] if lag_s < longest_lag_s else [nearest]


def _candidate(
    keys: Sequence[str], sequence: pd.DataFrame, column: str, any_shape: bool = False
) -> Candidate | None:
    """None if the keys do not follow stimuli as responses would."""
    is_answered = sequence["next"].isin(keys) & sequence["next_gap_s"].between(*_RT_RANGE_S)
    events = sequence.assign(
        rt_s=sequence["next_gap_s"].where(is_answered),
        after_key_s=sequence["next_gap_s"].shift(-1),
    )
    names = _stimulus_names(events[~events["name"].isin(keys)])
    stimuli = events[events["name"].isin(names)]
    answered = stimuli.dropna(subset="rt_s")
    presses = events[events["name"].isin(keys)]
    is_second_press = presses["previous"].isin(keys)
    fewest = max(
        FEWEST_TRIALS,
        _FEWEST_ANSWERS_AMONG_PRESSES * (~is_second_press).sum(),
        (_FEW if role_of_all(names) is STIMULUS else _FEWEST_ANSWERED) * len(stimuli),
    )
    if len(answered) < fewest or not delays.varies(answered["rt_s"].to_numpy()):
        return None

    candidate = Candidate(column, names, MS_PER_S * stimuli["rt_s"].to_numpy(), response=keys)
    if role_of_all(keys) is RESPONSE:
        return replace(candidate, reason="The response is named like one, and its delay varies.")
    if role_of_all(names) is CUE or is_second_press.mean() > _FEW or _fills_a_fixed_time(answered):
        return None
    delays_s = stimuli.dropna(subset="next")["rt_s"].to_numpy()
    has_catch_trials = _has_catch_trials(stimuli)
    if any_shape or delays.are_clearly_rts(delays_s, has_catch_trials):
        return replace(candidate, reason="The delay is more like an RT than like a foreperiod.")
    if has_catch_trials or not delays.may_be_rts(delays_s):
        return None
    reason = (
        "The delay is as long as an RT, but could also be a programmed foreperiod.\n"
        "If these are a cue and a stimulus, the RTs must come from a log."
    )
    return replace(candidate, reason=reason, is_doubtful=True)


def _stimulus_names(events: pd.DataFrame) -> list[str]:
    """The markers that are answered at least half as often as is usual, and about as fast."""
    events = events[~events["name"].isin(_named(events, RESPONSE))]
    answered = events.dropna(subset="rt_s")
    if answered.empty:
        return []
    rts_s = events.groupby("name")["rt_s"]
    shares = rts_s.count() / rts_s.size()
    is_answered = shares >= answered["name"].map(shares).median() / 2
    is_quick = rts_s.median() <= _SLOWEST_STIMULUS_IN_MEDIANS * answered["rt_s"].median()
    names = list(shares.index[is_answered & is_quick])
    if len(names) <= _MOST_KEYS:
        return names
    # Where each picture has a code, some pictures are missed whenever they are shown.
    is_on_time = events.groupby("name")["gap_s"].median() <= answered["gap_s"].quantile(0.95)
    forms = {re.sub(r"\d", "0", name) for name in names}
    rare = shares.index[(rts_s.size() < FEWEST_EVENTS) & is_on_time].difference(names)
    return names + [name for name in rare if re.sub(r"\d", "0", name) in forms]


def _named(events: pd.DataFrame, role: re.Pattern[str]) -> list[str]:
    return [name for name in events["name"].unique() if role_of(name) is role]


def _has_catch_trials(stimuli: pd.DataFrame) -> bool:
    """Whether the unanswered trials are too short for misses.

    Where a response ends the trial, a miss lasts until the deadline, and so longer than the others.
    """
    answered = stimuli.dropna(subset=["rt_s", "after_key_s"])
    unanswered_s = stimuli.loc[stimuli["rt_s"].isna(), "next_gap_s"].dropna()
    if len(answered) < FEWEST_EVENTS or unanswered_s.empty:
        return False
    trial_s = answered["rt_s"] + answered["after_key_s"]
    pace = pd.DataFrame({"rt_s": answered["rt_s"], "trial_s": trial_s}).corr("spearman")
    ends_with_key = pace.iloc[0, 1] > _CLEAR_R
    return bool(ends_with_key and unanswered_s.median() < trial_s.quantile(_USUAL_TRIAL_QUANTILE))


def _fills_a_fixed_time(answered: pd.DataFrame) -> bool:
    """Whether the delay is shorter after a longer one, as the rest of a trial is after an RT."""
    gaps_s = answered[["gap_s", "rt_s"]].dropna()
    quartiles_s = gaps_s.assign(sum_s=gaps_s.sum(axis=1)).quantile([0.25, 0.75])
    ranges_s = quartiles_s.diff().iloc[-1]
    return bool(
        ranges_s["sum_s"] < ranges_s["rt_s"] and gaps_s.corr("spearman").iloc[0, 1] < -_CLEAR_R
    )
