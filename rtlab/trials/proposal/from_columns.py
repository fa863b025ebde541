"""Candidates in which a column of the events, or of the epochs' metadata, holds the RTs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rtlab.errors import UserError
from rtlab.io.logs.logged_rts import logged_rts
from rtlab.io.recordings.clock import MS_PER_S
from rtlab.io.recordings.recording import Events
from rtlab.io.tables.table import Table
from rtlab.trials.proposal.candidate import Candidate
from rtlab.trials.proposal.delays import are_clearly_rts, may_be_rts
from rtlab.trials.proposal.names import STIMULUS, is_named_like_rts, role_of
from rtlab.trials.proposal.sequence import FEWEST_EVENTS, FEWEST_TRIALS

_MEDIAN_RANGE_MS = (100, 60_000)
_AGREEMENT_MS = 20
_MOST = 0.5
_FEWEST_FILLED = 0.25  # of a stimulus's events; a no-go stimulus has fewer RTs


def rts_ms(table: Table, column: str, rt_unit: str) -> np.ndarray:
    """A column as the trials would read it; all NaN if they would refuse it."""
    try:
        return logged_rts(table, column, rt_unit).rt_ms
    except UserError:
        return np.full(len(table), np.nan)


def may_hold_rts(column: str) -> bool:
    """Whether a column is named like RTs, or has only a number for a name."""
    return is_named_like_rts(column) or column.isdigit()


def are_rts(column: str, rt_ms: np.ndarray) -> bool:
    """Whether the values can be RTs. In a column with no name, they must have the shape of RTs."""
    answered_ms = rt_ms[np.isfinite(rt_ms)]
    if len(answered_ms) < FEWEST_TRIALS or len(set(answered_ms)) < FEWEST_EVENTS:
        return False
    if not _MEDIAN_RANGE_MS[0] <= np.median(answered_ms) <= _MEDIAN_RANGE_MS[1]:
        return False
    if (np.diff(answered_ms) >= 0).all():  # a counter, or a time since the start
        return False
    rt_s = rt_ms / MS_PER_S
    return not column.isdigit() or may_be_rts(rt_s) or are_clearly_rts(rt_s)


def column_candidates(
    recordings: Sequence[Events], sequence: pd.DataFrame, column: str, rt_unit: str
) -> list[Candidate]:
    """For each column of RTs, the stimuli are the events that have a value in it."""
    columns = dict.fromkeys(name for events in recordings for name in events.table.columns)
    candidates = []
    for rt_column in filter(may_hold_rts, columns):
        events = sequence.assign(rt_ms=_values_ms(recordings, sequence, rt_column, rt_unit))
        names = _stimulus_names(events)
        rt_ms = events.loc[events["name"].isin(names), "rt_ms"].to_numpy()
        if rt_column != column and are_rts(rt_column, rt_ms):
            reason = "These events have a value in a column that looks like RTs."
            behaviour = {"rt_column": rt_column}
            candidates.append(Candidate(column, names, rt_ms, behaviour=behaviour, reason=reason))
    return candidates


def _values_ms(
    recordings: Sequence[Events], sequence: pd.DataFrame, rt_column: str, rt_unit: str
) -> np.ndarray:
    values_ms = np.full(len(sequence), np.nan)
    for file, events in enumerate(recordings):
        if rt_column in events.table:
            is_its_own = (sequence["file"] == file).to_numpy()
            rows = sequence["row"].to_numpy()[is_its_own]
            values_ms[is_its_own] = rts_ms(events.table, rt_column, rt_unit)[rows]
    return values_ms


def _stimulus_names(events: pd.DataFrame) -> list[str]:
    """None where the RT stands on the response's row, or on several rows that have no role."""
    filled = events.dropna(subset="rt_ms")
    is_own_delay = (filled["rt_ms"] - MS_PER_S * filled["gap_s"]).abs() < _AGREEMENT_MS
    if filled.empty or is_own_delay.sum() > _FEWEST_FILLED * len(filled):
        return []
    shares = events["rt_ms"].notna().groupby(events["name"]).mean()
    names = list(shares.index[shares >= min(_FEWEST_FILLED, shares.max())])
    is_repeated = filled["rt_ms"].diff().eq(0) & filled["name"].ne(filled["name"].shift())
    if is_repeated.mean() > _FEWEST_FILLED:
        return [name for name in names if role_of(name) is STIMULUS]
    stimuli = [name for name in names if role_of(name) in (STIMULUS, None)]
    return stimuli if filled["name"].isin(stimuli).mean() > _MOST else []
