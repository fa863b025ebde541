"""Find the rows of an events table that a user's marker means."""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import pandas as pd

from rtlab.recordings.tables import column_key

_MARKER_COLUMNS = (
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
_NEVER_MARKERS = ("onset", "duration", "sample", "response_time")
_NUMBER = re.compile(r"[-+]?\d+([.,]\d*)?")


def _plain(text: str) -> str:
    """One spelling for `Go ` and `go`, and for `01`, `1.0` and `1,00`."""
    text = re.sub(r"\s+", "", unicodedata.normalize("NFKC", text).casefold()).replace("−", "-")
    return (
        format(Decimal(text.replace(",", ".")).normalize(), "f")
        if _NUMBER.fullmatch(text)
        else text
    )


def marker_columns(events: pd.DataFrame) -> list[str]:
    """The columns that may name an event, the usual ones first."""
    others = [
        name
        for name in events.columns
        if name not in (*_MARKER_COLUMNS, *_NEVER_MARKERS) and name[:1] != "_"
    ]
    worded = [
        name
        for name in others
        if any(v and not _NUMBER.fullmatch(v) for v in events[name].unique()[:50])
    ]
    return [name for name in _MARKER_COLUMNS if name in events] + worded


def marker_counts(events: pd.DataFrame) -> dict[str, dict[str, int]]:
    """For each column that may name an event, how often each value occurs."""
    counts = {
        name: events[name][events[name] != ""].value_counts() for name in marker_columns(events)
    }
    return {
        name: {str(k): int(n) for k, n in found.head(200).items()}
        for name, found in counts.items()
        if len(found)
    }


def matches(cells: pd.Series, pattern: str) -> np.ndarray:
    """Case and spaces aside, a value matches whole or by a part between slashes; `1` also finds `S  1`."""
    wanted = _plain(pattern)
    exact = ".*".join(map(re.escape, wanted.split("*")))
    forms = {
        value: [_plain(part) for part in (value, *value.split("/"))]
        for value in cells.unique()
        if value
    }
    spellings = [exact, re.sub(r"^(stimulus|response|comment)/", "", exact)]
    for spelling in [*spellings, f"s0*{wanted}"] if wanted.isdigit() else spellings:
        if found := [
            value
            for value, parts in forms.items()
            if any(re.fullmatch(spelling, part) for part in parts)
        ]:
            return cells.isin(found).to_numpy()
    return np.zeros(len(cells), bool)


def find_markers(events: pd.DataFrame, patterns: Sequence[str]) -> dict[str, np.ndarray]:
    """For each pattern, its rows in the first column that holds it. `column:value` names the column."""
    found = {}
    for pattern in patterns:
        column, _, value = pattern.partition(":")
        if value and column_key(column) in events and column_key(column) != "onset":
            columns = [column_key(column)]
        else:
            value = pattern
            columns = [
                c
                for c in marker_columns(events)
                if c in _MARKER_COLUMNS or not _NUMBER.fullmatch(pattern)
            ]
        rows = (matches(events[name], value) for name in columns)
        found[pattern] = next((own for own in rows if own.any()), np.zeros(len(events), bool))
    return found
