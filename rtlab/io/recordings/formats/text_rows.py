"""Which rows of a signal in a text table are samples, and which were lost or filled in."""

from pathlib import Path

import numpy as np

from rtlab.errors import counted
from rtlab.io.recordings.clock import Span
from rtlab.io.recordings.formats.text_columns import (
    NO_MARKER,
)
from rtlab.io.recordings.formats.text_times import is_time_column
from rtlab.io.tables.table import Table


def without_cut_off_row(table: Table, signal_columns: list[str]) -> Table:
    """A program that is stopped may leave its last row with only some of its values."""
    last_rows = table.cells[[*signal_columns, *filter(is_time_column, table.columns)]].tail(2)
    n_values = (last_rows != "").sum(axis=1).to_numpy()
    has_signal = (last_rows[signal_columns].tail(1) != "").to_numpy().any()
    if has_signal and (np.diff(n_values) < 0).any():
        return table.where(np.arange(len(table)) < len(table) - 1)
    return table


def find_samples(table: Table, signal_columns: list[str], marker_columns: list[str]) -> np.ndarray:
    """Some apps give a marker a row of its own, which is no sample. Nor is an empty row."""
    has_signal = (table.cells[signal_columns] != "").any(axis=1)
    has_no_marker = table.cells[marker_columns].isin(NO_MARKER).all(axis=1)
    times = table.cells[list(filter(is_time_column, table.columns))]
    has_its_time = times.empty or (times != "").any(axis=1)
    return (has_signal | (has_no_marker & has_its_time)).to_numpy()


def spans_of_runs(samples: np.ndarray) -> list[Span]:
    """A span for each run of neighbours among rising samples."""
    runs = np.split(samples, np.flatnonzero(np.diff(samples) > 1) + 1)
    return [Span(int(run[0]), int(run[-1]) + 1) for run in runs if len(run)]


def filled_in_notes(n_filled_in: int, path: Path) -> list[str]:
    """A note if the device made up any samples."""
    if not n_filled_in:
        return []
    samples = counted(n_filled_in, "sample")
    return [f"{path} marks {samples} as lost and filled in. A window over one is dropped."]


def empty_row_notes(table: Table, has_clock: bool) -> list[str]:
    """Without timestamps or a counter, nothing tells whether an empty row is a lost sample."""
    steps = np.diff(table.cells.index)
    is_after_empty = steps > steps.min()  # some programs put an empty line after every row
    if has_clock or not is_after_empty.any():
        return []
    first_line = table.cells.index[is_after_empty.argmax()] + 1
    return [
        f"{table.origin} has empty rows, the first on line {first_line}, which are left out. If "
        "they are lost samples, write NaN in them, or later onsets from another file are wrong."
    ]
