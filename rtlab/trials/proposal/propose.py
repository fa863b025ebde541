"""The plausible assignments of a cohort's markers to roles: one, two, or none.

Names come before timing: if any markers are named as responses, no others are tried, and a marker
that any column names as something else is no response.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from rtlab.config.data import Data
from rtlab.errors import UserError
from rtlab.io.recordings.recording import Events, Recording, Source
from rtlab.trials.markers import USUAL_COLUMNS, marker_columns
from rtlab.trials.proposal.candidate import Candidate, marker_patterns, start_markers
from rtlab.trials.proposal.from_columns import column_candidates
from rtlab.trials.proposal.from_logs import Log, log_candidates
from rtlab.trials.proposal.from_markers import marker_candidates, named_responses
from rtlab.trials.proposal.names import RESPONSE, role_of
from rtlab.trials.proposal.sequence import (
    event_sequence,
    without_codes_at_pulses,
    without_other_markers,
)
from rtlab.trials.stimuli import find_stimuli

Sequences = Mapping[str, pd.DataFrame]  # by the column that names their events

_MOST_CANDIDATES = 2  # more are no proposal
_MOST_COLUMNS = 6
_SAME_MEDIAN_MS = 60  # a program's clock and the markers differ by the screen's delay


@dataclass(frozen=True)
class Proposal:
    """A candidate, and the values of the `data.` settings that give it, by name."""

    candidate: Candidate
    settings: Mapping[str, Sequence[str]]


def propose(recordings: Sequence[Recording], logs: Sequence[Log], data: Data) -> list[Proposal]:
    """RTs come from a column of the events, else from markers or a log."""
    events = [recording.events for recording in recordings]
    columns = dict.fromkeys(name for one in events for name in marker_columns(one.table))
    sequences = {name: event_sequence(events, name) for name in list(columns)[:_MOST_COLUMNS]}
    sequences = {
        name: without_codes_at_pulses(sequence, data.stim_channel)
        for name, sequence in sequences.items()
        if len(sequence)
    }
    candidates = _from_logs(logs, recordings, sequences, data)
    if not data.log:
        marked = _from_markers(sequences)
        candidates = _from_columns(events, sequences, marked, data) or _merged(marked, candidates)
    if len(candidates) > _MOST_CANDIDATES:
        return []
    proposals = [_proposal(one, sequences[one.column], recordings, data) for one in candidates]
    return [proposal for proposal in proposals if proposal] if all(proposals) else []


def _from_markers(sequences: Sequences) -> list[Candidate]:
    """Those of the first column that has any."""
    keys = {column: named_responses(sequence) for column, sequence in sequences.items()}
    for column in [column for column in sequences if keys[column]] or sequences:
        candidates = marker_candidates(sequences[column], column, keys[column])
        if not keys[column]:
            candidates = [one for one in candidates if not _is_named_otherwise(one, sequences)]
        if candidates:
            return candidates
    return []


def _is_named_otherwise(candidate: Candidate, sequences: Sequences) -> bool:
    """Whether another column gives most of the candidate's responses a role that is no response."""
    own = sequences[candidate.column]
    responses = own.loc[own["name"].isin(candidate.response), ["file", "row"]]
    for column in set(sequences) & set(USUAL_COLUMNS):
        roles = [role_of(name) for name in responses.merge(sequences[column])["name"]]
        if sum(role not in (None, RESPONSE) for role in roles) > len(responses) / 2:
            return True
    return False


def _from_columns(
    events: Sequence[Events], sequences: Sequences, marked: Sequence[Candidate], data: Data
) -> list[Candidate]:
    """Those of the first column that has any. An RT may also stand on a cue or on feedback."""
    for column, sequence in sequences.items():
        candidates = column_candidates(events, sequence, column, data.rt_unit)
        candidates = [one for one in candidates if not any(_overrules(two, one) for two in marked)]
        if candidates:
            return candidates
    return []


def _overrules(marked: Candidate, other: Candidate) -> bool:
    """Whether markers give the same RTs from other stimuli."""
    has_other_stimuli = set(marked.stimulus).isdisjoint(other.stimulus)
    return marked.column == other.column and has_other_stimuli and _agree(marked, other)


def _from_logs(
    logs: Sequence[Log], recordings: Sequence[Recording], sequences: Sequences, data: Data
) -> list[Candidate]:
    """Those of the first column that pairs with a log. The same RTs in another file count once."""
    for column, sequence in sequences.items():
        candidates: list[Candidate] = []
        for log in logs:
            for candidate in log_candidates(log, recordings, sequence, column, data):
                if not any(_is_same(candidate, earlier) for earlier in candidates):
                    candidates.append(candidate)
        if candidates:
            return candidates
    return []


def _merged(marked: Sequence[Candidate], logged: Sequence[Candidate]) -> list[Candidate]:
    """A log settles which markers are right. Where it fits none of them, both sides are shown."""
    confirmed = [
        replace(one, reason=f"{one.reason}\nA log beside the recordings has much the same RTs.")
        for one in marked
        if any(_agree(one, two) for two in logged)
    ]
    return confirmed or [*logged, *(one for one in marked if not (logged and one.is_doubtful))]


def _agree(one: Candidate, other: Candidate) -> bool:
    return bool(abs(np.median(one.answered_ms) - np.median(other.answered_ms)) < _SAME_MEDIAN_MS)


def _is_same(one: Candidate, other: Candidate) -> bool:
    is_comparable = one.stimulus == other.stimulus and len(one.rt_ms) == len(other.rt_ms)
    return is_comparable and np.allclose(one.rt_ms, other.rt_ms, atol=1, equal_nan=True)


def _proposal(
    candidate: Candidate, sequence: pd.DataFrame, recordings: Sequence[Recording], data: Data
) -> Proposal | None:
    """With its start markers, and the RTs of its trials. None if no settings would give it."""
    candidate = replace(candidate, start=start_markers(without_other_markers(sequence), candidate))
    events = [recording.events for recording in recordings]
    roles = {
        "start": candidate.start,
        "stimulus": candidate.stimulus,
        "response": candidate.response,
    }
    settings: dict[str, Sequence[str]] = {}
    for role, names in roles.items():
        if not names:
            continue
        patterns = marker_patterns(names, candidate.column, events)
        if not patterns:
            return None
        settings[role] = patterns
    settings |= {name: [value] for name, value in candidate.behaviour.items()}

    if "log" not in settings:  # a log's RTs come from the trials already
        try:
            candidate = replace(candidate, rt_ms=_rts_of_trials(recordings, settings, data))
        except UserError:
            return None
    return Proposal(candidate, settings) if len(candidate.answered_ms) else None


def _rts_of_trials(
    recordings: Sequence[Recording], settings: Mapping[str, Sequence[str]], data: Data
) -> np.ndarray:
    """In ms, as the proposed command would find them."""
    data = replace(
        data,
        stimulus=tuple(settings["stimulus"]),
        response=tuple(settings.get("response", ())),
        rt_column=settings["rt_column"][0] if "rt_column" in settings else data.rt_column,
    )
    no_log = Source(Path(), name="", subject="")
    return np.concatenate([find_stimuli(one, no_log, data, data).rt_ms for one in recordings])
