"""The plausible readings of a cohort's markers: one, two, or none."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from rtlab.config.data import Data
from rtlab.errors import UserError
from rtlab.io.recordings.recording import Events, Recording, Source
from rtlab.trials.markers import marker_columns
from rtlab.trials.proposal.by_column import column_readings
from rtlab.trials.proposal.by_log import Log, log_readings
from rtlab.trials.proposal.by_timing import timed_readings
from rtlab.trials.proposal.patterns import marker_patterns
from rtlab.trials.proposal.reading import Reading, start_markers
from rtlab.trials.proposal.sequence import event_sequence, without_asides, without_twins
from rtlab.trials.proposal.shape import LEAST_LOG_ODDS
from rtlab.trials.stimuli import find_stimuli

_MOST_READINGS = 2  # more are no proposal
_MOST_COLUMNS = 6
# In log odds: how far a second reading may fall short of the first.
_PLAUSIBLE_MARGIN = 3.5
_LATER_COLUMN_MARGIN = 2.0  # a less usual column must do clearly better
_SAME_MEDIAN_MS = 60  # a program's clock and the markers differ by the screen's delay


@dataclass(frozen=True)
class Proposal:
    """A reading, and the values of the `data.` settings that give it, by name."""

    reading: Reading
    settings: Mapping[str, Sequence[str]]


def propose(recordings: Sequence[Recording], logs: Sequence[Log], data: Data) -> list[Proposal]:
    """RTs come from a column of the events, else from markers or a log."""
    events = [recording.events for recording in recordings]
    columns = dict.fromkeys(name for one in events for name in marker_columns(one.table))
    sequences = {name: event_sequence(events, name) for name in list(columns)[:_MOST_COLUMNS]}
    sequences = {
        name: without_twins(sequence, data.stim_channel)
        for name, sequence in sequences.items()
        if len(sequence)
    }

    timed = _from_timing(sequences)
    logged = _from_logs(logs, recordings, sequences, data)
    if data.log:
        readings = logged
    else:
        readings = _from_columns(events, sequences, timed, data) or _reconciled(timed, logged)
    if len(readings) > _MOST_READINGS:
        return []
    proposals = [
        _spelled(reading, sequences[reading.column], recordings, data) for reading in readings
    ]
    if None in proposals:
        return []
    return [proposal for proposal in proposals if proposal]


def _from_timing(sequences: Mapping[str, pd.DataFrame]) -> list[Reading]:
    """The best reading of the best column, and any that is nearly as good."""
    plausible: list[Reading] = []
    needed = LEAST_LOG_ODDS
    for column, sequence in sequences.items():
        readings = timed_readings(sequence, column)
        best = max(readings, key=lambda reading: reading.log_odds, default=None)
        if best and best.log_odds >= needed:
            rivals = [reading for reading in readings if _rivals(reading, best)]
            plausible = [one for one in rivals if one.response == best.response]
            plausible += [one for one in rivals if one.response != best.response]
            needed = best.log_odds + _LATER_COLUMN_MARGIN
    return plausible


def _rivals(reading: Reading, best: Reading) -> bool:
    """If the best reading's response is answered in turn, its delay may well be a cue's wait."""
    is_next_step = not set(reading.stimulus).isdisjoint(best.response)
    if is_next_step and reading.log_odds >= LEAST_LOG_ODDS:
        return True
    return reading.log_odds > best.log_odds - _PLAUSIBLE_MARGIN


def _from_columns(
    events: Sequence[Events],
    sequences: Mapping[str, pd.DataFrame],
    timed: Sequence[Reading],
    data: Data,
) -> list[Reading]:
    """By the first column that names the stimuli. An RT may also stand on a cue or on feedback."""
    for column, sequence in sequences.items():
        readings = column_readings(events, sequence, column, data.rt_unit)
        readings = [one for one in readings if not any(_overrules(two, one) for two in timed)]
        if readings:
            return readings
    return []


def _overrules(timed: Reading, reading: Reading) -> bool:
    """Whether markers give the same RTs from other stimuli."""
    has_other_stimuli = timed.column == reading.column and not _share_stimuli(timed, reading)
    return has_other_stimuli and _agree(timed, reading)


def _from_logs(
    logs: Sequence[Log],
    recordings: Sequence[Recording],
    sequences: Mapping[str, pd.DataFrame],
    data: Data,
) -> list[Reading]:
    """Of the first column that pairs with a log. The same RTs in another file count once."""
    for column, sequence in sequences.items():
        readings: list[Reading] = []
        for log in logs:
            for reading in log_readings(log, recordings, sequence, column, data):
                if not any(_is_same(reading, earlier) for earlier in readings):
                    readings.append(reading)
        if readings:
            return readings
    return []


def _reconciled(timed: Sequence[Reading], logged: Sequence[Reading]) -> list[Reading]:
    """A log settles which markers are right. Where it fits none of them, both sides are shown."""
    confirmed = [
        replace(one, reason=f"{one.reason}\nA log beside the recordings has much the same RTs.")
        for one in timed
        if any(_agree(one, two) for two in logged)
    ]
    if confirmed:
        return confirmed
    if len(timed) + len(logged) > _MOST_READINGS:
        return list(timed or logged)
    return [*logged, *timed]


def _share_stimuli(one: Reading, other: Reading) -> bool:
    return not set(one.stimulus).isdisjoint(other.stimulus)


def _agree(one: Reading, other: Reading) -> bool:
    return bool(abs(np.median(one.answered_ms) - np.median(other.answered_ms)) < _SAME_MEDIAN_MS)


def _is_same(one: Reading, other: Reading) -> bool:
    is_comparable = one.stimulus == other.stimulus and len(one.rt_ms) == len(other.rt_ms)
    return is_comparable and np.allclose(one.rt_ms, other.rt_ms, atol=1, equal_nan=True)


def _spelled(
    reading: Reading, sequence: pd.DataFrame, recordings: Sequence[Recording], data: Data
) -> Proposal | None:
    """With its start markers, and the RTs of its trials. None if no settings would give it."""
    reading = replace(reading, start=start_markers(without_asides(sequence), reading))
    events = [recording.events for recording in recordings]
    roles = {"start": reading.start, "stimulus": reading.stimulus, "response": reading.response}
    settings: dict[str, Sequence[str]] = {}
    for role, names in roles.items():
        if not names:
            continue
        patterns = marker_patterns(names, reading.column, events)
        if not patterns:
            return None
        settings[role] = patterns
    settings |= {name: [value] for name, value in reading.behaviour.items()}

    if "log" not in settings:  # a log's RTs come from the trials already
        try:
            reading = replace(reading, rt_ms=_rts_of_trials(recordings, settings, data))
        except UserError:
            return None
    return Proposal(reading, settings) if len(reading.answered_ms) else None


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
