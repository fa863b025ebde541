"""The events that one column names, each with its neighbours, and the steps of a trial."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from rtlab.io.recordings.clock import MS_PER_S
from rtlab.io.recordings.recording import Events
from rtlab.io.tables.matching import matches
from rtlab.trials.proposal.names import OTHER, role_of
from rtlab.trials.timing import REPEAT_MS

FEWEST_TRIALS = 15  # with an RT, for any proposal
FEWEST_EVENTS = 5  # of a marker, for its timing to show anything
LONGEST_MASK_LAG_S = 0.32  # a marker this soon after another may be its mask, or its target
FIXED_WITHIN_S = 0.026  # a program keeps a delay to within a frame of the screen and a sample
_LOCKED_SHARE = 0.7  # feedback on a miss, or the first trial of a block, comes at another lag
_EVENTS_LOOKED_BACK = 3
_LONGEST_SCREEN_DELAY_S = 0.1

_RARE = "\0rare"  # stands for any marker that is too rare to be told from another
_MANY_RARE_EVENTS = 0.1  # as a share of all
_MOST_NAMES = 300  # the commonest; it bounds the time
_MOST_STEPS = 12
_FEW = 0.25  # as a share of a marker's events
_QUICKEST_ERROR = 0.75  # as a share of the quickest usual gap: a rare key is often a hasty one


def event_sequence(recordings: Sequence[Events], column: str) -> pd.DataFrame:
    """A row an event that has a `name` in `column`, with the columns of `with_neighbours`.

    `file` is its recording's place in `recordings`, and `row` its own in that one's events.
    """
    parts = []
    for file, events in enumerate(recordings):
        if column in events.table:
            part = pd.DataFrame({"name": events.table[column].to_numpy(), "file": file})
            parts.append(part.assign(onset_s=events.onsets_s, row=part.index))
    sequence = pd.concat(parts, ignore_index=True)
    named = with_neighbours(sequence[sequence["name"] != ""])
    is_sent_again = (named["name"] == named["previous"]) & (named["gap_s"] * MS_PER_S < REPEAT_MS)
    return with_neighbours(named[~is_sent_again])


def with_neighbours(sequence: pd.DataFrame) -> pd.DataFrame:
    """Add the names `previous` and `next`, the time `gap_s` since the one, and `next_gap_s`."""
    by_file = sequence.groupby("file")
    return sequence.assign(
        previous=by_file["name"].shift(),
        next=by_file["name"].shift(-1),
        gap_s=by_file["onset_s"].diff(),
        next_gap_s=-by_file["onset_s"].diff(-1),
    )


def without(sequence: pd.DataFrame, names: Collection[str]) -> pd.DataFrame:
    """The sequence as if these markers had not been sent."""
    return with_neighbours(sequence[~sequence["name"].isin(names)])


def without_other_markers(sequence: pd.DataFrame) -> pd.DataFrame:
    """Without the markers that are named as offsets, feedback, blocks and the like."""
    names = sequence["name"].unique()
    return without(sequence, [name for name in names if role_of(name) is OTHER])


def without_codes_at_pulses(sequence: pd.DataFrame, stim_channel: str | None) -> pd.DataFrame:
    """Without the codes that mark the same moments as the pulses of `data.stim_channel`."""
    if not stim_channel:
        return sequence
    pulses = sequence.loc[matches(sequence["name"], stim_channel), "name"].unique()
    leads = sequence["next"].isin(pulses) & (sequence["next_gap_s"] < _LONGEST_SCREEN_DELAY_S)
    trails = sequence["previous"].isin(pulses) & (sequence["gap_s"] < _LONGEST_SCREEN_DELAY_S)
    shares = (leads | trails).groupby(sequence["name"]).mean().drop(pulses)
    return without(sequence, list(shares.index[shares >= _LOCKED_SHARE]))


def time_locked_names(sequence: pd.DataFrame) -> set[str]:
    """The markers that come a fixed time after an earlier event, as no response does."""
    onsets_s = sequence.groupby("file")["onset_s"]
    lags_s = np.column_stack([onsets_s.diff(back + 1) for back in range(_EVENTS_LOOKED_BACK)])
    return {
        str(name)
        for name, rows in sequence.groupby("name").indices.items()
        if len(rows) >= FEWEST_EVENTS and is_fixed(lags_s[rows])
    }


def is_fixed(lags_s: np.ndarray) -> bool:
    """Whether one lag recurs in most rows of (events, lags to earlier events)."""
    lags = np.sort(lags_s[np.isfinite(lags_s)])
    if not len(lags):
        return False
    n_alike = np.searchsorted(lags, lags + FIXED_WITHIN_S, "right") - np.arange(len(lags))
    commonest_s = lags[n_alike.argmax()]
    has_lag = (lags_s >= commonest_s) & (lags_s <= commonest_s + FIXED_WITHIN_S)
    n_repeats = has_lag.any(axis=1).sum() - 1
    return bool(n_repeats >= _LOCKED_SHARE * len(lags_s))


def trial_steps(sequence: pd.DataFrame, locked: Collection[str]) -> list[list[str]]:
    """Sets of markers that stand in for each other in a trial, such as its keys.

    Each marker, the commonest first, joins the first step that it fits, or else begins one. Markers
    that are too rare for that, such as a code for each picture, are together the last step.
    """
    counts = sequence["name"].value_counts()
    rare = counts.index[counts < FEWEST_EVENTS].union(counts.index[_MOST_NAMES:])
    pooled = sequence.copy()
    pooled[["previous", "next"]] = pooled[["previous", "next"]].replace(list(rare), _RARE)
    steps: list[list[str]] = []
    left_over = list(counts.index[_MOST_NAMES:])
    for name in counts.index[:_MOST_NAMES]:
        events = pooled[pooled["name"] == name]
        comparable = [
            step for step in steps if name in rare or (step[0] in locked) == (name in locked)
        ]
        fitting = (step for step in comparable if _fits(events, pooled[pooled["name"].isin(step)]))
        if step := next(fitting, None):
            step.append(name)
        elif name not in rare and len(steps) < _MOST_STEPS:
            steps.append([name])
        else:
            left_over.append(name)
    has_many_left = counts[left_over].sum() > _MANY_RARE_EVENTS * len(sequence)
    return [*steps, left_over] if has_many_left else steps


def _fits(marker: pd.DataFrame, step: pd.DataFrame) -> bool:
    """Whether a marker's events come when and where the step's do, and not next to them."""
    if role_of(marker["name"].iloc[0]) is not role_of(step["name"].iloc[0]):
        return False
    first_s, third_s = marker["gap_s"].quantile([0.25, 0.75])
    low_s, high_s = step["gap_s"].quantile([0.02, 0.95])
    is_on_time = third_s >= low_s * _QUICKEST_ERROR and first_s <= high_s + FIXED_WITHIN_S
    is_next_to_it = marker[["previous", "next"]].isin(set(step["name"])).any(axis=1)
    sides = ["previous", "next"] if len(marker) >= FEWEST_EVENTS else ["previous"]
    shared = max(marker[side].isin(step[side].dropna()).mean() for side in sides)
    return bool(is_on_time and is_next_to_it.mean() <= _FEW and shared > _FEW)
