"""Candidates in which a behaviour log holds the RTs, each tried by pairing it with the stimuli."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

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
from rtlab.trials.proposal.sequence import LONGEST_MASK_LAG_S, locked_names, without_other_markers
from rtlab.trials.proposal.steps import trial_steps
from rtlab.trials.stimuli import Stimuli, find_stimuli

_MOST_RT_COLUMNS = 4
_MOST_RULES = 4
_FEWEST_ANSWERED = 0.25
_FEWEST_FOR_A_CORRELATION = 8
_LEAST_R = 0.55  # in each half of each recording, so that a lost marker shows


@dataclass(frozen=True)
class Log:
    """A value of `data.log` whose files have RTs."""

    setting: str
    sources: Sequence[Source]  # each with its log
    table: Table  # the first of them
    rt_columns: Sequence[str]
    rows_rule: str = ""  # for `data.log_rows`, where the program tells which rows hold RTs


@dataclass(frozen=True)
class _LogSettings:
    """Settings to add, by name, and `data` with them."""

    settings: dict[str, str]
    data: Data
    needs_proof: bool = False  # by the timing or the codes, since the counts cannot tell


@dataclass(frozen=True)
class _Pairing:
    candidate: Candidate
    sets_the_pace: bool  # whether the next marker comes later after a slower response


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
    pairings = []
    for names in _possible_stimuli(sequence):
        for rt_column in log.rt_columns:
            draft = Candidate(column, names, np.empty(0), behaviour={"rt_column": rt_column})
            pairing = _pair(draft, log, recordings, sequence, data)
            if pairing:
                pairings.append(pairing)

    candidates = [pairing.candidate for pairing in pairings]
    paced = [pairing.candidate for pairing in pairings if pairing.sets_the_pace]
    if paced:
        candidates = paced + [one for one in candidates if _is_masked_by(one, paced[0], sequence)]
    named = [candidate for candidate in candidates if role_of_all(candidate.stimulus) is STIMULUS]
    return named or candidates


def _possible_stimuli(sequence: pd.DataFrame) -> list[list[str]]:
    """Each step; and all of them as one, since stimuli with nothing between look like steps."""
    steps = trial_steps(sequence, locked_names(sequence))
    steps = [step for step in steps if role_of(step[0]) in (STIMULUS, None)]
    in_steps = [name for step in steps for name in step]
    every_name = [name for name in sequence["name"].unique() if role_of(name) in (STIMULUS, None)]
    distinct = dict.fromkeys(tuple(sorted(names)) for names in (*steps, in_steps, every_name))
    return [list(names) for names in distinct if names]


def _pair(
    draft: Candidate, log: Log, recordings: Sequence[Recording], sequence: pd.DataFrame, data: Data
) -> _Pairing | None:
    """Equal counts will do. Rows that run on need the timing to bear the pairing out."""
    patterns = marker_patterns(draft.stimulus, draft.column, [one.events for one in recordings])
    if not patterns:
        return None
    stimuli = sequence[sequence["name"].isin(draft.stimulus)]
    n_in_first = int((stimuli["file"] == 0).sum())
    rt_column = draft.behaviour["rt_column"]
    data = replace(data, stimulus=tuple(patterns), rt_column=rt_column)
    for way in _log_settings(log, n_in_first, data):
        try:
            paired = [
                find_stimuli(recording, source, way.data, way.data)
                for recording, source in zip(recordings, log.sources, strict=True)
            ]
        except UserError:
            continue
        rt_ms = np.concatenate([one.rt_ms for one in paired])
        if not len(rt_ms) or np.isfinite(rt_ms).mean() < _FEWEST_ANSWERED:
            continue
        sets_the_pace = all(
            _sets_the_pace(one, sequence[sequence["file"] == file])
            for file, one in enumerate(paired)
        )
        reason = _evidence(paired, sets_the_pace, way.needs_proof)
        if not reason:
            continue
        as_spelled = log.table.labels.get(rt_column, rt_column)
        if column_key(as_spelled) != rt_column:  # a name that the log repeats
            as_spelled = rt_column
        behaviour = {"log": log.setting, "rt_column": as_spelled, **way.settings}
        candidate = replace(draft, rt_ms=rt_ms, behaviour=behaviour, reason=reason)
        return _Pairing(candidate, sets_the_pace)
    return None


def _evidence(paired: Sequence[Stimuli], sets_the_pace: bool, needs_proof: bool) -> str | None:
    """What speaks for a pairing, in words; None if too little does."""
    if sets_the_pace:
        return "The slower a logged RT, the later the marker after its stimulus."
    if not any(UNCONFIRMED in method for one in paired for method in one.log_pairing):
        return "The log's times or codes agree with these markers."
    return None if needs_proof else "The log has a row for each of these markers."


def _log_settings(log: Log, n_stimuli: int, data: Data) -> Iterator[_LogSettings]:
    """The plainest first. Equal counts prove nothing where several sets of rows have them."""
    if log.rows_rule:
        yield _LogSettings({"log_rows": log.rows_rule}, replace(data, log_rows=(log.rows_rule,)))
        return
    yield _LogSettings({}, data)
    if not data.log_rows and data.rt_column and data.rt_column in log.table:
        has_rt = np.isfinite(rts_ms(log.table, data.rt_column, data.rt_unit))
        rules = rules_that_leave(log.table, n_stimuli, has_rt)
        for rule in rules[:_MOST_RULES]:
            yield _LogSettings({"log_rows": rule}, replace(data, log_rows=(rule,)), len(rules) > 1)
    if data.log_align == "exact":
        yield _LogSettings(
            {"log_align": "start"}, replace(data, log_align="start"), needs_proof=True
        )
        yield _LogSettings({"log_align": "end"}, replace(data, log_align="end"), needs_proof=True)


def _sets_the_pace(stimuli: Stimuli, sequence: pd.DataFrame) -> bool:
    """Where a response ends its trial, the time to the next marker grows with the RT."""
    times_s = np.append(sequence["onset_s"], np.nan)
    next_s = times_s[np.searchsorted(times_s[:-1], stimuli.onset_s, "right")]
    trials = pd.DataFrame({"rt_ms": stimuli.rt_ms, "gap_s": next_s - stimuli.onset_s}).dropna()
    middle = len(trials) // 2
    if middle < _FEWEST_FOR_A_CORRELATION:
        return False
    halves = (trials[:middle], trials[middle:])
    return all(half.corr("spearman").iloc[0, 1] > _LEAST_R for half in halves)


def _is_masked_by(candidate: Candidate, later: Candidate, sequence: pd.DataFrame) -> bool:
    """Whether the later candidate's stimuli follow this one's so soon that they may be masks."""
    events = sequence[sequence["name"].isin(later.stimulus)]
    follows = events["previous"].isin(candidate.stimulus) & (events["gap_s"] < LONGEST_MASK_LAG_S)
    return bool(follows.mean() > 1 - _FEWEST_ANSWERED)
