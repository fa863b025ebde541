"""Readings in which a marker is the response, weighed by timing and by names."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from rtlab.io.recordings.clock import MS_PER_S
from rtlab.trials.proposal import shape
from rtlab.trials.proposal.reading import Reading
from rtlab.trials.proposal.sequence import (
    FEWEST_EVENTS,
    LONGEST_MASK_LAG_S,
    is_fixed,
    locked_names,
    without,
    without_asides,
)
from rtlab.trials.proposal.steps import trial_steps
from rtlab.trials.proposal.words import CUE, RESPONSE, STIMULUS, role_of, role_of_all

_MOST_KEYS = 10
_RT_RANGE_S = (0.08, 10)
_FEWEST_ANSWERS_AMONG_PRESSES = 0.6
_FEWEST_ANSWERED = 0.25
_MOST_SECOND_PRESSES = 0.25
_TOO_SOON_S = 0.14  # for a response to the event before
_MOST_TOO_SOON = 0.15
_FEWEST_TOO_SOON = 3
_SLOWEST_STIMULUS_IN_MEDIANS = 3  # a slower "stimulus" is a screen that waits for a key
_SAME_EVENT_S = 0.03  # two markers this close are sent for one event
_LONGEST_PICTURE_S = 1.05
_QUICKEST_USUAL_MEDIAN_MS = 280
_TIGHTER_SPREAD = 0.9
_MOST_NEGATIVE_R = -0.4
_LEAST_PACING_R = 0.4  # of the delay with the trial's length, where the key ends the trial
_USUAL_TRIAL_QUANTILE = 0.9

# In log odds, as in `shape`.
_NAMED_RESPONSE = 20.0
_NAMED_STIMULUS = 4.0
_NAMED_CUE = -5.0


def timed_readings(sequence: pd.DataFrame, column: str) -> list[Reading]:
    """Each step of the trial that may be the response, with the stimuli that it would answer."""
    sequence = without_asides(sequence)
    locked = locked_names(sequence)
    named_keys = [name for name in _named(sequence, RESPONSE) if name not in locked]
    unnamed_steps = [
        step
        for step in trial_steps(sequence, locked)
        if role_of_all(step) is None and step[0] not in locked and len(step) <= _MOST_KEYS
    ]

    def readings_with(keys: Sequence[str]) -> list[Reading]:
        return _readings_with(keys, _without_interruptions(sequence, keys, locked), column)

    readings = [reading for keys in unnamed_steps for reading in readings_with(keys)]
    key_sets = _joined_keys([reading for reading in readings if reading.log_odds > 0])
    others = [reading for reading in readings if reading.log_odds <= 0]
    return [reading for keys in [named_keys, *key_sets] for reading in readings_with(keys)] + others


def _joined_keys(readings: Sequence[Reading]) -> list[tuple[str, ...]]:
    """Steps that answer the same stimuli are one response, such as a quick key and a slow one."""
    key_sets = []
    for reading in readings:
        alike = [one for one in readings if not set(one.stimulus).isdisjoint(reading.stimulus)]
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


def _readings_with(keys: Sequence[str], sequence: pd.DataFrame, column: str) -> list[Reading]:
    """Two, if what the keys follow may as well be the stimulus's mask or offset."""
    nearest = _reading(keys, sequence, column)
    if nearest is None:
        return []
    stimuli = sequence[sequence["name"].isin(nearest.stimulus)]
    lag_s = stimuli["gap_s"].median()
    follows_a_key = stimuli["previous"].isin(keys).mean() > _FEWEST_ANSWERED
    if follows_a_key or not is_fixed(stimuli[["gap_s"]].to_numpy()):
        return [nearest]
    earlier = _reading(keys, without(sequence, nearest.stimulus), column)
    return _earlier_or_nearest(earlier, nearest, lag_s) if earlier else [nearest]


def _earlier_or_nearest(earlier: Reading, nearest: Reading, lag_s: float) -> list[Reading]:
    """Which of two markers that are `lag_s` apart may be the stimulus, the likelier first."""
    if lag_s < _SAME_EVENT_S:
        return [earlier]
    has_more_codes = len(earlier.stimulus) > len(nearest.stimulus)
    is_named_so = role_of_all(earlier.stimulus) is STIMULUS
    is_too_quick = np.median(nearest.answered_ms) < _QUICKEST_USUAL_MEDIAN_MS
    if (has_more_codes or is_named_so or is_too_quick) and lag_s < _LONGEST_PICTURE_S:
        return [earlier, nearest]
    if lag_s < LONGEST_MASK_LAG_S:
        return [nearest, earlier]
    return [nearest]


def _reading(keys: Sequence[str], sequence: pd.DataFrame, column: str) -> Reading | None:
    """None if the keys do not follow stimuli as responses would."""
    is_answered = sequence["next"].isin(keys) & sequence["next_gap_s"].between(*_RT_RANGE_S)
    events = sequence.assign(
        rt_s=sequence["next_gap_s"].where(is_answered),
        after_key_s=sequence["next_gap_s"].shift(-1),
    )
    names = _stimulus_names(events[~events["name"].isin(keys)])
    stimuli = events[events["name"].isin(names)]
    answered = stimuli.dropna(subset="rt_s")
    n_presses = (events["name"].isin(keys) & ~events["previous"].isin(keys)).sum()
    fewest = max(_FEWEST_ANSWERS_AMONG_PRESSES * n_presses, _FEWEST_ANSWERED * len(stimuli))
    rts_s = answered["rt_s"].to_numpy()
    if len(rts_s) < max(FEWEST_EVENTS, fewest) or not shape.varies(rts_s):
        return None

    delays_s = stimuli.dropna(subset="next")["rt_s"].to_numpy()
    log_odds = shape.log_odds_of_rts(delays_s, _has_catch_trials(stimuli))
    if role_of_all(keys) is RESPONSE:
        log_odds += _NAMED_RESPONSE
        reason = "The response is named like one, and its delay varies."
    elif _mostly_repeat(events, keys) or _is_timed_from_earlier(answered):
        return None
    elif shape.may_be_waits(delays_s):
        reason = (
            "The delay is as long as an RT, but could also be a programmed wait.\n"
            "If these are a cue and a stimulus, the RTs must come from a log."
        )
    else:
        reason = "The delay is more like an RT than like a programmed wait."
    if role_of_all(names) is STIMULUS:
        log_odds += _NAMED_STIMULUS
    if role_of_all(names) is CUE:
        log_odds += _NAMED_CUE
    rt_ms = MS_PER_S * stimuli["rt_s"].to_numpy()
    return Reading(column, names, rt_ms, response=keys, log_odds=log_odds, reason=reason)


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
    rare = shares.index[rts_s.size() < FEWEST_EVENTS].difference(names)
    return names + _missed_pictures(events, list(rare), names)


def _named(events: pd.DataFrame, role: re.Pattern[str]) -> list[str]:
    return [name for name in events["name"].unique() if role_of(name) is role]


def _missed_pictures(events: pd.DataFrame, rare: list[str], names: list[str]) -> list[str]:
    """Where each picture has a code: the rare codes that are written and timed as theirs are."""
    if len(names) <= _MOST_KEYS:
        return []
    forms = {re.sub(r"\d", "0", name) for name in names}
    low_s, high_s = events.loc[events["name"].isin(names), "gap_s"].quantile([0.02, 0.95])
    gaps_s = events.groupby("name")["gap_s"].median()
    is_on_time = gaps_s.between(low_s - _SAME_EVENT_S, high_s + _SAME_EVENT_S)
    return [name for name in rare if is_on_time[name] and re.sub(r"\d", "0", name) in forms]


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
    ends_with_key = pace.iloc[0, 1] > _LEAST_PACING_R
    return bool(ends_with_key and unanswered_s.median() < trial_s.quantile(_USUAL_TRIAL_QUANTILE))


def _mostly_repeat(events: pd.DataFrame, keys: Sequence[str]) -> bool:
    """Whether the markers follow each other too often for second presses, as stimuli do."""
    presses = events[events["name"].isin(keys)]
    return bool(presses["previous"].isin(keys).mean() > _MOST_SECOND_PRESSES)


def _is_timed_from_earlier(answered: pd.DataFrame) -> bool:
    """Whether the delay only fills up a time that began earlier, as the rest of a trial does."""
    gaps_s = answered[["gap_s", "rt_s"]].dropna()
    if len(gaps_s) < FEWEST_EVENTS or is_fixed(gaps_s[["gap_s"]].to_numpy()):
        return False
    is_tighter = _iqr(gaps_s["gap_s"] + gaps_s["rt_s"]) < _TIGHTER_SPREAD * _iqr(gaps_s["rt_s"])
    return bool(is_tighter and gaps_s.corr("spearman").iloc[0, 1] < _MOST_NEGATIVE_R)


def _iqr(values: pd.Series) -> float:
    return float(values.quantile(0.75) - values.quantile(0.25))
