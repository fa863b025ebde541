"""Trials with no response, for which a program logged its deadline or sent a response code."""

import re

import numpy as np

from rtlab.io.tables.table import Table

_RESPONSE_COLUMN = re.compile(r"resp|key|button|answer|choice|press")
_NO_RESPONSE = r"|no[ _-]?(resp(onse)?|answer|key)|time[d _-]*out|miss(ed)?|too[ _-]?(slow|late)"
_EARLY_MS = 2  # by which a clock may round a deadline down
_LATE_MS = 35  # a program notices the deadline within two frames
_DEADLINE_STEP_MS = 50  # deadlines are round
_TAIL_MS = 100  # below the deadline, where true RTs show how many may be at it
_FEWEST_TIMEOUTS = 3
_TIE_RATIO = 3
_FEWEST_OTHER_RTS = 5  # distinct ones; with fewer, the RTs are coarse and all values repeat
_DISTINCT_MS = 10

_CLUSTER_WIDTHS_MS = (2, 8, 18, _LATE_MS)
_ALLOWED_DENSITY_RATIO = 2
_MOST_BEYOND_A_CLUSTER = 0.1  # as a share of its size: a program is sometimes held up
_CLUSTER_P_VALUE = 1e-3


def without_timeouts(
    rt_ms: np.ndarray, source: str, log: Table | None = None
) -> tuple[np.ndarray, tuple[str, ...]]:
    """The RTs with NaN for each timeout, and a note if there are any.

    Timeouts are the longest RTs. Either their rows of the `log` have no response, or they cluster
    at one value. `source` says where the RTs are from, such as "in rt".
    """
    if np.isnan(rt_ms).all():
        return rt_ms, ()
    is_timeout = _unanswered_rows(log, rt_ms) if log is not None else np.zeros(len(rt_ms), bool)
    if not is_timeout.any():
        is_timeout = _at_a_round_deadline(rt_ms)
    if not is_timeout.any() and log is not None:  # times of markers are rounded to samples, and tie
        is_timeout = _tied_for_longest(rt_ms)
    if not is_timeout.any():
        is_timeout = _in_a_cluster_at_the_top(rt_ms)
    if not is_timeout.any():
        return rt_ms, ()
    deadline_ms = round(np.median(rt_ms[is_timeout]), -1)
    note = (
        f"RTs {source} at the deadline, about {deadline_ms:.0f} ms, "
        "are timeouts and count as no response."
    )
    return np.where(is_timeout, np.nan, rt_ms), (note,)


def _unanswered_rows(log: Table, rt_ms: np.ndarray) -> np.ndarray:
    """The rows that have an RT but no key, if theirs are the longest RTs."""
    for column in filter(_RESPONSE_COLUMN.search, log.columns):
        is_unanswered = log[column].str.fullmatch(_NO_RESPONSE, case=False).to_numpy(bool)
        is_timeout = is_unanswered & np.isfinite(rt_ms)
        is_answered = ~is_unanswered & np.isfinite(rt_ms)
        if is_timeout.any() and is_answered.any():
            are_longest = rt_ms[is_timeout].min() >= np.nanmax(rt_ms) - _LATE_MS
            if are_longest:
                return is_timeout
    return np.zeros(len(rt_ms), bool)


def _round_deadline(rt_ms: np.ndarray) -> tuple[np.ndarray, int]:
    """The RTs at a round value that the longest barely passes, and how many lie just below it."""
    longest_ms = np.nanmax(rt_ms)
    deadline_ms = (longest_ms + _EARLY_MS) // _DEADLINE_STEP_MS * _DEADLINE_STEP_MS
    is_at_deadline = (rt_ms >= deadline_ms - _EARLY_MS) & (longest_ms - deadline_ms <= _LATE_MS / 2)
    return is_at_deadline, int(np.sum(rt_ms >= deadline_ms - _TAIL_MS) - is_at_deadline.sum())


def _at_a_round_deadline(rt_ms: np.ndarray) -> np.ndarray:
    is_at_deadline, n_just_below = _round_deadline(rt_ms)
    is_cluster = is_at_deadline.sum() >= _FEWEST_TIMEOUTS + 2 * n_just_below
    return is_at_deadline & is_cluster & _has_other_rts(rt_ms, np.nanmax(rt_ms))


def _tied_for_longest(rt_ms: np.ndarray) -> np.ndarray:
    """The longest value, if it is far commoner than others, or is round, isolated and repeated."""
    longest_ms = np.nanmax(rt_ms)
    if not _has_other_rts(rt_ms, longest_ms):
        return np.zeros(len(rt_ms), bool)
    _, counts = np.unique(rt_ms[rt_ms < longest_ms], return_counts=True)
    is_longest = rt_ms == longest_ms
    stands_out = is_longest.sum() >= _TIE_RATIO * counts[-2 * _FEWEST_OTHER_RTS :].max()
    is_at_deadline, n_just_below = _round_deadline(rt_ms)
    is_round_twice = is_at_deadline.any() and is_longest.sum() > 1 and n_just_below == 0
    return is_longest & (stands_out or is_round_twice)


def _in_a_cluster_at_the_top(rt_ms: np.ndarray) -> np.ndarray:
    """The RTs in a narrow interval at the top, if it is much denser than the interval below it.

    This finds a deadline that is not round, or that jitters. The density of true RTs falls towards
    the longest. The null hypothesis allows it to double, and is tested by a one-sided binomial test
    of the count in the interval against that in the `_TAIL_MS` below.
    """
    from scipy.special import bdtrc

    sorted_ms = np.sort(rt_ms[np.isfinite(rt_ms)])
    starts_ms = np.unique(sorted_ms)
    if len(starts_ms) <= _FEWEST_OTHER_RTS:
        return np.zeros(len(rt_ms), bool)
    resolution_ms = np.median(np.diff(starts_ms))
    starts_ms, widths_ms = np.meshgrid(starts_ms[_FEWEST_OTHER_RTS:], _CLUSTER_WIDTHS_MS)
    firsts = np.searchsorted(sorted_ms, starts_ms)
    stops = np.searchsorted(sorted_ms, starts_ms + widths_ms, "right")
    n_within = stops - firsts
    tail_ms = max(_TAIL_MS, 2 * resolution_ms)
    n_below = firsts - np.searchsorted(sorted_ms, starts_ms - tail_ms)

    weights = _ALLOWED_DENSITY_RATIO * (widths_ms + resolution_ms)
    p_values = bdtrc(n_within - 1, n_within + n_below, weights / (weights + tail_ms))
    is_at_the_top = len(sorted_ms) - stops <= _MOST_BEYOND_A_CLUSTER * n_within
    is_at_the_top &= starts_ms - tail_ms > sorted_ms[0]  # else all RTs may be close together
    best = np.where(is_at_the_top, p_values, 1).argmin()
    is_cluster = is_at_the_top.flat[best] and p_values.flat[best] < _CLUSTER_P_VALUE
    start_ms = starts_ms.flat[best]
    is_cluster &= _has_other_rts(rt_ms, start_ms)
    return (rt_ms >= start_ms) & (rt_ms <= start_ms + _LATE_MS) & is_cluster


def _has_other_rts(rt_ms: np.ndarray, below_ms: float) -> bool:
    return len(np.unique(rt_ms[rt_ms < below_ms - _EARLY_MS] // _DISTINCT_MS)) >= _FEWEST_OTHER_RTS
