"""Candidates in which a behaviour log holds the RTs, each tried by pairing it with the stimuli."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rtlab.config.data import Data
from rtlab.errors import UserError
from rtlab.io.logs.pairing import UNCONFIRMED
from rtlab.io.logs.programs import presentation
from rtlab.io.logs.reading import read_log
from rtlab.io.logs.rules import rules_that_leave
from rtlab.io.recordings.recording import Recording, Source
from rtlab.io.tables.table import Table, column_key
from rtlab.trials.proposal.candidate import Candidate, marker_patterns
from rtlab.trials.proposal.from_columns import are_rts, may_hold_rts, rts_ms
from rtlab.trials.proposal.names import STIMULUS, role_of, role_of_all
from rtlab.trials.proposal.sequence import (
    LONGEST_MASK_LAG_S,
    time_locked_names,
    trial_steps,
    without_other_markers,
)
from rtlab.trials.stimuli import Stimuli, find_stimuli

_MOST_RT_COLUMNS = 4
_MOST_RULES = 4
_FEWEST_ANSWERED = 0.25
_FEWEST_FOR_A_CORRELATION = 8
_PACED = "The slower a logged RT, the later the marker after its stimulus."
_LEAST_R = 0.55  # in each half of each recording, so that a lost marker shows


@dataclass(frozen=True)
class Log:
    """A value of `data.log` whose files have RTs."""

    setting: str
    sources: Sequence[Source]  # each with its log
    table: Table  # the first of them
    rt_columns: Sequence[str]
    rows_rule: str = ""  # for `data.log_rows`, where the program tells which rows hold RTs


def open_log(setting: str, sources: Sequence[Source], data: Data) -> Log | None:
    """None for a file that is no log, or has no RTs."""
    try:
        table = read_log(sources[0].log) if sources[0].log else None
    except UserError:
        if data.log:
            raise
        return None
    if table is None:
        return None
    if data.rt_column:
        return Log(setting, sources, table, [data.rt_column])
    rt_columns = [
        column
        for column in filter(may_hold_rts, table.columns)
        if are_rts(column, rts_ms(table, column, data.rt_unit))
    ]
    if rt_columns:
        return Log(setting, sources, table, rt_columns[:_MOST_RT_COLUMNS])
    if presentation.times_responses_from_stimuli(table):
        return Log(
            setting, sources, table, [presentation.RESPONSE_DELAY], presentation.RESPONSE_ROWS
        )
    return None


def log_candidates(
    log: Log, recordings: Sequence[Recording], sequence: pd.DataFrame, column: str, data: Data
) -> list[Candidate]:
    """The steps of the trial that pair with the log's rows: those that timing or names favour."""
    sequence = without_other_markers(sequence)
    candidates = []
    for names in _possible_stimuli(sequence):
        for rt_column in log.rt_columns:
            draft = Candidate(column, names, np.empty(0), behaviour={"rt_column": rt_column})
            candidates += _paired(draft, log, recordings, sequence, data)
    paced = [one for one in candidates if one.reason == _PACED]
    named = [one for one in candidates if role_of_all(one.stimulus) is STIMULUS]
    is_brief = sequence.groupby("name")["next_gap_s"].median() < LONGEST_MASK_LAG_S
    masked = [
        one for one in candidates if one.reason != _PACED and is_brief[list(one.stimulus)].all()
    ]
    return named or (masked + paced if paced else candidates)


def _possible_stimuli(sequence: pd.DataFrame) -> list[list[str]]:
    """Each step; and all of them as one, since stimuli with nothing between look like steps."""
    steps = trial_steps(sequence, time_locked_names(sequence))
    steps = [step for step in steps if role_of(step[0]) in (STIMULUS, None)]
    in_steps = [name for step in steps for name in step]
    every_name = [name for name in sequence["name"].unique() if role_of(name) in (STIMULUS, None)]
    distinct = dict.fromkeys(tuple(sorted(names)) for names in (*steps, in_steps, every_name))
    return [list(names) for names in distinct if names]


def _paired(
    draft: Candidate, log: Log, recordings: Sequence[Recording], sequence: pd.DataFrame, data: Data
) -> list[Candidate]:
    """The draft with the first settings by which the log pairs with its stimuli; or nothing."""
    patterns = marker_patterns(draft.stimulus, draft.column, [one.events for one in recordings])
    if not patterns:
        return []
    n_stimuli = int((sequence["name"].isin(draft.stimulus) & (sequence["file"] == 0)).sum())
    rt_column = draft.behaviour["rt_column"]
    data = replace(data, stimulus=tuple(patterns), rt_column=rt_column)
    for settings, counts_suffice in _log_settings(log, n_stimuli, data):
        rules = (settings["log_rows"],) if "log_rows" in settings else data.log_rows
        changes: dict[str, Any] = {**settings, "log_rows": rules}
        tried = replace(data, **changes)
        try:
            pairs = zip(recordings, log.sources, strict=True)
            paired = [find_stimuli(recording, source, tried, tried) for recording, source in pairs]
        except UserError:
            continue
        rt_ms = np.concatenate([one.rt_ms for one in paired])
        reason = _evidence(paired, sequence, counts_suffice)
        if reason and np.isfinite(rt_ms).sum() >= max(1, _FEWEST_ANSWERED * len(rt_ms)):
            label = log.table.labels.get(rt_column, rt_column)
            typed = label if column_key(label) == rt_column else rt_column  # it may be repeated
            behaviour = {"log": log.setting, "rt_column": typed, **settings}
            return [replace(draft, rt_ms=rt_ms, behaviour=behaviour, reason=reason)]
    return []


def _evidence(paired: Sequence[Stimuli], sequence: pd.DataFrame, counts_suffice: bool) -> str:
    """The evidence for a pairing, in words; empty if there is too little."""
    if all(_is_self_paced(one, sequence[sequence["file"] == i]) for i, one in enumerate(paired)):
        return _PACED
    if not any(UNCONFIRMED in method for one in paired for method in one.log_pairing):
        return "The log's times or codes agree with these markers."
    return "The log has a row for each of these markers." if counts_suffice else ""


def _log_settings(log: Log, n_stimuli: int, data: Data) -> Iterator[tuple[dict[str, str], bool]]:
    """Settings to try, the plainest first, and whether equal counts are evidence enough."""
    if log.rows_rule:
        yield {"log_rows": log.rows_rule}, True
        return
    yield {}, True
    if not data.log_rows and data.rt_column and data.rt_column in log.table:
        has_rt = np.isfinite(rts_ms(log.table, data.rt_column, data.rt_unit))
        rules = rules_that_leave(log.table, n_stimuli, has_rt)
        yield from (({"log_rows": rule}, len(rules) == 1) for rule in rules[:_MOST_RULES])
    if data.log_align == "exact":
        yield from (({"log_align": end}, False) for end in ("start", "end"))


def _is_self_paced(stimuli: Stimuli, sequence: pd.DataFrame) -> bool:
    """Where a response ends its trial, the time to the next marker grows with the RT."""
    times_s = np.append(sequence["onset_s"], np.nan)
    next_s = times_s[np.searchsorted(times_s[:-1], stimuli.onset_s, "right")]
    trials = pd.DataFrame({"rt_ms": stimuli.rt_ms, "gap_s": next_s - stimuli.onset_s}).dropna()
    middle = len(trials) // 2
    if middle < _FEWEST_FOR_A_CORRELATION:
        return False
    halves = (trials[:middle], trials[middle:])
    return all(half.corr("spearman").iloc[0, 1] > _LEAST_R for half in halves)
