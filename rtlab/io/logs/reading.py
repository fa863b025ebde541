"""Open a behaviour log, whichever program wrote it, and choose one recording's rows."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rtlab.errors import UserError, listing
from rtlab.io.logs.programs import edataaid, eprime_text, jspsych, presentation, psychopy
from rtlab.io.logs.rules import apply_rule
from rtlab.io.recordings.recording import Source
from rtlab.io.recordings.subjects import SUBJECT_COLUMN, subject_key
from rtlab.io.tables.decoding import decode
from rtlab.io.tables.reading import check_file, read_table
from rtlab.io.tables.table import Table

_HEAD_BYTES = 65_536

# Programs whose file is no plain table. Each has `recognises(head)` and `read`.
_OWN_LAYOUTS = (eprime_text, edataaid, presentation)
# What is known of a program's table. Each leaves that of another program as it is.
_ADAPTERS = (edataaid.adapt, presentation.adapt, psychopy.adapt, jspsych.adapt)


def read_log(path: Path, rt_column: str | None = None) -> Table:
    """The log as a table. Where a file holds several, it is the one that has `rt_column`."""
    log = _read_layout(path, rt_column)
    for adapt in _ADAPTERS:
        log = adapt(log, rt_column)
    return log


def _read_layout(path: Path, rt_column: str | None) -> Table:
    check_file(path)
    with path.open("rb") as file:
        head = decode(file.read(_HEAD_BYTES))
    for program in _OWN_LAYOUTS:
        if program.recognises(head):
            log: Table = program.read(decode(path.read_bytes()), str(path), rt_column)
            return log
    return read_table(path, rt_column)


def trial_rows(log: Table, source: Source, n_stimuli: int, rules: Sequence[str]) -> Table:
    """The subject's rows that pass the `rules` of `data.log_rows`."""
    if len(log.columns) == 1 and len(log) != n_stimuli:
        log = _with_empty_lines(log)
    log = _rows_of_subject(log, source)
    for rule in rules:
        log = log.where(apply_rule(rule, log, "data.log_rows").passes)
    return log


def _with_empty_lines(log: Table) -> Table:
    """In a log of one column, a trial with no response is an empty line."""
    if not len(log):
        return log
    lines = range(log.cells.index[0], log.cells.index[-1] + 1)
    return replace(log, cells=log.cells.reindex(lines, fill_value=""))


def _subject_column(log: Table) -> str:
    return next((name for name in log.columns if SUBJECT_COLUMN.fullmatch(name)), "")


def _logged_subjects(log: Table) -> list[str]:
    column = _subject_column(log)
    if not column:
        return []
    return [name for name in log[column].unique() if name]


def notes_on_subject(log: Table, source: Source) -> list[str]:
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
