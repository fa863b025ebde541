"""The steps of a trial: sets of markers that stand in for each other, such as its keys."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtlab.trials.proposal.names import role_of
from rtlab.trials.proposal.sequence import FEWEST_EVENTS, FIXED_WITHIN_S

_RARE = "\0rare"  # stands for any marker that is too rare to be told from another
_MANY_RARE_EVENTS = 0.1  # of all: then they are a step, such as a code for each picture
_MOST_NAMES = 300  # the commonest; it bounds the time
_MOST_STEPS = 12
_MOST_IN_A_ROW = 0.25  # of a marker's events may lie next to one of its own step: a second press
_FEWEST_SHARED_NEIGHBOURS = 0.3
_SLACK_S = 0.04
_QUICKEST_ERROR = 0.75  # as a share of the quickest usual gap: a rare key is often a hasty one


@dataclass(frozen=True)
class _Step:
    names: list[str]
    events: pd.DataFrame
    is_locked: bool


def trial_steps(sequence: pd.DataFrame, locked: Collection[str]) -> list[list[str]]:
    """Each marker, the commonest first, joins the first step that it fits, or else begins one."""
    counts = sequence["name"].value_counts()
    is_rare = (counts < FEWEST_EVENTS) | (np.arange(len(counts)) >= _MOST_NAMES)
    rare = list(counts.index[is_rare])
    pooled = sequence.assign(
        previous_kind=sequence["previous"].mask(sequence["previous"].isin(rare), _RARE),
        next_kind=sequence["next"].mask(sequence["next"].isin(rare), _RARE),
        earlier_gap_s=sequence["gap_s"].shift(),
    )
    rows_by_name = pooled.groupby("name").indices

    steps: list[_Step] = []
    left_over = list(counts.index[_MOST_NAMES:])
    for name in counts.index[:_MOST_NAMES]:
        marker = _Step([name], pooled.iloc[rows_by_name[name]], name in locked)
        place = next((i for i, step in enumerate(steps) if _fits(marker, step)), None)
        if place is not None:
            events = pd.concat([steps[place].events, marker.events])
            steps[place] = _Step([*steps[place].names, name], events, steps[place].is_locked)
        elif counts[name] >= FEWEST_EVENTS and len(steps) < _MOST_STEPS:
            steps.append(marker)
        else:
            left_over.append(name)

    names = [step.names for step in steps]
    if counts[left_over].sum() > _MANY_RARE_EVENTS * len(sequence):
        names.append(left_over)
    return names


def _fits(marker: _Step, step: _Step) -> bool:
    """Whether a marker comes when the step's do, and in their place rather than beside them."""
    events = marker.events
    if role_of(marker.names[0]) is not role_of(step.names[0]):
        return False
    if len(events) >= FEWEST_EVENTS and marker.is_locked != step.is_locked:
        return False
    if not _has_alike(marker, step, "gap_s") or _marks_a_deadline(marker, step):
        return False
    is_beside = events["previous"].isin(step.names) | events["next"].isin(step.names)
    return bool(is_beside.mean() <= _MOST_IN_A_ROW) and _has_its_place(marker, step)


def _has_its_place(marker: _Step, step: _Step) -> bool:
    """Whether it has the step's neighbours, or neighbours that are timed as those are."""
    if _shares(marker, step, "previous_kind"):
        return True
    if len(marker.events) < FEWEST_EVENTS:
        return False
    if _shares(marker, step, "next_kind"):
        return True
    return _has_alike(marker, step, "earlier_gap_s") and _has_alike(marker, step, "next_gap_s")


def _has_alike(marker: _Step, step: _Step, gap: str) -> bool:
    """Whether the middle half of the marker's gaps reaches into the usual range of the step's."""
    gaps_s = marker.events[gap].dropna().to_numpy()
    step_gaps_s = step.events[gap].dropna().to_numpy()
    if not len(gaps_s) or not len(step_gaps_s):
        return False
    first_s, third_s = np.quantile(gaps_s, [0.25, 0.75])
    low_s, high_s = np.quantile(step_gaps_s, [0.02, 0.95])
    if len(gaps_s) < FEWEST_EVENTS and not step.is_locked:
        low_s *= _QUICKEST_ERROR
    return bool(third_s >= low_s - _SLACK_S and first_s <= high_s + _SLACK_S)


def _marks_a_deadline(marker: _Step, step: _Step) -> bool:
    """A marker of misses comes at one lag, later than nearly every response."""
    gaps_s = marker.events["gap_s"]
    if step.is_locked or gaps_s.max() - gaps_s.min() > FIXED_WITHIN_S:
        return False
    return bool(gaps_s.min() > step.events["gap_s"].quantile(0.95))


def _shares(marker: _Step, step: _Step, neighbour: str) -> bool:
    """Whether many of the marker's neighbours are also the step's."""
    is_shared = marker.events[neighbour].isin(step.events[neighbour].dropna().unique())
    return bool(is_shared.mean() >= _FEWEST_SHARED_NEIGHBOURS)
