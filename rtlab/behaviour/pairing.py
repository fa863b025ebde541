"""Pair the rows of a behaviour log with a recording's stimuli."""

import re
import shlex
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rtlab.behaviour.reading import read_log
from rtlab.behaviour.rules import apply_rule
from rtlab.config.schema import Behaviour
from rtlab.errors import UserError, counted, listing
from rtlab.recordings.recording import Source
from rtlab.recordings.subjects import subject_key
from rtlab.tables.table import NO_ROW, Table

_SUBJECT_COLUMN = re.compile(r"(subject|subj|sub|participant)(_?(id|nr|no|number))?")


@dataclass(frozen=True)
class PairedLog:
    """A log whose row k belongs to stimulus k. A stimulus that it lacks has an empty row."""

    table: Table
    notes: tuple[str, ...]


def pair_log(path: Path, source: Source, n_stimuli: int, behaviour: Behaviour) -> PairedLog:
    """Read the log, keep the rows of this subject's trials, and pair them in their order."""
    log = read_log(path, behaviour.rt_column)
    log.find(str(behaviour.rt_column), "data.rt_column")
    if len(log.columns) == 1 and len(log) != n_stimuli:
        log = _with_empty_lines(log)
    notes = _notes_on_subject(log, source)
    log = _rows_of_subject(log, source)
    for rule in behaviour.log_rows or ():
        log = log.where(apply_rule(rule, log, "data.log_rows").passes)

    if behaviour.log_align != "exact":
        notes.append(f"Logs are paired with the stimuli from the {behaviour.log_align} of each.")
    elif len(log) != n_stimuli:
        raise _counts_differ(log, source, n_stimuli)
    positions = np.arange(n_stimuli)
    if behaviour.log_align == "end":
        positions += len(log) - n_stimuli
    is_logged = (positions >= 0) & (positions < len(log))
    return PairedLog(log.take(np.where(is_logged, positions, NO_ROW)), tuple(notes))


def _with_empty_lines(log: Table) -> Table:
    """In a log of one column, a trial with no response is an empty line."""
    if not len(log):
        return log
    lines = range(log.cells.index[0], log.cells.index[-1] + 1)
    return replace(log, cells=log.cells.reindex(lines, fill_value=""))


def _subject_column(log: Table) -> str:
    return next((name for name in log.columns if _SUBJECT_COLUMN.fullmatch(name)), "")


def _logged_subjects(log: Table) -> list[str]:
    column = _subject_column(log)
    if not column:
        return []
    return [name for name in log[column].unique() if name]


def _notes_on_subject(log: Table, source: Source) -> list[str]:
    """Tell of a log that names one subject, if the recording's number is another."""
    subjects = _logged_subjects(log)
    is_numbered = re.search(r"\d", source.subject)
    if len(subjects) != 1 or not is_numbered:
        return []
    if subject_key(subjects[0]) == subject_key(source.subject):
        return []
    return [
        f"{Path(log.origin).name} says {_subject_column(log)} {subjects[0]}, "
        f"but is paired with the recording {source.name}."
    ]


def _rows_of_subject(log: Table, source: Source) -> Table:
    """The subject's own rows, where a log holds or must hold several people."""
    subjects = _logged_subjects(log)
    if not source.shares_log and len(subjects) <= 1:
        return log
    if not subjects:
        raise UserError(
            f"data.log: {log.origin} is the only log for several recordings, and has no `subject` "
            "column. Give a glob or a folder that holds a log for each recording."
        )
    column = _subject_column(log)
    spellings = [name for name in subjects if subject_key(name) == subject_key(source.subject)]
    if not spellings:
        raise UserError(
            f"{log.origin} has no rows for subject {source.subject}. "
            f"Its {column}: {listing(subjects)}."
        )
    return log.where(log[column].isin(spellings))


def _counts_differ(log: Table, source: Source, n_stimuli: int) -> UserError:
    rule = _rule_that_leaves(log, n_stimuli)
    if rule:
        example = f"{shlex.quote(f'data.log_rows={rule}')}, which leaves {n_stimuli}"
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


def _rule_that_leaves(log: Table, n_rows: int) -> str | None:
    """A value of `data.log_rows` that leaves just `n_rows`, if there is one."""
    for column in log.columns:
        filled = log[column][log[column] != ""]
        if len(filled) == n_rows:
            return f"{column}!="
        for value, count in filled.value_counts().items():
            if count == n_rows:
                return f"{column}={value}"
    return None
