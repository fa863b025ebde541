"""Trials with no response, for which a program wrote its deadline as the RT."""

import re

import numpy as np

from rtlab.io.tables.table import Table

_RESPONSE_COLUMN = re.compile(r"resp|key|button|answer|choice|press")
_NO_RESPONSE = r"|no[ _-]?(resp(onse)?|answer|key)|time[d _-]*out|miss(ed)?|too[ _-]?(slow|late)"
_EARLY_MS = 2  # by which a clock may round a deadline down
_LATE_MS = 35  # a program notices the deadline within two frames
_DEADLINE_STEP_MS = 50  # deadlines are round
_TAIL_MS = 100  # below the deadline, where true RTs show how many may be at it
_SMALLEST_PILE = 3
_PILE_RATIO = 3
_FEWEST_OTHER_RTS = 5  # distinct ones; with fewer, the RTs are coarse and all values pile up


def find_timeouts(table: Table, rt_ms: np.ndarray) -> np.ndarray:
    """For each row, whether its RT is the deadline. At least one RT must be known.

    Such RTs are the longest. Either their rows have no response, or they pile up at one value.
    """
    for column in filter(_RESPONSE_COLUMN.search, table.columns):
        is_unanswered = table[column].str.fullmatch(_NO_RESPONSE, case=False).to_numpy(bool)
        is_timeout = is_unanswered & np.isfinite(rt_ms)
        is_answered = ~is_unanswered & np.isfinite(rt_ms)
        if is_timeout.any() and is_answered.any():
            are_longest = rt_ms[is_timeout].min() >= np.nanmax(rt_ms) - _LATE_MS
            if are_longest:
                return is_timeout
    return _pile_at_the_top(rt_ms)


def _pile_at_the_top(rt_ms: np.ndarray) -> np.ndarray:
    longest_ms = np.nanmax(rt_ms)
    values_ms, counts = np.unique(rt_ms[rt_ms < longest_ms], return_counts=True)
    if len(values_ms) < _FEWEST_OTHER_RTS:
        return np.zeros(len(rt_ms), bool)

    deadline_ms = (longest_ms + _EARLY_MS) // _DEADLINE_STEP_MS * _DEADLINE_STEP_MS
    is_at_deadline = rt_ms >= deadline_ms - _EARLY_MS
    n_just_below = np.sum(rt_ms >= deadline_ms - _TAIL_MS) - is_at_deadline.sum()
    is_round = longest_ms - deadline_ms <= _LATE_MS / 2
    if is_round and is_at_deadline.sum() >= _SMALLEST_PILE + 2 * n_just_below:
        return is_at_deadline

    is_longest = rt_ms == longest_ms
    stands_out = is_longest.sum() >= _PILE_RATIO * counts[-2 * _FEWEST_OTHER_RTS :].max()
    is_round_twice = is_round and is_longest.sum() > 1 and n_just_below == 0
    return is_longest & (stands_out or is_round_twice)
