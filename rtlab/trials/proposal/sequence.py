"""The events that one column names, each with the one before it."""

import re
from collections.abc import Sequence

import pandas as pd

from rtlab.recordings.recording import Events

RESPONSE_WORDS = re.compile(r"resp|press|button|key|^rt$|click", re.I)
_RT_COLUMN = re.compile(r"(.*[_.])?(rt|(response|reaction)_?time)([_(].*)?")
_AFTERMATH_WORDS = re.compile(r"(?<![a-z])(off|offset|mask|blank)(?![a-z])", re.I)
# An event that nearly always follows within these lags, and varies less, belongs to the one before.
_FIXED_LAGS_S = (0.01, 0.3)
_FIXED_LAG_SPREAD_S = 0.02


def event_sequence(recordings: Sequence[Events], column: str) -> pd.DataFrame:
    """A row an event, with these columns and any that is named like an RT.

    `name` is the event's value in `column`, and `previous` that of the event before it. `gap_s` is
    the time since that one, and `previous_gap_s` that one's own gap. `file` numbers the recording.
    """
    with_column = [events for events in recordings if column in events.table]
    parts = [
        _one_recording(events, column).assign(file=number)
        for number, events in enumerate(with_column)
    ]
    return pd.concat(parts, ignore_index=True)


def rt_columns(columns: Sequence[str]) -> list[str]:
    """Those whose name says that they hold RTs."""
    return [name for name in columns if _RT_COLUMN.fullmatch(name)]


def usual_names(names: pd.Series, share: float) -> list[str]:
    """Those that make up at least a `share` of all."""
    counts = names.value_counts()
    return sorted(counts.index[counts >= share * len(names)])


def leading_to(sequence: pd.DataFrame, later: pd.DataFrame, share: float) -> list[str]:
    """The markers right before a `share` of the `later` events, or mostly right before one."""
    before_later = later["previous"].value_counts()
    in_all = sequence["name"].value_counts()[before_later.index]
    leads = (before_later >= share * len(later)) | (before_later > in_all / 2)
    return sorted(before_later.index[leads])


def _one_recording(events: Events, column: str) -> pd.DataFrame:
    table = events.table
    named = table.cells[rt_columns(table.columns)].assign(
        name=table[column], onset_s=events.onsets_s
    )
    named = named[named["name"] != ""]
    if len(named):
        named = named[~_is_aftermath(named["name"], named["onset_s"].diff())]
    gaps_s = named["onset_s"].diff()
    return named.assign(previous=named["name"].shift(), gap_s=gaps_s, previous_gap_s=gaps_s.shift())


def _is_aftermath(names: pd.Series, gaps_s: pd.Series) -> pd.Series:
    """Which events only end or mask the one before: by their name, or by their short fixed lag."""
    shortest_s = gaps_s.groupby(names).quantile(0.1)
    longest_s = gaps_s.groupby(names).quantile(0.9)
    is_soon = (shortest_s > _FIXED_LAGS_S[0]) & (longest_s < _FIXED_LAGS_S[1])
    is_fixed = longest_s - shortest_s < _FIXED_LAG_SPREAD_S
    follows_at_once = names.isin(shortest_s.index[is_soon & is_fixed])
    is_named_so = names.map(_AFTERMATH_WORDS.search).notna()
    is_response = names.map(RESPONSE_WORDS.search).notna()
    return (follows_at_once | is_named_so) & ~is_response
