"""Pair the rows of a behaviour log with a recording's stimuli: by their times, or in order."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rtlab.config.data import Behaviour
from rtlab.errors import UserError, counted, listing
from rtlab.io.logs.alignment import FEWEST_PAIRS
from rtlab.io.logs.alignment_checks import (
    MarkedStimuli,
    alignment_checks,
    odd_interval,
    offsets_by_codes,
)
from rtlab.io.logs.by_times import TimeFit, best_fit, can_pair, drifts_apart, shows_a_shift
from rtlab.io.logs.log_times import LogClock, log_clocks
from rtlab.io.logs.logged_rts import LoggedRts, logged_rts
from rtlab.io.logs.reading import notes_on_subject, read_log, trial_rows
from rtlab.io.logs.rules import rules_that_leave
from rtlab.io.recordings.clock import MS_PER_S
from rtlab.io.recordings.recording import Source
from rtlab.io.tables.table import NO_ROW, Table
from rtlab.runtime import shell

_MOST_STIMULI_LISTED = 5
_MOST_RULES_LISTED = 3
_MOST_OFFSETS_TRIED = 3
UNCONFIRMED = "no times or codes confirm it"
_REMEDY = (
    "A stray or lost marker gives the trials after it the wrong RTs. "
    "Mend the markers or the log, or give the log a column with each stimulus's time."
)


@dataclass(frozen=True)
class PairedLog:
    """A log whose row k belongs to stimulus k. A stimulus that it lacks has an empty row."""

    table: Table
    rt_ms: np.ndarray  # for each stimulus; NaN for none
    method: str  # how it was paired and how well it fits, in words
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _Pairing:
    rows: np.ndarray  # of the log, for each stimulus; NO_ROW for none
    method: str
    notes: tuple[str, ...] = ()


def pair_log(path: Path, source: Source, marked: MarkedStimuli, behaviour: Behaviour) -> PairedLog:
    """Read the log, keep the rows of this recording's trials, and give each stimulus its own.

    Without `data.rt_column` it gives no RTs, but its other columns.
    """
    whole_log = read_log(path, behaviour.rt_column)
    rt_column = whole_log.find(behaviour.rt_column, "data.rt_column") if behaviour.rt_column else ""
    log = trial_rows(whole_log, source, len(marked), behaviour.log_rows or ())
    logged = LoggedRts(np.full(len(log), np.nan))
    if rt_column:
        logged = logged_rts(log, rt_column, behaviour.rt_unit)
    rt_s = logged.rt_ms / MS_PER_S

    clocks = []
    if not marked.is_epoched and len(marked) >= FEWEST_PAIRS:
        clocks = list(log_clocks(log, rt_column, rt_s, marked.onsets_s))
    fit = best_fit(clocks, marked, len(log))
    if fit and can_pair(fit, len(log)):
        pairing = _by_times(fit, log, source)
    else:
        pairing = _in_order(log, rt_s, source, marked, behaviour.log_align)
        lead = f"{log.origin} may not be in step with the markers of {source.name}"
        paired_rt_s = np.append(rt_s, np.nan)[pairing.rows]
        confirmation = _check_alignment(log.take(pairing.rows), paired_rt_s, marked, lead)
        if not confirmation and len(log) != len(marked):
            _refuse_other_offset(log, rt_s, marked, behaviour.log_align, lead)
        pairing = replace(pairing, method=f"{pairing.method}; {confirmation or UNCONFIRMED}")
        conflict = _conflict_with_times(fit, clocks, marked, len(log)) or odd_interval(
            marked, paired_rt_s
        )
        if conflict and not confirmation:
            pairing = _refuse_or_note(f"{lead}: {conflict}.", pairing, behaviour.log_align)
    return PairedLog(
        table=log.take(pairing.rows),
        rt_ms=np.append(logged.rt_ms, np.nan)[pairing.rows],
        method=pairing.method,
        notes=(*notes_on_subject(whole_log, source), *pairing.notes, *logged.notes),
    )


def _by_times(fit: TimeFit, log: Table, source: Source) -> _Pairing:
    method = (
        f"by the times in {fit.clock.column}: {fit.n_pairs} of {len(fit.rows)} stimuli, "
        f"SD {fit.spread_s * MS_PER_S:.0f} ms"
    )
    if fit.clock.has_decimal_unit:
        method += f", drift {abs(fit.drift):.3%}"

    leftovers = []
    if fit.n_pairs < len(log):
        leftovers.append(f"It has {counted(len(log) - fit.n_pairs, 'row')} with no stimulus.")
    unpaired = np.flatnonzero(fit.rows == NO_ROW) + 1
    if len(unpaired):
        stimuli = listing(unpaired, _MOST_STIMULI_LISTED)
        leftovers.append(f"Stimuli with no row, and so no RT: {stimuli}.")
    if not leftovers:
        return _Pairing(fit.rows, method)
    log_name = Path(log.origin).name
    lead = f"{log_name} is paired with {source.name} by its times in {fit.clock.column}."
    return _Pairing(fit.rows, method, (" ".join([lead, *leftovers]),))


def _in_order(
    log: Table, rt_s: np.ndarray, source: Source, marked: MarkedStimuli, log_align: str
) -> _Pairing:
    """Row k for stimulus k. Epochs that were dropped keep their rows in a log that is as long."""
    is_kept = np.ones(len(marked), bool)
    method = "in order"
    epochs_kept = np.array(marked.epochs_kept or (), bool)
    if epochs_kept.sum() == len(marked) < len(epochs_kept) <= len(log):
        is_kept = epochs_kept
        method += f", without the rows of {counted(int((~is_kept).sum()), 'dropped epoch')}"

    notes: tuple[str, ...] = ()
    if log_align != "exact":
        notes = (f"Logs are paired with the stimuli from the {log_align} of each.",)
    elif len(log) != len(is_kept):
        raise _counts_differ(log, rt_s, source, len(is_kept))
    rows = np.flatnonzero(is_kept)
    if log_align == "end":
        rows += len(log) - len(is_kept)
    is_logged = (rows >= 0) & (rows < len(log))
    return _Pairing(np.where(is_logged, rows, NO_ROW), method, notes)


def _conflict_with_times(
    fit: TimeFit | None, clocks: list[LogClock], marked: MarkedStimuli, n_rows: int
) -> str | None:
    """What times that cannot pair a log of the right length still show against its order."""
    if n_rows != len(marked):
        return None
    if fit and shows_a_shift(fit):
        return f"its times in {fit.clock.column} fit the markers better with some rows moved"
    named = [clock for clock in clocks if clock.is_stimulus_time and clock.has_decimal_unit]
    if not fit and named and all(drifts_apart(clock, marked) for clock in named):
        return f"its times in {named[0].column} do not follow the markers, as if of another session"
    return None


def _check_alignment(log: Table, rt_s: np.ndarray, marked: MarkedStimuli, lead: str) -> str | None:
    """What confirms the order, in words. If nothing does, a check of a shift stops the run."""
    checks = alignment_checks(log, rt_s, marked)
    for check in checks:
        if check.confirms:
            return f"{check.name} agree throughout"
    for check in checks:
        run = check.shifted_run()
        if run:
            raise UserError(
                f"{lead}: from about stimulus {run.start + 1} to {run.stop}, {check.name} "
                f"agree only if the rows are moved.\n{_REMEDY}"
            )
    return None


def _refuse_other_offset(
    log: Table, rt_s: np.ndarray, marked: MarkedStimuli, log_align: str, lead: str
) -> None:
    """Refuse the end that `data.log_align` states, if the rows agree with the markers elsewhere."""
    if log_align == "exact":
        return
    offset_of_end = {"start": 0, "end": len(log) - len(marked)}
    offsets = dict.fromkeys([*offset_of_end.values(), *offsets_by_codes(log, marked)])
    stated_offset = offset_of_end[log_align]
    for offset in [offset for offset in offsets if offset != stated_offset][:_MOST_OFFSETS_TRIED]:
        rows = np.arange(len(marked)) + offset
        rows = np.where((rows >= 0) & (rows < len(log)), rows, NO_ROW)
        for check in alignment_checks(log.take(rows), np.append(rt_s, np.nan)[rows], marked):
            if check.confirms and not check.may_lag:
                ends = [end for end in offset_of_end if offset_of_end[end] == offset]
                fix = f"data.log_align={ends[0]}" if ends else "data.log_rows to choose those rows"
                raise UserError(
                    f"{lead}: {check.name} disagree with data.log_align={log_align}, but agree "
                    f"throughout if stimulus 1 is row {offset + 1}. Use {fix}."
                )


def _refuse_or_note(conflict: str, pairing: _Pairing, log_align: str) -> _Pairing:
    """A conflict stops the run, unless the user has said how the rows are in step."""
    if log_align == "exact":
        raise UserError(
            f"{conflict}\n{_REMEDY}\n"
            "If you know that row k is stimulus k throughout, add data.log_align=start."
        )
    return replace(pairing, notes=(*pairing.notes, conflict))


def _counts_differ(log: Table, rt_s: np.ndarray, source: Source, n_stimuli: int) -> UserError:
    has_rt = np.isfinite(rt_s)
    rules = rules_that_leave(log, n_stimuli, has_rt if has_rt.any() else None)
    if rules:
        settings = [shell.quote(f"data.log_rows={rule}") for rule in rules[:_MOST_RULES_LISTED]]
        example = f"{' or '.join(settings)}, which leaves {n_stimuli}"
    else:
        example = "data.log_rows=phase=main"
    return UserError(
        f"{log.origin} has {counted(len(log), 'row')}, but {source.name} has {n_stimuli} stimuli, "
        "so they cannot be paired.\n"
        f"If the log holds instructions or practice, choose the trials' rows, such as {example}.\n"
        "If both began with the same trial and one ran on, add data.log_align=start. "
        "If both ended with the same trial, add data.log_align=end. If markers were lost in "
        "between, mend the log: either choice would give trials the wrong RTs."
    )
