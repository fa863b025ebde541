"""What the columns of a signal in a text table hold: electrodes, markers or timestamps."""

import re

import numpy as np
import pandas as pd

from rtlab.errors import UserError
from rtlab.recordings.channels import kind_of, standard_name, template
from rtlab.recordings.triggers import trigger_events
from rtlab.tables.table import Table, column_key

NO_MARKER = ("", "0")

# These patterns are for columns' keys.
_NUMBERED_ELECTRODE = re.compile(r"(eeg|exg|ch|chan|channel|e)_?(channel_?)?\d+(_?[(\[].*)?")
_OTHER_MARKER_COLUMNS = ("annotation", "label", "elements")  # besides the names of triggers
_ABOUT_A_MARKER = re.compile(r"index|date|duration|time|count")
_TIME = re.compile(
    r"(lsl_?|unix_?)?(time_?stamps?|times?|t|seconds)"
    r"(_?[(\[]?(s|sec|[muμn]s)[)\]]?|:\d+hz)?"  # perhaps with a unit or a rate
)
_IN_MS = re.compile(r"[_(\[]ms")

_MOST_BACKWARD_STEPS = 0.25  # as a share: the stamps of bursts may overlap
_LONGEST_SAMPLE_S = 0.1  # no EEG is sampled under 10 Hz
_MS_PER_S = 1e3
_US_PER_S = 1e6
_NS_PER_S = 1e9


def is_electrode(label: str) -> bool:
    """Whether a column is named after a 10-05 site, or numbered as in `EEG 1` or `Ch1`."""
    if standard_name(label) in template():
        return True
    return _NUMBERED_ELECTRODE.fullmatch(column_key(label)) is not None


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


def is_time_column(column: str) -> bool:
    """Whether a column's key is one of the usual names of timestamps."""
    return _TIME.fullmatch(column) is not None


def read_times_s(table: Table, sfreq: float | None) -> np.ndarray | None:
    """Each row's seconds since the first; None without timestamps in a clear unit.

    `sfreq` is the user's, and is needed only where the timestamps count samples.
    """
    time_columns = [column for column in table.columns if is_time_column(column)]
    if not time_columns:
        return None
    column = time_columns[0]
    stamps = _read_stamps(table, column)
    elapsed = stamps - stamps[0]

    if _IN_MS.search(column):
        return elapsed / _MS_PER_S
    if np.median(np.diff(elapsed)) == 1:  # it counts samples, or ms at 1000 Hz
        return elapsed / sfreq if sfreq else None
    return elapsed / _units_per_second(elapsed)


def _read_stamps(table: Table, column: str) -> np.ndarray:
    """Rising numbers in the column's own unit, or seconds if it gives times of day."""
    if table[column].str.contains(":").any():
        moments = pd.to_datetime(table[column], errors="coerce", format="mixed", utc=True)
        stamps = (moments - moments.min()).dt.total_seconds().to_numpy()
    else:
        stamps = table.numbers(column)

    unreadable_lines = table.cells.index[~np.isfinite(stamps)]
    if len(unreadable_lines):
        raise UserError(
            f"{table.origin}, line {unreadable_lines[0]}: {column} is no time. "
            "Mend or remove the line."
        )
    backward_share = np.mean(np.diff(stamps) < 0)
    if stamps[-1] <= stamps[0] or backward_share > _MOST_BACKWARD_STEPS:
        raise UserError(
            f"{table.origin}: {column} does not rise. "
            "Save the rows in order, with the times in full."
        )
    return stamps


def _units_per_second(elapsed: np.ndarray) -> float:
    """The first of s, ms, µs and ns in which the samples come fast enough to be EEG."""
    mean_step = elapsed[-1] / len(elapsed)
    for units_per_second in (1, _MS_PER_S, _US_PER_S):
        if mean_step / units_per_second <= _LONGEST_SAMPLE_S:
            return units_per_second
    return _NS_PER_S
