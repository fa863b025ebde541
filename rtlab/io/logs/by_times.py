"""Pair a log's rows with the stimuli by their times, and tell when those contradict the order."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtlab.io.logs.alignment import Alignment, align, tolerance_s
from rtlab.io.logs.alignment_checks import MarkedStimuli
from rtlab.io.logs.log_times import LogClock
from rtlab.io.tables.table import NO_ROW

_PRECISE_SPREAD_S = (
    0.05  # wireless markers stay within it; the start of a jittered foreperiod does not
)
_PRECISE_SPREAD_IN_INTERVALS = 0.05
_LEAST_PAIRED_SHARE = 0.8  # less, and the log also has rows that are no trials
_LEAST_PAIRED_SHARE_IF_LOOSE = 0.9
_USUAL_DRIFT = 0.003  # of a headset whose rate is only nominal
_LARGEST_DRIFT = 0.03
_IRREGULAR_IN_SPREADS = 5  # only irregular intervals can show an unusual unit
_MOST_REPLACED_MARKERS = 2  # more that are off their time show a poor column, not stray markers
_DRIFT_TRIALS = 20
_DRIFT_RATIO = 2.5  # of the change over many trials to that over one; 1 where the times belong
_LEAST_DRIFT_S = 0.25


@dataclass(frozen=True)
class TimeFit:
    """The pairing that one column's times give."""

    clock: LogClock
    rows: np.ndarray  # of the log, for each stimulus; NO_ROW for none
    spread_s: float
    drift: float  # how much faster the recording's clock runs, as a share
    is_precise: bool

    @property
    def n_pairs(self) -> int:
        """How many stimuli have a row."""
        return int((self.rows != NO_ROW).sum())

    @property
    def lags(self) -> set[int]:
        """By how many places a row is ahead of its stimulus, anywhere."""
        stimuli = np.flatnonzero(self.rows != NO_ROW)
        return set((self.rows[stimuli] - stimuli).tolist())


def best_fit(clocks: Sequence[LogClock], marked: MarkedStimuli, n_rows: int) -> TimeFit | None:
    """The fit with most pairs, of the precise ones if any are. None if the order is better."""
    fits = []
    for clock in clocks:
        fit = _fit(clock, marked, n_rows)
        if fit is None:
            continue
        fits.append(fit)
        if fit.is_precise and fit.n_pairs == n_rows == len(marked):
            return fit
    return max(fits, key=_fit_rank, default=None)


def _fit_rank(fit: TimeFit) -> tuple[bool, bool, int, float]:
    is_named_and_precise = fit.is_precise and fit.clock.is_stimulus_time
    return is_named_and_precise, fit.is_precise, fit.n_pairs, -fit.spread_s


def can_pair(fit: TimeFit, n_rows: int) -> bool:
    """Whether the fit is good enough to overrule the order.

    The time at which a trial began or ended can fit its neighbour's stimulus just as precisely.
    So a column that is not named for the stimulus must pair the two firsts or the two lasts.
    """
    is_anchored = fit.rows[0] == 0 or fit.rows[-1] == n_rows - 1
    return fit.is_precise and (fit.clock.is_stimulus_time or is_anchored)


def shows_a_shift(fit: TimeFit) -> bool:
    """Whether a fit contradicts the order by more than that its times are a neighbour's."""
    return fit.lags not in ({-1}, {0}, {1})


def _fit(clock: LogClock, marked: MarkedStimuli, n_rows: int) -> TimeFit | None:
    alignment = align(marked.onsets_s, clock.times_s)
    if alignment is None or abs(alignment.rate - 1) > _LARGEST_DRIFT:
        return None
    intervals_s = np.diff(marked.onsets_s)
    interval_s = float(np.median(intervals_s))
    is_precise = alignment.spread_s <= min(
        _PRECISE_SPREAD_S, _PRECISE_SPREAD_IN_INTERVALS * interval_s
    )
    irregularity_s = np.median(np.abs(intervals_s - interval_s))
    shows_its_unit = is_precise and irregularity_s > _IRREGULAR_IN_SPREADS * alignment.spread_s
    if not (clock.has_decimal_unit or shows_its_unit):
        return None
    least_share = _LEAST_PAIRED_SHARE if is_precise else _LEAST_PAIRED_SHARE_IF_LOOSE
    n_spanned = alignment.rows[-1] - alignment.rows[0] + 1
    if len(alignment) < least_share * max(n_spanned, min(len(marked), len(clock.rows))):
        return None

    rows = np.full(len(marked), NO_ROW)
    rows[alignment.markers] = clock.rows[alignment.rows]
    rows = _with_untimed_rows(rows, clock, n_rows)
    fit = TimeFit(clock, rows, alignment.spread_s, alignment.rate - 1, is_precise)
    if n_rows == len(marked) and _order_is_better(fit, alignment, marked, interval_s):
        return None
    return fit


def _with_untimed_rows(rows: np.ndarray, clock: LogClock, n_rows: int) -> np.ndarray:
    """Rows with no time, as for no response, go in order where as many stimuli are left over."""
    is_timed = np.isin(np.arange(n_rows), clock.rows)
    paired = np.flatnonzero(rows != NO_ROW)
    stimulus_edges = np.array([-1, *paired, len(rows)])
    row_edges = np.array([-1, *rows[paired], n_rows])
    filled = rows.copy()
    for gap in np.flatnonzero(np.diff(stimulus_edges) == np.diff(row_edges)):
        between = np.arange(row_edges[gap] + 1, row_edges[gap + 1])
        if not is_timed[between].any():
            filled[stimulus_edges[gap] + 1 : stimulus_edges[gap + 1]] = between
    return filled


def _order_is_better(
    fit: TimeFit, alignment: Alignment, marked: MarkedStimuli, interval_s: float
) -> bool:
    """Whether row k for stimulus k explains more intervals, as it does around pauses."""
    if fit.lags == {0}:
        return len(marked) - fit.n_pairs > _MOST_REPLACED_MARKERS
    misses_s = np.abs(_misses_in_order_s(fit.clock, marked, alignment.rate))
    n_unexplained = np.sum(misses_s > tolerance_s(fit.spread_s, interval_s))
    return bool(n_unexplained < len(fit.clock.rows) - len(alignment))


def _misses_in_order_s(clock: LogClock, marked: MarkedStimuli, rate: float = 1) -> np.ndarray:
    """How much longer each interval is in the markers than in the log; 0 across a break."""
    misses_s = np.diff(marked.onsets_s[clock.rows]) - rate * np.diff(clock.times_s)
    breaks_before = np.concatenate([[0], np.cumsum(np.isnan(marked.intervals_s))])
    return np.where(np.diff(breaks_before[clock.rows]) > 0, 0, misses_s)


def drifts_apart(clock: LogClock, marked: MarkedStimuli) -> bool:
    """Whether times paired in order move ever further from the markers, as another session's do."""
    misses_s = _misses_in_order_s(clock, marked)
    usual_miss_s = np.median(np.abs(misses_s))
    is_pause = np.abs(misses_s) > np.median(np.diff(marked.onsets_s))
    offsets_s = np.cumsum(np.where(is_pause, 0, misses_s))
    lag = min(_DRIFT_TRIALS, len(offsets_s) // 2)
    changes_s = np.abs(offsets_s[lag:] - offsets_s[:-lag])
    drift_s = _USUAL_DRIFT * lag * np.median(np.diff(clock.times_s))
    return bool(np.median(changes_s) > max(_DRIFT_RATIO * usual_miss_s, _LEAST_DRIFT_S) + drift_s)
