"""Alignment checks: whether a log's rows, paired in order, belong to the stimuli.

A check compares something that both the log and the markers record: a condition, a key press or a
duration. It shows a shift where a run of stimuli agrees with neighbouring rows and not their own.
The intervals between the stimuli can also show that a marker is spurious or was lost.
"""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from rtlab.io.logs.alignment import FEWEST_PAIRS, nearest
from rtlab.io.logs.log_times import numeric_columns
from rtlab.io.tables.table import Table

_LAGS = (0, -1, 1, -2, 2)  # of the row behind or ahead of its stimulus
_AGREEMENT_S = 0.025  # a frame and a sample
_UNITS_S = (1, 0.001)  # in which a log may hold a duration
_TRIALS_A_CONDITION = 4  # with fewer, any column would seem to tell the codes
_MOST_RUNS = 3
_MOST_MISMATCH_SHARE = 0.2  # of a check that is usable, once its shifts are undone
_LEAST_INFORMATIVE_SHARE = 0.15  # of the stimuli that would disagree with a neighbour's row
_EXTRA_LOG_ODDS = 2  # asked of a shift, since a log has many columns

_FEWEST_INTERVALS = 12  # to tell what is usual
_USUAL_PERCENTILES = (10, 90)
_JITTER_S = 0.03  # two frames
_SHORT_RATIO = 0.8  # of the shortest usual interval
_REGULAR_SPREAD = 0.15  # of the shortest usual interval
# More odd intervals than these belong to the design.
_MOST_ODD = 4
_MOST_ODD_SHARE = 0.02


@dataclass(frozen=True)
class MarkedStimuli:
    """Each array but `other_events_s` has a value a stimulus. Times are the recording's."""

    onsets_s: np.ndarray
    intervals_s: np.ndarray  # to the next stimulus; NaN for the last, and across a break
    wait_s: np.ndarray  # since the start marker; NaN for none
    codes: np.ndarray  # the markers' names
    other_events_s: np.ndarray  # every marker that is no stimulus, sorted; responses among them
    is_epoched: bool = False  # then the time between two stimuli is unknown
    epochs_kept: Sequence[bool] | None = None  # as in `Recording`
    rt_s: np.ndarray | None = None  # by `data.response`, where no column of the log gives the RTs

    def __len__(self) -> int:
        return len(self.onsets_s)


@dataclass(frozen=True)
class AlignmentCheck:
    """One comparison of a log with the markers."""

    name: str  # what is compared, as a message names it
    # (lags, stimuli): whether the stimulus disagrees with the row at each of _LAGS. There is one
    # such array for each lag, in which the rule of agreement was learned at that lag.
    mismatches: list[np.ndarray]
    may_lag: bool = False  # a row may well hold the duration that follows or precedes its trial

    @property
    def n_mismatches(self) -> int:
        """How many stimuli disagree with their own row."""
        return int(self.mismatches[0][0].sum())

    @property
    def confirms(self) -> bool:
        """Whether all agree with their own rows, and many would not with a neighbour's."""
        informative_share = min(self.mismatches[lag][lag].mean() for lag in (1, 2))
        return self.n_mismatches == 0 and informative_share >= _LEAST_INFORMATIVE_SHARE

    def shifted_run(self) -> range | None:
        """The stimuli that belong to neighbouring rows, if that is unlikely to be random.

        The evidence is how many fewer ways there are to place the mismatches once the shifts are
        undone. It must outweigh the number of ways to choose those shifts.
        """
        n_stimuli = self.mismatches[0].shape[1]
        log_choices = math.log(2 * n_stimuli**2)
        n_unshifted = self.n_mismatches
        if self.may_lag:
            n_unshifted = min(
                mismatches[lag].sum() for lag, mismatches in enumerate(self.mismatches)
            )
        for mismatches in self.mismatches:
            left = mismatches[0].copy()
            runs = []
            for _ in range(_MOST_RUNS):
                lag, run = _best_run(left.astype(int) - mismatches)
                left[run] = mismatches[lag, run]
                runs.append(run)
                evidence = _log_ways(n_stimuli, n_unshifted) - _log_ways(n_stimuli, left.sum())
                is_explained = left.mean() <= _MOST_MISMATCH_SHARE
                if is_explained and evidence > len(runs) * log_choices + _EXTRA_LOG_ODDS:
                    return runs[0]
        return None


def _best_run(gains: np.ndarray) -> tuple[int, range]:
    """The row of (lags, stimuli) and the run within it that have the largest sum."""
    totals = np.cumsum(np.pad(gains, ((0, 0), (1, 0))), axis=1)
    rises = totals - np.minimum.accumulate(totals, axis=1)
    lag, stop = np.unravel_index(rises.argmax(), rises.shape)
    start = stop - totals[lag, stop::-1].argmin()
    return int(lag), range(start, stop)


def _log_ways(n_stimuli: int, n_mismatches: int) -> float:
    n_mismatches = min(n_mismatches, n_stimuli // 2)
    n_fits = n_stimuli - n_mismatches
    return math.lgamma(n_stimuli + 1) - math.lgamma(n_mismatches + 1) - math.lgamma(n_fits + 1)


def alignment_checks(log: Table, rt_s: np.ndarray, marked: MarkedStimuli) -> list[AlignmentCheck]:
    """Every comparison that can be made. Row k of `log` and of `rt_s` is given to stimulus k."""
    if len(marked) < FEWEST_PAIRS:
        return []
    return [
        *_of_conditions(log, marked),
        *_of_presses(rt_s, marked),
        *_of_marked_rts(log, marked),
        *_of_durations(log, rt_s, marked),
    ]


def offsets_by_codes(log: Table, marked: MarkedStimuli) -> Iterator[int]:
    """Each row of a longer log from which on a column and the codes determine each other."""
    codes, names = pd.factorize(marked.codes)
    if len(names) <= 1 or len(log) <= len(marked):
        return
    for column in log.columns:
        conditions, values = pd.factorize(log[column])
        if not 1 < len(values) <= len(marked) / _TRIALS_A_CONDITION:
            continue
        for offset, run in enumerate(sliding_window_view(conditions, len(marked))):
            n_conditions = len(np.unique(run))
            n_pairs = len(np.unique(run * len(names) + codes))
            if n_conditions > 1 and n_pairs == max(n_conditions, len(names)):
                yield offset


def _lagged(values: np.ndarray) -> np.ndarray:
    """(lags, stimuli): the value of the row at each lag, and NaN beyond the log's ends."""
    reach = max(_LAGS)
    padded = np.pad(values.astype(float), reach, constant_values=np.nan)
    return np.array([padded[reach + lag :][: len(values)] for lag in _LAGS])


def _learned_check(name: str, mismatches_learned_at: Callable[[int], np.ndarray]) -> AlignmentCheck:
    return AlignmentCheck(name, [mismatches_learned_at(lag) for lag in range(len(_LAGS))])


def _of_conditions(log: Table, marked: MarkedStimuli) -> Iterator[AlignmentCheck]:
    """A column that holds the codes, or whose values tell the codes, or that the codes tell."""
    codes, names = pd.factorize(marked.codes)
    if len(names) <= 1:
        return
    most_conditions = len(marked) / _TRIALS_A_CONDITION
    marked_codes = np.tile(codes.astype(float), (len(_LAGS), 1))
    code_of_name = {_bare(name): code for code, name in enumerate(names)}
    for column in log.columns:
        conditions, values = pd.factorize(log[column].mask(log[column] == ""))
        if len(values) <= 1:
            continue
        name = f"its column {column} and the markers' codes"
        logged = _lagged(np.where(conditions < 0, np.nan, conditions))
        if len(values) <= most_conditions:
            yield _learned_check(name, partial(_mismatches_of_mapping, logged, marked_codes))
        if len(names) <= most_conditions:
            yield _learned_check(name, partial(_mismatches_of_mapping, marked_codes, logged))
        spelled = np.array([code_of_name.get(_bare(cell), np.nan) for cell in log[column]])
        if len(names) > most_conditions and np.isfinite(spelled).mean() > 1 - _MOST_MISMATCH_SHARE:
            yield AlignmentCheck(name, [np.abs(_lagged(spelled) - codes) > 0] * len(_LAGS))


def _bare(name: str) -> str:
    """`Stimulus/S 12` as `12`."""
    return re.sub(r"^(.*/)?(s *(?=\d))?0*", "", name.casefold())


def _mismatches_of_mapping(causes: np.ndarray, effects: np.ndarray, lag: int) -> np.ndarray:
    """Where an effect is not the one that its cause has most often at `lag`."""
    pairs = pd.DataFrame({"cause": causes[lag], "effect": effects[lag]})
    counts = pairs.value_counts().reset_index().drop_duplicates("cause")
    usual = counts.set_index("cause")["effect"]
    expected = usual.reindex(causes.ravel()).to_numpy().reshape(causes.shape)
    is_known = np.isfinite(causes) & np.isfinite(effects)
    if is_known[0].mean() < 1 / 2:
        return np.ones_like(is_known)
    return is_known & (expected != effects)


def _of_presses(rt_s: np.ndarray, marked: MarkedStimuli) -> Iterator[AlignmentCheck]:
    """A marker at each logged RT, whether or not `data.response` names it."""
    if len(marked.other_events_s):
        presses_s = marked.onsets_s + _lagged(rt_s)
        misses_s = marked.other_events_s[nearest(marked.other_events_s, presses_s)] - presses_s
        yield from _of_constant("its RTs and the response markers", misses_s)


def _of_marked_rts(log: Table, marked: MarkedStimuli) -> Iterator[AlignmentCheck]:
    """A column that holds the markers' RTs, though `data.rt_column` does not name it."""
    if marked.rt_s is None:
        return
    for column, values in numeric_columns(log).items():
        for unit_s in _UNITS_S:
            name = f"its column {column} and the response markers"
            yield from _of_constant(name, marked.rt_s - _lagged(values * unit_s))


def _of_durations(log: Table, rt_s: np.ndarray, marked: MarkedStimuli) -> Iterator[AlignmentCheck]:
    """Durations that make up the time between two markers, with the RT or without."""
    after_s = marked.intervals_s
    before_s = np.roll(after_s, 1)
    intervals = "the intervals between the markers"
    yield from _of_constant(f"its RTs and {intervals}", after_s - _lagged(rt_s))
    for column, values in numeric_columns(log).items():
        for unit_s in _UNITS_S:
            logged_s = values * unit_s
            name = f"its column {column} and {intervals}"
            for marked_s, durations_s in (
                (marked.wait_s, logged_s),
                (after_s, logged_s),
                (after_s, logged_s + rt_s),
                (after_s, np.diff(logged_s, append=np.nan)),
                (before_s, logged_s),
                (before_s, logged_s + np.append(np.nan, rt_s[:-1])),
            ):
                yield from _of_constant(name, marked_s - _lagged(durations_s), may_lag=True)


def _of_constant(
    name: str, differences_s: np.ndarray, may_lag: bool = False
) -> Iterator[AlignmentCheck]:
    """A check, if (lags, stimuli) differences are mostly the same at one lag or another."""
    if np.isfinite(differences_s).sum(axis=1).min() < FEWEST_PAIRS:
        return
    mismatches = [np.abs(differences_s - _commonest(row)) > _AGREEMENT_S for row in differences_s]
    if any(mismatch.all(axis=0).mean() <= _MOST_MISMATCH_SHARE for mismatch in mismatches):
        yield AlignmentCheck(name, mismatches, may_lag)


def _commonest(values_s: np.ndarray) -> float:
    """The middle of the densest cluster."""
    known_s = np.sort(values_s[np.isfinite(values_s)])
    stops = np.searchsorted(known_s, known_s + _AGREEMENT_S, "right")
    first = np.argmax(stops - np.arange(len(known_s)))
    return float(known_s[(first + stops[first]) // 2])


def odd_interval(marked: MarkedStimuli, rt_s: np.ndarray) -> str | None:
    """The first sign of a stray or lost marker, in words. A long rest is no such sign."""
    intervals_s = marked.intervals_s
    if np.isfinite(intervals_s).sum() < _FEWEST_INTERVALS:
        return None
    shortest_s, longest_s = np.nanpercentile(intervals_s, _USUAL_PERCENTILES)
    spread_s = longest_s - shortest_s

    # A stray marker splits a usual interval. Where intervals vary widely, any two may add up
    # to a usual one, and only an RT that does not fit can show it.
    with_neighbour_s = intervals_s + np.fmin(np.roll(intervals_s, 1), np.roll(intervals_s, -1))
    is_part = (with_neighbour_s < longest_s + spread_s / 4 + _JITTER_S) & (spread_s < shortest_s)
    is_short = intervals_s < _SHORT_RATIO * shortest_s
    is_split = is_short & (is_part | (rt_s > intervals_s))
    is_regular = spread_s < _REGULAR_SPREAD * shortest_s
    is_twice_as_long = np.abs(intervals_s - shortest_s - longest_s) < 2 * spread_s + _JITTER_S
    is_doubled = is_regular & is_twice_as_long & _is_off_the_blocks(is_twice_as_long)

    most_odd = max(_MOST_ODD, _MOST_ODD_SHARE * len(marked))
    for is_odd, cause in ((is_split, "stray"), (is_doubled, "lost")):
        if 0 < is_odd.sum() <= most_odd:
            first = int(is_odd.argmax())
            return (
                f"stimuli {first + 1} and {first + 2} (at {marked.onsets_s[first]:.1f} s) are "
                f"{intervals_s[first]:.2f} s apart, where most are {shortest_s:.2f} to "
                f"{longest_s:.2f} s, as a {cause} marker would leave them"
            )
    return None


def _is_off_the_blocks(is_long: np.ndarray) -> bool:
    """False if the long intervals divide the stimuli into blocks of one size, as rests do."""
    block_sizes = np.diff([-1, *np.flatnonzero(is_long), len(is_long) - 1])
    return len(set(block_sizes)) > 1
