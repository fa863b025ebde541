"""What timestamps show of a signal's rate, and which of them are unreliable.

A row's delay is its timestamp less the time that its sample's number implies. Jitter, bursts and
a coarse clock raise the delay for a moment. A loss raises it for good (see `losses.py`), and a
clock that is set back lowers it for good.

`times_s` and `samples` have a value a row: its timestamp, and its sample's number as far as the
losses are known. An array of steps has a value for each row and the next.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

COMPARED_S = 2  # a change of the delay is for good if it shows over so long on each side

# A step is far if it is so many times as long as nearly all steps.
_LONG_STEP_QUANTILE = 0.995
_FAR_IN_LONG_STEPS = 3
_LONGEST_OVERLAP_S = 5  # of the stamps of two bursts
_LONGEST_STEP_AT_AN_END_S = 3600  # a first or last row that lies further off is a stray

_LONGEST_COUNTED_STEP_S = 1  # so that one long pause does not outweigh all other steps
_STEP_IN_A_BURST = 0.3  # at most, as a share of the mean step
_STEPS_IN_BURSTS = 0.25  # as a share of all steps. Jitter alone makes fewer so short

# The first estimate of the period leaves out the steps that differ by more than both of these.
_EVEN_STEP_TOLERANCE = 0.4  # as a share of the usual step
_EVEN_STEP_SPREADS = 5
_SHORT_STEP_QUANTILE = 0.25

_FITS = 3  # each without the outliers of the last
_OUTLIER_IN_MEDIAN_ERRORS = 6  # as are the rows that a stalled link held back

_ROUNDED_TO_S = (1e-2, 1e-3)
_ROUNDING_SLACK = 0.01  # as a share of such a unit: Unix times lose digits as floats
_FEWEST_EVEN_INTERVALS = 4
_EVEN_SHARE_OF_INTERVALS = 0.75


@dataclass(frozen=True)
class Period:
    """The time from one sample to the next."""

    seconds: float
    standard_error_s: float


def without_outliers(times_s: np.ndarray) -> np.ndarray:
    """Replace each timestamp that lies far from two neighbours that agree with each other."""
    limit_s = _far_step_s(times_s)
    is_far = np.abs(np.diff(times_s)) > limit_s
    neighbours_agree = np.abs(times_s[2:] - times_s[:-2]) < limit_s
    strays = np.flatnonzero(is_far[:-1] & is_far[1:] & neighbours_agree) + 1
    mended_s = times_s.copy()
    mended_s[strays] = (times_s[strays - 1] + times_s[strays + 1]) / 2

    usual_step_s = np.median(np.diff(times_s))
    if abs(times_s[1] - times_s[0]) > _LONGEST_STEP_AT_AN_END_S:
        mended_s[0] = mended_s[1] - usual_step_s
    if abs(times_s[-1] - times_s[-2]) > _LONGEST_STEP_AT_AN_END_S:
        mended_s[-1] = mended_s[-2] + usual_step_s
    return mended_s


def _far_step_s(times_s: np.ndarray) -> float:
    forward_s = np.diff(times_s).clip(min=0)
    long_step_s = np.quantile(forward_s, _LONG_STEP_QUANTILE, method="lower")
    return _FAR_IN_LONG_STEPS * float(max(long_step_s, _mean_step_s(times_s)))


def _mean_step_s(times_s: np.ndarray) -> float:
    return float(np.diff(times_s).clip(0, _LONGEST_COUNTED_STEP_S).mean())


def find_clock_resets(times_s: np.ndarray, samples: np.ndarray, period_s: float) -> np.ndarray:
    """For each step, whether the clock is set back, and does not just return from being late."""
    steps_s = np.diff(times_s)
    goes_back = steps_s < -_far_step_s(times_s)
    if not goes_back.any():
        return goes_back

    delays_s = pd.Series(times_s - samples * period_s)
    rows = int(np.clip(COMPARED_S / period_s, 1, len(times_s)))
    before_s = delays_s.rolling(rows, min_periods=1).min().to_numpy()[:-1]
    after_s = delays_s[::-1].rolling(rows, min_periods=1).median().to_numpy()[::-1][1:]
    is_for_good = after_s - before_s < steps_s / 2
    # The first rows of a stream are often stamped late, and there are none to compare them with.
    is_settling = (np.arange(len(steps_s)) < rows) & (times_s[1:] > times_s[0])
    return goes_back & ((is_for_good & ~is_settling) | (steps_s < -_LONGEST_OVERLAP_S))


def find_arrivals(times_s: np.ndarray) -> np.ndarray:
    """The rows whose timestamps count: all, or the last of each burst or tick of a coarse clock."""
    is_in_burst = np.abs(np.diff(times_s)) <= _STEP_IN_A_BURST * _mean_step_s(times_s)
    if is_in_burst.mean() < _STEPS_IN_BURSTS:
        return np.arange(len(times_s))
    return np.flatnonzero(~is_in_burst)


def usual_period_s(times_s: np.ndarray, samples: np.ndarray) -> float:
    """The mean period over the steps between arrivals that are neither long nor short."""
    arrivals = find_arrivals(times_s)
    steps_s = np.diff(times_s[arrivals])
    steps_samples = np.diff(samples[arrivals])
    periods_s = steps_s / steps_samples
    median_s = np.quantile(periods_s, 0.5, method="lower")
    # No loss makes a step short, so the short ones show the jitter alone.
    spread_s = median_s - np.quantile(periods_s, _SHORT_STEP_QUANTILE)
    tolerance_s = max(
        _EVEN_STEP_TOLERANCE * median_s,
        _EVEN_STEP_SPREADS * spread_s,
        resolution_s(times_s) * (1 + _ROUNDING_SLACK) / np.median(steps_samples),
    )
    is_even = np.abs(periods_s - median_s) <= tolerance_s
    return float(steps_s[is_even].sum() / steps_samples[is_even].sum())


def resolution_s(times_s: np.ndarray) -> float:
    """The decimal place to which the timestamps were rounded; 0 if that did not change them."""
    for unit_s in _ROUNDED_TO_S:
        steps = np.diff(times_s) / unit_s
        if (np.abs(steps - steps.round()) < _ROUNDING_SLACK).all():
            return 0.0 if _is_a_unit_a_sample(steps.round()) else unit_s
    return 0.0


def _is_a_unit_a_sample(steps: np.ndarray) -> bool:
    """Whether steps of 1 are exact, as ms are at 1000 Hz. At 960 Hz, 2s come evenly spaced."""
    if not steps.min() == np.median(steps) == 1:
        return False
    intervals = np.diff(np.flatnonzero(steps > 1))
    if len(intervals) < _FEWEST_EVEN_INTERVALS:
        return True
    return bool(np.mean(np.abs(intervals - np.median(intervals)) <= 1) < _EVEN_SHARE_OF_INTERVALS)


def fit_period(times_s: np.ndarray, samples: np.ndarray, is_cut: np.ndarray) -> Period:
    """The least-squares slope of time on samples, with an offset for each stretch between cuts."""
    rows = find_arrivals(times_s)
    stretches = number_stretches(is_cut)
    for _ in range(_FITS):
        x = _centred(samples[rows], stretches[rows])
        y = _centred(times_s[rows], stretches[rows])
        if x @ y <= 0:
            return Period(usual_period_s(times_s, samples), 0.0)
        slope_s = (x @ y) / (x @ x)
        errors_s = y - slope_s * x
        distances_s = np.abs(errors_s - np.median(errors_s))
        limit_s = max(slope_s, _OUTLIER_IN_MEDIAN_ERRORS * np.median(distances_s))
        rows = rows[distances_s <= limit_s]
    return Period(float(slope_s), float(np.std(errors_s) / np.sqrt(x @ x)))


def number_stretches(is_cut: np.ndarray) -> np.ndarray:
    """For each row, how many cuts come before it."""
    return np.concatenate([[0], np.cumsum(is_cut)])


def _centred(values: np.ndarray, stretches: np.ndarray) -> np.ndarray:
    """Each value less the mean of its stretch."""
    return values - np.bincount(stretches, values)[stretches] / np.bincount(stretches)[stretches]
