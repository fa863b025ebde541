"""Find the events that a user's markers mean."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rtlab.config.data import Roles
from rtlab.errors import UserError
from rtlab.io.recordings.recording import Events
from rtlab.io.tables.matching import is_number, matches
from rtlab.io.tables.table import Table, column_key

USUAL_COLUMNS = (
    "marker",
    "trial_type",
    "value",
    "event_type",
    "type",
    "event",
    "code",
    "trigger",
    "event_code",
)
_NEVER_MARKERS = ("duration", "sample", "response_time")
_VALUES_THAT_SHOW_A_COLUMNS_KIND = 50
_MOST_COUNTED_VALUES = 200


@dataclass(frozen=True)
class RoleEvents:
    """For each event of a recording, whether it has a role."""

    is_start: np.ndarray
    is_stimulus: np.ndarray
    is_response: np.ndarray
    patterns_seen: tuple[str, ...]  # each "role=pattern" that matches an event


def role_patterns(roles: Roles) -> Mapping[str, Sequence[str]]:
    """The patterns of each role, by the role's name."""
    return {
        "start": roles.start or (),
        "stimulus": roles.stimulus or (),
        "response": roles.response or (),
    }


def find_roles(events: Events, roles: Roles) -> RoleEvents:
    """Match the user's patterns with the events. A stimulus may have no second role."""
    has_role = {}
    patterns_seen = []
    for role, patterns in role_patterns(roles).items():
        has_role[role] = np.zeros(len(events.onsets_s), bool)
        for pattern in patterns:
            is_match = find_marker(events.table, pattern)
            has_role[role] |= is_match
            if is_match.any():
                patterns_seen.append(f"{role}={pattern}")

    for role in ("start", "response"):
        has_both = has_role["stimulus"] & has_role[role]
        if has_both.any():
            raise UserError(
                f"{events.table.origin}: the event at {events.onsets_s[has_both][0]:.3f} s matches "
                f"both data.stimulus and data.{role}. "
                "Narrow the patterns, or name the column, as in trial_type:go."
            )
    return RoleEvents(
        is_start=has_role["start"],
        is_stimulus=has_role["stimulus"],
        is_response=has_role["response"],
        patterns_seen=tuple(patterns_seen),
    )


def find_marker(events: Table, pattern: str) -> np.ndarray:
    """Which events match, in the first column that has a match. `column:value` names the column."""
    column, _, value = pattern.partition(":")
    if value and column_key(column) in events:
        return matches(events[column_key(column)], value)
    for column in marker_columns(events):
        if is_number(pattern) and column not in USUAL_COLUMNS:
            continue  # there, a number is more likely a measure than a code
        is_match = matches(events[column], pattern)
        if is_match.any():
            return is_match
    return np.zeros(len(events), bool)


def marker_columns(events: Table) -> list[str]:
    """The columns that may name an event: the usual ones, then any other that holds words."""
    usual = [name for name in USUAL_COLUMNS if name in events]
    others = [name for name in events.columns if name not in (*usual, *_NEVER_MARKERS)]
    return usual + [name for name in others if _holds_words(events, name)]


def _holds_words(events: Table, column: str) -> bool:
    values = events[column].unique()[:_VALUES_THAT_SHOW_A_COLUMNS_KIND]
    return any(value and not is_number(value) for value in values)


def marker_counts(events: Table) -> dict[str, dict[str, int]]:
    """For each column that may name an event, how often its commonest values occur."""
    counts = {}
    for column in marker_columns(events):
        names = events[column][events[column] != ""]
        commonest = names.value_counts().head(_MOST_COUNTED_VALUES)
        if len(commonest):
            counts[column] = {str(name): int(count) for name, count in commonest.items()}
    return counts
