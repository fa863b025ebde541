"""A candidate assignment of markers to roles, and the patterns that a user types for it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np
import pandas as pd

from rtlab.io.recordings.recording import Events
from rtlab.io.recordings.subjects import natural_key
from rtlab.trials.markers import find_marker

_FOREPERIOD_RANGE_S = (0.49, 15)
_SHARE_WITH_START = 0.8
_RAREST_START = 0.1  # of the stimuli
_SLACK_S = 0.05
_MOST = 0.5

_LONGEST_PLAIN_LIST = 16
_LONGEST_LIST = 256  # the codes of a parallel port
# A command cannot hold these as they are, so a wildcard stands for them.
_UNTYPABLE = re.compile(r'[\x00-\x1f\x7f-\x9f"]|\$(?=\{)')


@dataclass(frozen=True)
class Candidate:
    """Markers are named as in the events' `column`."""

    column: str
    stimulus: Sequence[str]
    rt_ms: np.ndarray  # for each stimulus; NaN for no response
    response: Sequence[str] = ()
    start: Sequence[str] = ()
    # Other `data.` settings, by name: rt_column, log, log_rows and log_align.
    behaviour: Mapping[str, str] = field(default_factory=dict)
    is_doubtful: bool = False  # whether the RTs could also be a programmed foreperiod
    reason: str = ""  # a sentence on the evidence for it

    @property
    def answered_ms(self) -> np.ndarray:
        """The RTs that there are."""
        return self.rt_ms[np.isfinite(self.rt_ms)]


def start_markers(sequence: pd.DataFrame, candidate: Candidate) -> list[str]:
    """What comes before nearly every stimulus, and is no part of the previous trial.

    So in most recordings it also comes before the first stimulus.
    """
    stimuli = sequence[sequence["name"].isin(candidate.stimulus)]
    foreperiods_s = stimuli.groupby("previous")["gap_s"]
    shares = (foreperiods_s.size() / len(stimuli)).drop(
        [*candidate.stimulus, *candidate.response], errors="ignore"
    )
    if shares.empty:
        return []
    # The marker of a block is rare, or is followed after another time than the commonest start.
    low_s, high_s = foreperiods_s.get_group(shares.idxmax()).agg(["min", "max"])
    is_alike = foreperiods_s.median().between(low_s - _SLACK_S, high_s + _SLACK_S)
    mostly_leads = (
        sequence["next"].isin(candidate.stimulus).groupby(sequence["name"]).mean() > _MOST
    )
    usual = shares.index[shares >= _RAREST_START]
    names = [name for name in usual if is_alike[name] and mostly_leads[name]]
    has_start = stimuli["previous"].isin(names) & stimuli["gap_s"].between(*_FOREPERIOD_RANGE_S)
    comes_first = has_start.groupby(stimuli["file"]).first().mean() > _MOST
    if has_start.mean() > _SHARE_WITH_START and comes_first:
        return names
    return []


def marker_patterns(
    names: Sequence[str], column: str, recordings: Sequence[Events]
) -> list[str] | None:
    """The shortest patterns that find these events and no other, or None if none do."""
    listed = [_UNTYPABLE.sub("*", name) for name in sorted(names, key=natural_key)]
    spellings = [listed] if len(listed) <= _LONGEST_LIST else []
    if len(listed) > _LONGEST_PLAIN_LIST:
        spellings.insert(0, ["*".join(shared_ends(listed))])
    for spelling in spellings:
        for patterns in (spelling, [f"{column}:{pattern}" for pattern in spelling]):
            if all(_finds_just(names, column, patterns, events) for events in recordings):
                return patterns
    return None


def shared_ends(names: Sequence[str]) -> tuple[str, str]:
    """The text that all names begin with, and the text that all end with after it."""
    start = _shared_start(names)
    end = _shared_start([name.removeprefix(start)[::-1] for name in names])[::-1]
    return start, end


def _shared_start(names: Sequence[str]) -> str:
    shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    return "".join(letters[0] for letters in shared)


def _finds_just(names: Sequence[str], column: str, patterns: list[str], events: Events) -> bool:
    if column not in events.table:
        return True
    is_found = np.any([find_marker(events.table, pattern) for pattern in patterns], axis=0)
    return bool((is_found == events.table[column].isin(names).to_numpy()).all())
