"""The cells of `data.features` as numbers."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from rtlab.errors import UserError, counted, listing
from rtlab.io.tables.layout import is_number
from rtlab.io.tables.matching import canonical
from rtlab.io.tables.table import Table
from rtlab.trials.scan import Scan
from rtlab.trials.tabular.scans import table_scans

MAX_LEVELS = 100
# A column of numbers and words with so few values holds codes, such as the sleep stages 1, 2 and
# REM. With more, its words are mistakes among measurements.
_MOST_MIXED_CODES = 10
_LARGEST_NUMBER = np.finfo(np.float32).max
_USUAL_LEVEL_ROWS = 10  # beside a text in so many rows, one in a single row is odd
_SHOWN_VALUES = 5

# For each column of text, its values without regard to case and spaces.
Levels = Mapping[str, Sequence[str]]


def feature_columns(scans: Sequence[Scan]) -> tuple[str, ...]:
    """The keys of the features, which all tables share."""
    return table_scans(scans)[0].layout.features


def find_levels(scans: Sequence[Scan]) -> Levels:
    """The columns that hold text, each with its values. No outcome is looked at."""
    tables = _tables(scans)
    levels = {}
    for column in feature_columns(scans):
        if all((table[column] == "").all() for table in tables):
            raise UserError(f"data.features: {column} is empty in every row of {tables[0].origin}.")
        with suppress(UserError):
            for table in tables:
                table.numbers(column)
            continue
        values = sorted(set(_texts(tables, column)) - {""})
        number_share = np.mean([is_number(value) for value in values])
        if number_share == 1 or (number_share > 1 / 2 and len(values) > _MOST_MIXED_CODES):
            continue  # `encode` names the line that is no number
        if len(values) > MAX_LEVELS:
            raise UserError(
                f"data.features: {column} holds {len(values):,} different texts, such as "
                f"{values[0]!r}, and the limit is {MAX_LEVELS}. Give numbers, or fewer classes."
            )
        levels[column] = tuple(values)
    return levels


def encode(
    scans: Sequence[Scan], columns: Sequence[str], levels: Levels
) -> tuple[np.ndarray, list[str]]:
    """(trials, columns) in the order of the scans, and notes on what is missing or unknown."""
    tables = _tables(scans)
    by_origin = {}
    for table in tables:
        encoded = [_encode_column(table, column, levels.get(column)) for column in columns]
        by_origin[table.origin] = np.column_stack(encoded)
    x = np.vstack([by_origin[scan.table.origin][scan.positions] for scan in table_scans(scans)])
    return x, [*_notes_on_texts(tables, levels), *_notes_on_gaps(x, columns)]


def _encode_column(table: Table, column: str, levels: Sequence[str] | None) -> np.ndarray:
    if levels is None:
        numbers = table.numbers(column)
        return np.where(np.abs(numbers) < _LARGEST_NUMBER, numbers, np.nan)  # such as log(0)
    indices = {level: index for index, level in enumerate(levels)}
    return _texts([table], column).map(indices).to_numpy(float)


def _notes_on_texts(tables: Sequence[Table], levels: Levels) -> list[str]:
    notes = []
    for column, known in levels.items():
        counts = _texts(tables, column).value_counts().drop("", errors="ignore")
        new = sorted(set(counts.index) - set(known))
        lone = counts.index[counts == 1].difference(new)
        if len(lone) and counts.max() >= _USUAL_LEVEL_ROWS:
            notes.append(
                f"{column} is {listing(lone, _SHOWN_VALUES)} in only one row. "
                "If that is a misspelling, mend it: each text is a class of its own."
            )
        if new:
            notes.append(
                f"The model knows {column} as {listing(known, _SHOWN_VALUES)}, "
                f"so {listing(new, _SHOWN_VALUES)} counts as missing."
            )
    return notes


def _notes_on_gaps(x: np.ndarray, columns: Sequence[str]) -> list[str]:
    is_missing = np.isnan(x)
    is_partial = is_missing.any(axis=1) & ~is_missing.all(axis=1)
    if not is_partial.any():
        return []
    with_gaps = np.array(columns)[is_missing[is_partial].any(axis=0)]
    return [
        f"A feature is missing in {counted(int(is_partial.sum()), 'row')} "
        f"({listing(with_gaps, _SHOWN_VALUES)}). The training mean stands in for it."
    ]


def _texts(tables: Sequence[Table], column: str) -> pd.Series:
    """A column's cells, with one spelling for each value."""
    cells = pd.concat([table[column] for table in tables])
    return cells.map({value: canonical(value) for value in cells.unique()})


def _tables(scans: Sequence[Scan]) -> list[Table]:
    return list({scan.table.origin: scan.table for scan in table_scans(scans)}.values())
