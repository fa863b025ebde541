"""What is known of a whole recording: its session, run and task, and its participant's columns."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from rtlab.errors import UserError, listing
from rtlab.io.recordings.discovery.sidecars import bids_entities
from rtlab.io.recordings.recording import Source
from rtlab.io.recordings.subjects import SUBJECT_COLUMN, subject_key
from rtlab.io.tables.matching import canonical
from rtlab.io.tables.reading import read_table
from rtlab.io.tables.table import Table

PARTICIPANTS_FILES = ("participants.tsv", "participants.csv", "participants.xlsx")

# The columns that a recording's name gives, by their entities in BIDS.
_COLUMN_OF_ENTITY = {"ses": "session", "run": "run", "task": "task", "acq": "acquisition"}
_IN_OTHER_NAMES = {
    "session": re.compile(
        r"(?<![a-z])(?:(?:session|sess|ses|day|visit)[-_ ]?(\d+)|(pre|post)(?![a-z]))", re.I
    ),
    "run": re.compile(r"(?<![a-z])run[-_ ]?(\d+)", re.I),
}
_NAME_COLUMNS = ("subject", "recording", "dataset", *_COLUMN_OF_ENTITY.values())
_SESSION_COLUMN = re.compile(r"(session|ses)(_?id)?")
_BIDS_INNER_FOLDERS = ("sub-", "ses-", "eeg")
_MNE_ENDING = re.compile(r"-(epo|raw)$")
_SHOWN_COLUMNS = 30

_TableReader = Callable[[Path], Table | None]


def with_metadata(
    sources: Sequence[Source], participants: str | None
) -> tuple[list[Source], list[str]]:
    """The sources with their `metadata`, and notes on tables that could not be read.

    `participants` is `data.participants`. Without it, a recording's table is the nearest of
    PARTICIPANTS_FILES above it. All sources get the same columns, with "" where one has no value.
    """
    notes = []

    @cache
    def read(path: Path) -> Table | None:
        """A table that the user did not ask for must not stop a run that does not need it."""
        is_asked_for = str(path) == participants
        try:
            table = read_table(path)
            if is_asked_for or path.name in PARTICIPANTS_FILES:
                _subject_column(table)
        except UserError as error:
            if is_asked_for:
                raise UserError(f"data.participants: {error}") from None
            notes.append(f"{error} Its columns are left out of the trials' metadata.")
            return None
        return table

    found = [_metadata(source, participants, read) for source in sources]
    empty = {column: "" for metadata in found for column in metadata}
    pairs = zip(sources, found, strict=True)
    return [replace(source, metadata=empty | metadata) for source, metadata in pairs], notes


def added_columns(
    metadata: Mapping[str, str], constants: Mapping[str, str], varying: Iterable[str]
) -> dict[str, str]:
    """The part of a recording's `metadata` that counts beside its trials' own columns.

    An own column wins, whether it is `varying` or among the `constants`. The exception is a
    constant one that the recording's name also gives: experiment programs write `session = 1` into
    every log unless they are told otherwise.
    """
    taken = set(varying)
    for column, value in constants.items():
        if value and not (column in _NAME_COLUMNS and metadata.get(column)):
            taken.add(column)
    return {column: value for column, value in metadata.items() if column not in taken}


def _metadata(source: Source, participants: str | None, read: _TableReader) -> dict[str, str]:
    entities = {key: _MNE_ENDING.sub("", text) for key, text in bids_entities(source.path).items()}
    folders = _folders_up_to_root(source)
    named = {"subject": source.subject, "recording": source.name, **_occasion(source, entities)}
    if "sub" in entities and len(folders) > 1:
        named["dataset"] = folders[-1].name

    nearby = [folder / name for folder in folders for name in PARTICIPANTS_FILES]
    of_people = [Path(participants)] if participants else [p for p in nearby if p.is_file()][:1]
    sessions_files = [folder / f"sub-{entities.get('sub')}_sessions.tsv" for folder in folders]
    of_sessions = [path for path in sessions_files if path.is_file()]

    columns: dict[str, str] = {}
    person = entities.get("sub", source.subject)
    for table in map(read, [*of_people, *of_sessions]):
        if table is not None:
            values = _values_of(table, person, named.get("session"))
            columns |= {name: value or columns.get(name, "") for name, value in values.items()}
    return named | {name: value for name, value in columns.items() if name not in named}


def _occasion(source: Source, entities: Mapping[str, str]) -> dict[str, str]:
    """The session, run and task in a BIDS name, or in one such as `P01/day2_run1`."""
    columns = {}
    for column, pattern in _IN_OTHER_NAMES.items():
        match = pattern.search(source.name)
        if match and "sub" not in entities:
            columns[column] = match[match.lastindex or 0].lower()
    for entity, column in _COLUMN_OF_ENTITY.items():
        if entity in entities:
            columns[column] = entities[entity]
    return columns


def _folders_up_to_root(source: Source) -> list[Path]:
    """From the recording's folder up to that of `data.path`, or to the root of a BIDS dataset."""
    folders = list(source.path.parents)
    if "sub" in bids_entities(source.path):
        is_root = [not folder.name.startswith(_BIDS_INNER_FOLDERS) for folder in folders]
        return folders[: is_root.index(True) + 1]
    return folders[: source.name.count("/") + 1]


def _subject_column(table: Table) -> str:
    for column in table.columns:
        if SUBJECT_COLUMN.fullmatch(column) or column == "id":
            return column
    raise UserError(
        f"{table.origin} has no column `subject` or `participant_id`, which says whose row each "
        f"is. Its columns: {listing(table.columns, _SHOWN_COLUMNS)}."
    )


def _values_of(table: Table, person: str, session: str | None) -> dict[str, str]:
    """Each column's value in the rows of a person and session; "" if they have none or several."""
    rows = table.cells
    if not table.origin.endswith("_sessions.tsv") or "participant_id" in table:
        column = _subject_column(table)
        is_same_name = rows[column].str.casefold().str.removeprefix("sub-") == person.casefold()
        is_same_key = rows[column].map(subject_key) == subject_key(person)
        rows = rows[is_same_name if is_same_name.any() else is_same_key].drop(columns=column)

    column_of_sessions = next(filter(_SESSION_COLUMN.fullmatch, rows.columns), None)
    if column_of_sessions and session:
        labels = rows[column_of_sessions].str.removeprefix("ses-").map(canonical)
        rows = rows[labels == canonical(session)].drop(columns=column_of_sessions)
    return {name: rows[name].iloc[0] if rows[name].nunique() == 1 else "" for name in rows}
