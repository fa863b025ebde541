"""What, other than its times, can show that a log's rows are on the wrong stimuli.

A witness is something that log and markers both know: a condition, a key's press, a duration.
It shows a shift where, for a run of stimuli, it agrees with a neighbouring row and not their own.
"""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from rtlab.io.logs.alignment import FEWEST_PAIRS, nearest
from rtlab.io.logs.log_times import numeric_columns
from rtlab.io.logs.marked import MarkedStimuli
from rtlab.io.tables.table import Table

_LAGS = (0, -1, 1, -2, 2)  # of the row behind or ahead of its stimulus
_AGREEMENT_S = 0.025  # a frame and a sample
_UNITS_S = (1, 0.001)  # in which a log may hold a duration
_TRIALS_A_CONDITION = 4  # with fewer, any column would seem to tell the codes
_MOST_RUNS = 3
_MOST_MISFIT_SHARE = 0.2  # of a witness that is worth hearing, once its shifts are undone
_LEAST_TELLING_SHARE = 0.15  # of the stimuli that would disagree with a neighbour's row
_EXTRA_LOG_ODDS = 2  # asked of a shift, since a log has many columns


@dataclass(frozen=True)
class Witness:
    """One comparison of a log with the markers."""

    name: str  # what is compared, as a message names it
    # (lags, stimuli): whether the stimulus disagrees with the row at each of _LAGS. There is one
    # such array for each lag, in which the rule of agreement was learned at that lag.
    misfits: list[np.ndarray]
    may_lag: bool = False  # a row may well hold the duration that follows or precedes its trial

    @property
    def n_misfits(self) -> int:
        """How many stimuli disagree with their own row."""
        return int(self.misfits[0][0].sum())

    @property
    def confirms(self) -> bool:
        """Whether all agree with their own rows, and many would not with a neighbour's."""
        telling_share = min(self.misfits[lag][lag].mean() for lag in (1, 2))
        return self.n_misfits == 0 and telling_share >= _LEAST_TELLING_SHARE

    def shifted_run(self) -> range | None:
        """The stimuli that belong to neighbouring rows, if chance cannot explain it.

        The evidence is how many fewer ways there are to place the misfits once the shifts are
        undone. It must outweigh the number of ways to choose those shifts.
        """
        n_stimuli = self.misfits[0].shape[1]
        log_choices = math.log(2 * n_stimuli**2)
        n_unshifted = self.n_misfits
        if self.may_lag:
            n_unshifted = min(misfits[lag].sum() for lag, misfits in enumerate(self.misfits))
        for misfits in self.misfits:
            left = misfits[0].copy()
            runs = []
            for _ in range(_MOST_RUNS):
                lag, run = _best_run(left.astype(int) - misfits)
                left[run] = misfits[lag, run]
                runs.append(run)
                evidence = _log_ways(n_stimuli, n_unshifted) - _log_ways(n_stimuli, left.sum())
                is_explained = left.mean() <= _MOST_MISFIT_SHARE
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


def _log_ways(n_stimuli: int, n_misfits: int) -> float:
    n_misfits = min(n_misfits, n_stimuli // 2)
    n_fits = n_stimuli - n_misfits
    return math.lgamma(n_stimuli + 1) - math.lgamma(n_misfits + 1) - math.lgamma(n_fits + 1)


def witnesses(log: Table, rt_s: np.ndarray, marked: MarkedStimuli) -> list[Witness]:
    """Every comparison that can be made. Row k of `log` and of `rt_s` is given to stimulus k."""
    if len(marked) < FEWEST_PAIRS:
        return []
    return [
        *_of_conditions(log, marked),
        *_of_presses(rt_s, marked),
        *_of_marked_rts(log, marked),
        *_of_waits(log, rt_s, marked),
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


def _witness(name: str, misfits_learned_at: Callable[[int], np.ndarray]) -> Witness:
    return Witness(name, [misfits_learned_at(lag) for lag in range(len(_LAGS))])


def _of_conditions(log: Table, marked: MarkedStimuli) -> Iterator[Witness]:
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
            yield _witness(name, partial(_misfits_of_mapping, logged, marked_codes))
        if len(names) <= most_conditions:
            yield _witness(name, partial(_misfits_of_mapping, marked_codes, logged))
        spelled = np.array([code_of_name.get(_bare(cell), np.nan) for cell in log[column]])
        if len(names) > most_conditions and np.isfinite(spelled).mean() > 1 - _MOST_MISFIT_SHARE:
            yield Witness(name, [np.abs(_lagged(spelled) - codes) > 0] * len(_LAGS))


def _bare(name: str) -> str:
    """`Stimulus/S 12` as `12`."""
    return re.sub(r"^(.*/)?(s *(?=\d))?0*", "", name.casefold())


def _misfits_of_mapping(causes: np.ndarray, effects: np.ndarray, lag: int) -> np.ndarray:
    """Where an effect is not the one that its cause has most often at `lag`."""
    pairs = pd.DataFrame({"cause": causes[lag], "effect": effects[lag]})
    counts = pairs.value_counts().reset_index().drop_duplicates("cause")
    usual = counts.set_index("cause")["effect"]
    expected = usual.reindex(causes.ravel()).to_numpy().reshape(causes.shape)
    is_known = np.isfinite(causes) & np.isfinite(effects)
    if is_known[0].mean() < 1 / 2:
        return np.ones_like(is_known)
    return is_known & (expected != effects)


def _of_presses(rt_s: np.ndarray, marked: MarkedStimuli) -> Iterator[Witness]:
    """A marker at each logged RT, whether or not `data.response` names it."""
    if len(marked.other_events_s):
        presses_s = marked.onsets_s + _lagged(rt_s)
        misses_s = marked.other_events_s[nearest(marked.other_events_s, presses_s)] - presses_s
        yield from _of_constant("its RTs and the response markers", misses_s)


def _of_marked_rts(log: Table, marked: MarkedStimuli) -> Iterator[Witness]:
    """A column that holds the markers' RTs, though `data.rt_column` does not name it."""
    if marked.rt_s is None:
        return
    for column, values in numeric_columns(log).items():
        for unit_s in _UNITS_S:
            name = f"its column {column} and the response markers"
            yield from _of_constant(name, marked.rt_s - _lagged(values * unit_s))


def _of_waits(log: Table, rt_s: np.ndarray, marked: MarkedStimuli) -> Iterator[Witness]:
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


def _of_constant(name: str, differences_s: np.ndarray, may_lag: bool = False) -> Iterator[Witness]:
    """A witness, if (lags, stimuli) differences are mostly the same at one lag or another."""
    if np.isfinite(differences_s).sum(axis=1).min() < FEWEST_PAIRS:
        return
    misfits = [np.abs(differences_s - _commonest(row)) > _AGREEMENT_S for row in differences_s]
    if any(misfit.all(axis=0).mean() <= _MOST_MISFIT_SHARE for misfit in misfits):
        yield Witness(name, misfits, may_lag)


def _commonest(values_s: np.ndarray) -> float:
    """The middle of the densest cluster."""
    known_s = np.sort(values_s[np.isfinite(values_s)])
    stops = np.searchsorted(known_s, known_s + _AGREEMENT_S, "right")
    first = np.argmax(stops - np.arange(len(known_s)))
    return float(known_s[(first + stops[first]) // 2])
