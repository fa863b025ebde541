"""What the events and the log say of each trial besides its times, as text."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rtlab.config.data import Roles
from rtlab.io.logs.rules import overlay
from rtlab.io.recordings.recording import Events
from rtlab.io.tables.matching import matches
from rtlab.io.tables.table import Table, column_key
from rtlab.trials.markers import USUAL_COLUMNS, RoleEvents, marker_columns
from rtlab.trials.timing import Timing

# For each column, a value a stimulus.
TextColumns = Mapping[str, Sequence[str]]

_ACCURACY_WORD = re.compile(r"(^|[\W_])(acc|accuracy|corr|correct|error|wrong|feedback)($|[\W_])")
# A word in a column's name which says that it is known only after the stimulus.
_OUTCOME_WORD = re.compile(
    r"(^|[\W_])(rts?|rttime|resp|response|responses|reaction|latency|duration|feedback|fb"
    r"|acc|accuracy|corr|correct|error|outcome|score|points|rating|confidence|hidden"
    r"|hit|miss|missed|lapse|detected|answered|responded|timeout)($|[\W_])"
)
# A word which says that the experiment set it before the stimulus, as in `fixation_duration`.
_SCHEDULE_WORD = re.compile(r"(^|[\W_])(cue|fix|fixation|blank|iti|isi|soa|foreperiod)($|[\W_])")
_MOST_OUTCOMES = 4  # a column with more values does not say right or wrong


@dataclass(frozen=True)
class Facts:
    """Those of one recording. Only what differs between its trials is kept for each.

    Attributes:
        start: The columns that name each trial's start marker.
        stimulus: The same for its stimulus.
        others: Any other column: from the log, else the stimulus's, start's or response's event.
        outcome: Whether each response was right, in the file's own words, or else which response
            marker it had. Empty if neither is known.
        other_marker: The last marker without a role since the previous stimulus, or "".
        since_marker_s: How long before the stimulus that came. Both are empty if none ever does.
        column_names: Of all columns, the constant ones too.
        constants: The one value of each column of the stimulus or of `others` that has no second.
    """

    start: TextColumns = field(default_factory=dict)
    stimulus: TextColumns = field(default_factory=dict)
    others: TextColumns = field(default_factory=dict)
    outcome: Sequence[str] = ()
    other_marker: Sequence[str] = ()
    since_marker_s: Sequence[float | None] = ()
    column_names: Sequence[str] = ()
    constants: Mapping[str, str] = field(default_factory=dict)


def follows_stimulus(column: str) -> bool:
    """Whether the name of a column says that its value is known only after the stimulus."""
    is_a_set_duration = precedes_stimulus(column) and "duration" in column
    return bool(_OUTCOME_WORD.search(column)) and not is_a_set_duration


def precedes_stimulus(column: str) -> bool:
    """Whether the name of a column says that the experiment set it before the stimulus."""
    return bool(_SCHEDULE_WORD.search(column))


def find_facts(events: Table, timing: Timing, log: Table | None, roles: Roles) -> Facts:
    """Gather each trial's rows of the events, and its row of the paired log."""
    starts = events.take(timing.start_rows)
    stimuli = events.take(timing.stimulus_rows)
    responses = events.take(timing.response_rows)

    names_of_events = [column for column in events.columns if column in USUAL_COLUMNS]
    tables = [table.without(names_of_events) for table in (stimuli, starts, responses)]
    if log is not None:
        tables.insert(0, log)
    others = overlay(tables)

    varying = _varying(others, others.columns)
    response_names = _marker_names(responses, roles.response).values()
    return Facts(
        start=_marker_names(starts, roles.start),
        stimulus=_marker_names(stimuli, roles.stimulus),
        others=varying,
        outcome=_first_with_few_values([*_accuracies(varying), *response_names]),
        column_names=[*names_of_events, *others.columns],
        constants=_constants(stimuli, names_of_events) | _constants(others, others.columns),
    )


def with_other_markers(facts: Facts, events: Events, timing: Timing, roles: RoleEvents) -> Facts:
    """Add the markers that the user gave no role, such as a cue or a warning tone."""
    columns = marker_columns(events.table)[:1]
    is_other = ~(roles.is_start | roles.is_stimulus | roles.is_response)
    if not columns or not is_other.any() or not len(timing.stimulus_rows):
        return facts
    stimuli_s = events.onsets_s[timing.stimulus_rows]
    others_s = events.onsets_s[is_other]
    last = np.searchsorted(others_s, stimuli_s) - 1
    is_this_trials = (last >= 0) & (others_s[last] > np.append(-np.inf, stimuli_s[:-1]))
    names = events.table[columns[0]].to_numpy()[is_other][last]
    since_s = (stimuli_s - others_s[last]).astype(object)
    since_s[~is_this_trials] = None
    return replace(
        facts,
        other_marker=np.where(is_this_trials, names, "").tolist(),
        since_marker_s=since_s.tolist(),
    )


def facts_of_table(rows: Table) -> Facts:
    """Those of a table with a row a trial, in which no column is known to name a marker."""
    varying = _varying(rows, rows.columns)
    return Facts(
        others=varying,
        outcome=_first_with_few_values(_accuracies(varying)),
        column_names=rows.columns,
        constants=_constants(rows, rows.columns),
    )


def _marker_names(markers: Table, patterns: Sequence[str] | None) -> TextColumns:
    """The usual columns of a marker's name, and any other in which the user's patterns match.

    A bare `*` matches any column, the RT's too, so it names none.
    """
    columns = [column for column in markers.columns if column in USUAL_COLUMNS]
    with_words = marker_columns(markers)
    for column in markers.columns:
        is_match = np.zeros(len(markers), bool)
        for pattern in patterns or ():
            named, _, value = pattern.partition(":")
            if value and column_key(named) == column:
                is_match |= matches(markers[column], value)
            elif pattern.strip("*") and column in with_words:
                is_match |= matches(markers[column], pattern)
        is_named = (markers[column] != "").to_numpy()
        if column not in columns and np.array_equal(is_match, is_named):
            columns.append(column)
    return _varying(markers, columns)


def _varying(table: Table, columns: Sequence[str]) -> dict[str, list[str]]:
    return {name: table[name].tolist() for name in columns if table[name].nunique() > 1}


def _constants(table: Table, columns: Sequence[str]) -> dict[str, str]:
    return {name: table[name].iloc[0] for name in columns if table[name].nunique() == 1}


def _accuracies(columns: TextColumns) -> list[Sequence[str]]:
    """The columns whose names say that they tell right from wrong."""
    return [values for name, values in columns.items() if _ACCURACY_WORD.search(name)]


def _first_with_few_values(columns: Sequence[Sequence[str]]) -> Sequence[str]:
    for values in columns:
        if 1 < len(set(values) - {""}) <= _MOST_OUTCOMES:
            return values
    return ()
