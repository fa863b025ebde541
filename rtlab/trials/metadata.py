"""The metadata of every trial of a cohort: one table that splits, contrasts and exports read.

Its columns are those of the events, the log or the epochs' metadata, and the recording's own (see
`io/recordings/metadata.py`). They are named by `column_key`, and hold text, with "" for no value.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from rtlab.errors import UserError, listing
from rtlab.io.logs.rules import apply_rule, asks_for_empty, passes_all, ruled_column
from rtlab.io.tables.matching import canonical
from rtlab.io.tables.numbers import parse_numbers
from rtlab.io.tables.table import Table
from rtlab.trials.scan import Scan

# These stay text even if they look like numbers, so that subject 01 keeps its name.
_LABEL_COLUMNS = ("subject", "recording", "session", "run", "task", "acquisition", "dataset")
_ORIGIN = "The trials' metadata"
_SHOWN_SUBJECTS = 8
_SHOWN_VALUES = 12
_LARGEST_EXACT_INTEGER = 2**53


def metadata_table(scans: Sequence[Scan]) -> pd.DataFrame:
    """A row a stimulus, in the order of the scans. It begins with `subject` and `recording`."""
    parts = []
    for scan in scans:
        facts = scan.stimuli.facts
        names = {"subject": scan.source.subject, "recording": scan.source.name}
        order = dict.fromkeys([*names, *scan.source.metadata], "")
        columns = {**order, **facts.constants, **facts.stimulus, **facts.others, **names}
        columns["trial"] = scan.stimuli.number.astype(str).tolist()
        parts.append(pd.DataFrame(columns, index=range(len(scan.stimuli)), dtype=str))
    return pd.concat(parts, ignore_index=True).fillna("")


def typed(metadata: pd.DataFrame) -> pd.DataFrame:
    """The same table with numbers wherever a column holds nothing else, and NaN for no value."""
    return pd.DataFrame({name: _typed_column(metadata[name]) for name in metadata})


def metadata_column(metadata: pd.DataFrame, name: str, setting: str) -> pd.Series:
    """The column that the user named in `setting`, as `typed` gives it.

    Texts that differ only in case or spaces get one spelling. A column that has no value in some
    recording is refused, so pass only the rows that count, such as those of the kept trials.
    """
    column = Table(_ORIGIN, metadata).find(name, setting)
    refuse_missing(metadata, column, setting)
    cells = metadata[column]
    if column not in ("subject", "recording"):
        spellings = cells.map({value: canonical(value) for value in cells.unique()})
        cells = cells.groupby(spellings.to_numpy()).transform("first")
    return _typed_column(cells)


def select_trials(metadata: pd.DataFrame, rules: Sequence[str], setting: str) -> np.ndarray:
    """For each row, whether it passes all rules, which are written as in `data.filter`.

    Rules that select no row or every row are refused, and so is a column that some people lack.
    """
    table = Table(_ORIGIN, metadata)
    columns = [ruled_column(rule, table, setting) for rule in rules]
    for rule, column in zip(rules, columns, strict=True):
        if not asks_for_empty(rule, setting):
            refuse_missing(metadata, column, setting)
    passes = passes_all([apply_rule(rule, table, setting) for rule in rules], len(table))
    if passes.all() or not passes.any():
        raise UserError(
            f"{setting}={listing(rules)} selects {'every' if passes.any() else 'no'} trial. "
            f"{values_in_words(metadata, rules, setting)}"
        )
    return passes


def values_in_words(metadata: pd.DataFrame, rules: Sequence[str], setting: str) -> str:
    """The values of each column that the rules are about, for a message."""
    table = Table(_ORIGIN, metadata)
    sentences = []
    for rule in rules:
        with suppress(UserError):  # a column of the response's event alone is no metadata
            column = ruled_column(rule, table, setting)
            values = [value for value in table[column].unique() if value]
            sentences.append(f"The values of {column}: {listing(values, _SHOWN_VALUES)}.")
    return " ".join(dict.fromkeys(sentences))


def refuse_missing(metadata: pd.DataFrame, column: str, setting: str) -> None:
    """Refuse a column that has no value for any trial of some recording."""
    has_value = (metadata[column] != "").groupby(metadata["recording"]).transform("any")
    if not has_value.all():
        raise missing_for(metadata["subject"][~has_value].tolist(), f"{setting}: {column}")


def missing_for(subjects: Sequence[str], what: str) -> UserError:
    """The error for a column, named by `what`, that recordings of these subjects lack."""
    names = list(dict.fromkeys(subjects))
    return UserError(
        f"{what} has no value for subject {listing(names, _SHOWN_SUBJECTS)}. Fill it in, such as "
        f"in participants.tsv, or leave them out with 'data.filter=subject!={'|'.join(names)}'."
    )


def _typed_column(cells: pd.Series) -> pd.Series:
    if cells.name not in _LABEL_COLUMNS:
        with suppress(UserError):
            numbers = pd.Series(parse_numbers(cells, _ORIGIN), cells.index, name=cells.name)
            is_whole = (numbers % 1 == 0) & (numbers.abs() < _LARGEST_EXACT_INTEGER)
            return numbers.astype(int) if is_whole.all() else numbers
    return cells.where(cells != "")
