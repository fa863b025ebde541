"""The columns of a log that may hold each trial's time, in whichever unit."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtlab.errors import UserError
from rtlab.io.logs.alignment import FEWEST_PAIRS
from rtlab.io.tables.table import Table

_LEAST_RISING_SHARE = 0.9  # a clock may start anew with each block
_RESTART_IN_INTERVALS = 100.5  # stands for the unknown time between two such blocks
_DECIMAL_UNIT_RATIO = 1.5  # how far the usual intervals of log and markers may differ
_SAME_UNIT_RATIO = 1.01
_PATTERN_INTERVALS = 4
_MOST_PATTERNS = 200
_TIME_OF_DAY = re.compile(r"(?:^|[ T_])(\d{1,2})[:h](\d\d)[:.](\d\d(?:[.,]\d+)?)")
_STIMULUS_WORD = re.compile(r"stim|target|probe|onset")
_OTHER_MOMENT_WORD = re.compile(
    r"fix|cue|(?<![a-z])i[ts]i|feedback|blank|trial|stop|(?<![a-z])end|offset|finish"
)


@dataclass(frozen=True)
class LogClock:
    """One reading of a column as the times of the trials."""

    column: str
    rows: np.ndarray  # the positions of the rows that have a time
    times_s: np.ndarray  # of those rows, rising
    has_decimal_unit: bool  # such as s, ms or µs, and not frames or samples
    is_stimulus_time: bool  # by its name; another may tell when a trial began or ended


def numeric_columns(log: Table) -> dict[str, np.ndarray]:
    """Each column of numbers or times of day that varies, as floats; the latter in seconds."""
    columns = {}
    for column in log.columns:
        if log[column].nunique() <= 1:
            continue
        try:
            values = log.numbers(column)
        except UserError:
            values = _seconds_of_day(log[column])
        if np.isfinite(values).sum() >= FEWEST_PAIRS:
            columns[column] = np.where(np.isfinite(values), values, np.nan)
    return columns


def _seconds_of_day(cells: pd.Series) -> np.ndarray:
    parts = cells.str.replace(",", ".").str.extract(_TIME_OF_DAY)
    return parts.apply(pd.to_numeric, errors="coerce").to_numpy(float) @ [3600, 60, 1]


def log_clocks(
    log: Table, rt_column: str, rt_s: np.ndarray, markers_s: np.ndarray
) -> Iterator[LogClock]:
    """Each rising column in each likely unit: as it is, and less the RT, as for a key's time."""
    for column, values in numeric_columns(log).items():
        has_time = values > 0  # programs write 0 or -1 for what did not happen
        has_time[0] = np.isfinite(values[0]) and (values[0] != 0 or has_time[1:].all())
        rows = np.flatnonzero(has_time)
        steps = np.diff(values[rows])
        if len(rows) < FEWEST_PAIRS or np.mean(steps > 0) < _LEAST_RISING_SHARE:
            continue
        if np.median(steps) == 1:
            continue  # it counts the trials
        is_named = _names_the_stimulus(column, rt_column)
        for unit_s, is_decimal in _units_s(steps[steps > 0], np.diff(markers_s)):
            times_s = (values[rows] - values[rows[0]]) * unit_s
            yield LogClock(column, rows, _rising(times_s), is_decimal, is_named)
            is_answered = np.isfinite(rt_s[rows])
            if is_decimal and is_answered.sum() >= FEWEST_PAIRS:
                onsets_s = _rising((times_s - rt_s[rows])[is_answered])
                yield LogClock(column, rows[is_answered], onsets_s, is_decimal, is_named)


def _names_the_stimulus(column: str, rt_column: str) -> bool:
    """As `stim_onset` does, or `Face.RTTime` beside `Face.RT`."""
    if _OTHER_MOMENT_WORD.search(column):
        return False
    owner, dot, _ = rt_column.rpartition(".")
    is_of_the_rts_owner = bool(dot) and column.startswith(owner + dot)
    return is_of_the_rts_owner or bool(_STIMULUS_WORD.search(column))


def _units_s(steps: np.ndarray, intervals_s: np.ndarray) -> list[tuple[float, bool]]:
    """What a unit of the column may be in seconds, and whether that is a power of ten."""
    rough_s = np.median(intervals_s) / np.median(steps)
    decimal_s = 10.0 ** np.round(np.log10(rough_s))
    units = []
    if _ratio(rough_s, decimal_s) < _DECIMAL_UNIT_RATIO:
        units.append((decimal_s, True))
    matched_s = _unit_by_patterns(steps, intervals_s)
    if _ratio(matched_s, decimal_s) > _SAME_UNIT_RATIO:
        units.append((matched_s, False))
    return units


def _unit_by_patterns(steps: np.ndarray, intervals_s: np.ndarray) -> float:
    """Compare runs of intervals that have the same proportions in the log and in the markers."""
    logged = np.lib.stride_tricks.sliding_window_view(steps, _PATTERN_INTERVALS)[:_MOST_PATTERNS]
    marked = np.lib.stride_tricks.sliding_window_view(intervals_s, _PATTERN_INTERVALS)
    marked = marked[:_MOST_PATTERNS]
    log_ratios = np.log(marked[:, None] / logged[None, :])
    most_alike = log_ratios.std(axis=2).argmin(axis=1)
    return float(np.exp(np.median(log_ratios[np.arange(len(marked)), most_alike].mean(axis=1))))


def _ratio(one: float, other: float) -> float:
    return max(one / other, other / one)


def _rising(times_s: np.ndarray) -> np.ndarray:
    """Where the clock starts anew, go on after a pause."""
    steps_s = np.diff(times_s)
    pause_s = _RESTART_IN_INTERVALS * max(np.median(np.abs(steps_s)), 1)
    return np.concatenate([[0], np.cumsum(np.where(steps_s > 0, steps_s, pause_s))])
