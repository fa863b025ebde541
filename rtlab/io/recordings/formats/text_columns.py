"""What the columns of a signal in a text table hold: electrodes, markers, counts or flags."""

import re

import numpy as np
import pandas as pd

from rtlab.errors import UserError
from rtlab.io.recordings.channels import is_electrode, kind_of
from rtlab.io.recordings.triggers import trigger_events
from rtlab.io.tables.table import Table

NO_MARKER = ("", "0")

# These patterns are for columns' keys.
_OTHER_MARKER_COLUMNS = ("annotation", "label", "elements")  # besides the names of triggers
_ABOUT_A_MARKER = re.compile(r"index|date|duration|time|count")
_COUNT_WORD = r"(index|idx|counter|count|number|num|nr|no|id)"
_COUNTERS = (  # the clearest first
    re.compile(rf"(eeg\.)?(counter|cnt)|(sample|packet|package)_?{_COUNT_WORD}|samples?"),
    re.compile(rf"(seq|sequence|frame|packet)(_?{_COUNT_WORD})?|index|idx|count"),
)
_VALID = re.compile(r"valid|validation_indicator")
_INTERPOLATED = re.compile(r"(eeg\.)?interpolated")


def find_signal_columns(table: Table) -> list[str]:
    """The keys of the columns of electrodes, those at the eyes and the mastoids included."""
    return [
        column
        for column in table.columns
        if is_electrode(table.labels[column]) or kind_of(column) in ("eog", "mastoid")
    ]


def find_marker_columns(table: Table) -> list[str]:
    """The keys of the columns that hold markers. A marker's type gives way to its value."""
    columns = [column for column in table.columns if _holds_markers(table, column)]
    if any("value" in column for column in columns):
        return [column for column in columns if "type" not in column]
    return columns


def _holds_markers(table: Table, column: str) -> bool:
    is_named_so = kind_of(column) == "stim" or column in _OTHER_MARKER_COLUMNS
    if not is_named_so or _ABOUT_A_MARKER.search(column):
        return False
    return not table[column].isin(NO_MARKER).all()


def find_markers(table: Table, column: str, stim_mask: int | None) -> list[tuple[int, str]]:
    """The (row from 0, name) of each marker that begins. Whole numbers are a trigger's codes."""
    cells = table[column]
    try:
        levels = np.nan_to_num(table.numbers(column))
    except UserError:  # the markers are words
        return _where_values_begin(cells, ~cells.isin(NO_MARKER).to_numpy())
    if (levels == levels.round()).all():
        return [(row, str(code)) for row, code in trigger_events(levels, stim_mask)]
    return _where_values_begin(cells, levels != 0)


def _where_values_begin(cells: pd.Series, is_marker: np.ndarray) -> list[tuple[int, str]]:
    is_new = (cells != cells.shift(fill_value="")).to_numpy()
    rows = np.flatnonzero(is_marker & is_new)
    return list(zip(rows.tolist(), cells.iloc[rows], strict=True))


def find_counter_column(table: Table) -> str | None:
    """The key of the column in which the device counts its samples."""
    columns = (key for name in _COUNTERS for key in table.columns if name.fullmatch(key))
    return next(columns, None)


def is_flag_column(column: str) -> bool:
    """Whether a column tells which samples were really received."""
    return bool(_VALID.fullmatch(column) or _INTERPOLATED.fullmatch(column))


def find_filled_in(table: Table) -> np.ndarray:
    """For each row, whether the device made it up in place of a lost sample."""
    is_filled_in = np.zeros(len(table), bool)
    for column in filter(is_flag_column, table.columns):
        flags = numbers_or_nan(table, column)
        is_flagged = flags == 0 if _VALID.fullmatch(column) else flags > 0
        if not is_flagged.all():  # else the column is not in use
            is_filled_in |= is_flagged
    return is_filled_in


def numbers_or_nan(table: Table, column: str) -> np.ndarray:
    """A column that may only share its name with a counter or a flag: all NaN if it has words."""
    try:
        return table.numbers(column)
    except UserError:
        return np.full(len(table), np.nan)
