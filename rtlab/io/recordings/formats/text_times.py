"""The timestamps of a signal in a text table, and their unit."""

import re

import numpy as np
import pandas as pd

from rtlab.errors import BrokenFileError
from rtlab.io.tables.numbers import parse_numbers
from rtlab.io.tables.table import Table, column_key

_TIME = re.compile(  # for a column's key
    r"(lsl_?|unix_?)?(time_?stamps?|times?|t|date_?time|(?P<bare>seconds))"
    r"(_?[(\[]?(?P<unit>s|secs?|seconds|[muμn]s)[)\]]?|:\d+hz)?"  # perhaps with a unit or a rate
)
_UNITS_PER_S = {
    **dict.fromkeys(["s", "sec", "secs", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "milliseconds"], 1e3),
    **dict.fromkeys(["us", "μs", "microseconds"], 1e6),
    "ns": 1e9,
}
_GUESSED_UNITS_PER_S = (1, 1e3, 1e6, 1e9)
_TIME_OF_DAY = r"\d{1,2}:\d\d:\d\d(\.\d+)?"
_DAY_S = 86_400

_UNIX_TIMES_S = (1.2e9, 2.2e9)  # the years 2008 to 2039
_LONGEST_UNIX_STEP_S = 60  # a number that rises faster counts something else
_LONGEST_SAMPLE_S = 0.1  # no EEG is sampled under 10 Hz
_NEAR_ONE = 0.01  # steps of about 1 may be samples, ms at 1000 Hz, or a row a second
_MOST_ROWS_IN_A_STEP = 1024  # that outlast any burst


def is_time_column(column: str) -> bool:
    """Whether a column's key is one of the usual names of timestamps."""
    return _TIME.fullmatch(column) is not None


def read_times_s(table: Table, is_sample: np.ndarray, sfreq: float | None) -> np.ndarray | None:
    """Each row's timestamp in seconds; None without timestamps in a clear unit.

    `sfreq` is the user's or the device's. It tells how long a step of 1 is.
    """
    match = next(filter(None, map(_TIME.fullmatch, table.columns)), None)
    if match is None:
        return None
    column = match[0]
    cells = table[column]
    is_untimed_marker = (cells == "") & ~is_sample
    cells = cells.mask(is_untimed_marker).bfill().ffill()
    is_calendar = cells.str.contains(":").any()
    stamps = _calendar_s(cells) if is_calendar else parse_numbers(cells, table.origin)
    unreadable_lines = table.cells.index[~np.isfinite(stamps)]
    if len(unreadable_lines):
        raise BrokenFileError(
            f"{table.origin}, line {unreadable_lines[0]}: {column} is no time. "
            "Mend or remove the line."
        )

    if sfreq and not stamps.any():  # as converters fill the column
        return None
    if is_calendar:
        return stamps
    unit = match["unit"] or match["bare"] or column_key(table.units.get(column, ""))
    if unit in _UNITS_PER_S:
        return stamps / _UNITS_PER_S[unit]
    units_per_s = _units_per_s(stamps[is_sample], sfreq)
    return stamps / units_per_s if units_per_s else None


def _calendar_s(cells: pd.Series) -> np.ndarray:
    """Dates or times of day as seconds since the earliest; NaN for what is neither."""
    cells = cells.str.replace(r"(?<=:\d\d)[,:](?=\d{3,}$)", ".", regex=True)
    if cells.str.fullmatch(_TIME_OF_DAY).all():
        seconds = pd.to_timedelta(cells, errors="coerce").dt.total_seconds().to_numpy()
        return np.unwrap(seconds, period=_DAY_S)  # past midnight
    moments = pd.to_datetime(cells, errors="coerce", format="mixed", utc=True)
    return (moments - moments.min()).dt.total_seconds().to_numpy()


def _units_per_s(stamps: np.ndarray, sfreq: float | None) -> float | None:
    """The unit in which they are Unix times; else the first in which they are fast enough."""
    rows = int(np.clip(len(stamps) // 8, 1, _MOST_ROWS_IN_A_STEP))
    step = max(np.median(np.diff(stamps)), np.median(stamps[rows:] - stamps[:-rows]) / rows)
    earliest_s, latest_s = _UNIX_TIMES_S
    for units_per_s in _GUESSED_UNITS_PER_S:
        is_unix_time = earliest_s < np.median(stamps) / units_per_s < latest_s
        if is_unix_time and step / units_per_s <= _LONGEST_UNIX_STEP_S:
            return units_per_s

    if np.median(np.diff(stamps)) == 1 or abs(step - 1) < _NEAR_ONE:
        return _units_if_steps_of_one(stamps, step, sfreq)
    for units_per_s in _GUESSED_UNITS_PER_S:
        if step / units_per_s <= _LONGEST_SAMPLE_S * (1 + _NEAR_ONE):
            return units_per_s
    return None


def _units_if_steps_of_one(stamps: np.ndarray, step: float, sfreq: float | None) -> float | None:
    if sfreq is None:
        return None
    if abs(step * sfreq / _UNITS_PER_S["ms"] - 1) < _NEAR_ONE:
        return _UNITS_PER_S["ms"]
    count_samples = (stamps == stamps.round()).all()
    return sfreq if count_samples else 1
