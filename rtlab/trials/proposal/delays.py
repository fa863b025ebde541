"""Whether delays are distributed as a person's RTs are, or as a program's foreperiods."""

import numpy as np

from rtlab.trials.proposal.sequence import FIXED_WITHIN_S

_USUAL_MEDIANS_S = (0.2, 0.75)  # outside, a delay is more often a foreperiod than an RT
_POSSIBLE_MEDIANS_S = (0.17, 2)
# A person misses a few trials. A program leaves a step out never, or often, as in catch trials.
_MISSED_SHARES = (0.01, 0.13)
# Log likelihood ratios of the two shapes: about 7 to 1, and 150 to 1.
_CLEAR_LOG_RATIO = 2
_DECISIVE_LOG_RATIO = 5

_LEAST_RELATIVE_SPREAD = 0.12  # of the middle 80%, as a share of the median
# Slow RTs vary widely. A slow delay that does not is an RT plus a fixed time, as before feedback.
_SLOW_MEDIANS_S = (0.6, 1.0)
_LEAST_RELATIVE_SPREADS = (_LEAST_RELATIVE_SPREAD, 0.45)

_BETWEEN_LEVELS_S = 0.025
_FEWEST_ON_A_LEVEL = 3
_SHARE_ON_LEVELS = 0.8
_SHIFTS = (-4, -1, 0, 0.3, 0.5, 0.7)  # of the log-normal's origin, in shortest delays
_DECAYS = (1e-6, 0.5, 1, 2, 3, 4, 6)  # of an exponential over its range; the first is uniform


def varies(delays_s: np.ndarray) -> bool:
    """Whether the delays are far from constant."""
    low_s, median_s, high_s = np.quantile(delays_s, [0.1, 0.5, 0.9])
    return bool(high_s - low_s > _LEAST_RELATIVE_SPREAD * median_s)


def may_be_rts(delays_s: np.ndarray) -> bool:
    """Whether the delays have the usual size of RTs, and no clear shape of a foreperiod.

    There is a positive delay for each trial, or NaN for none.
    """
    return _has_median_in(delays_s, _USUAL_MEDIANS_S) and _log_ratio(delays_s) > -_CLEAR_LOG_RATIO


def are_clearly_rts(delays_s: np.ndarray, has_catch_trials: bool = False) -> bool:
    """Whether the delays have the clear shape of RTs, or their usual size and a few misses.

    If the task `has_catch_trials`, the trials without a delay are no misses.
    """
    if not _has_median_in(delays_s, _POSSIBLE_MEDIANS_S):
        return False
    has_misses = _MISSED_SHARES[0] < np.isnan(delays_s).mean() < _MISSED_SHARES[1]
    if has_misses and not has_catch_trials and _has_median_in(delays_s, _USUAL_MEDIANS_S):
        return _log_ratio(delays_s) > -_DECISIVE_LOG_RATIO
    return _log_ratio(delays_s) >= _CLEAR_LOG_RATIO


def _has_median_in(delays_s: np.ndarray, range_s: tuple[float, float]) -> bool:
    return bool(range_s[0] <= np.nanmedian(delays_s) <= range_s[1])


def _keep_to_levels(delays_s: np.ndarray) -> bool:
    """Whether most delays are one of a few values."""
    ordered_s = np.sort(delays_s)
    clusters = np.split(ordered_s, np.flatnonzero(np.diff(ordered_s) > _BETWEEN_LEVELS_S) + 1)
    n_on_levels = sum(
        len(cluster)
        for cluster in clusters
        if len(cluster) >= _FEWEST_ON_A_LEVEL and np.ptp(cluster) <= FIXED_WITHIN_S
    )
    return n_on_levels >= _SHARE_ON_LEVELS * len(delays_s)


def _log_ratio(delays_s: np.ndarray) -> float:
    """The log of the likelihood as RTs over that as foreperiods; -inf if they barely vary.

    RTs rise to a peak and tail off, as a shifted log-normal does. A jittered foreperiod has a sharp
    lower bound, and is uniform or falls exponentially from there.
    """
    delays_s = delays_s[np.isfinite(delays_s)]
    low_s, median_s, high_s = np.quantile(delays_s, [0.1, 0.5, 0.9])
    least_spread_s = median_s * np.interp(median_s, _SLOW_MEDIANS_S, _LEAST_RELATIVE_SPREADS)
    usual_s = _without_outliers(delays_s)
    if high_s - low_s <= least_spread_s or _keep_to_levels(delays_s) or not np.ptp(usual_s):
        return -np.inf
    as_rts = max(_log_normal_fit(usual_s, shift * usual_s.min()) for shift in _SHIFTS)
    return as_rts - max(_bounded_exponential_fit(usual_s, decay) for decay in _DECAYS)


def _without_outliers(delays_s: np.ndarray) -> np.ndarray:
    """Leave out what a gap of an interquartile range separates from the rest, such as a pause."""
    ordered_s = np.sort(delays_s)
    first_s, third_s = np.quantile(ordered_s, [0.25, 0.75])
    is_after_gap = np.diff(ordered_s, prepend=ordered_s[0]) > third_s - first_s
    stretches = is_after_gap.cumsum()
    return ordered_s[stretches == stretches[len(stretches) // 2]]


def _log_normal_fit(delays_s: np.ndarray, origin_s: float) -> float:
    """The log likelihood at the best mean and variance."""
    logs = np.log(delays_s - origin_s)
    return float(-logs.sum() - len(logs) / 2 * np.log(2 * np.pi * np.e * logs.var()))


def _bounded_exponential_fit(delays_s: np.ndarray, decay: float) -> float:
    """The log likelihood. Each bound lies one mean spacing beyond the outermost delay."""
    spacing_s = np.ptp(delays_s) / (len(delays_s) - 1)
    range_s = np.ptp(delays_s) + 2 * spacing_s
    places = (delays_s - delays_s.min() + spacing_s) / range_s
    density_at_bound = decay / -np.expm1(-decay) / range_s
    return float(len(delays_s) * np.log(density_at_bound) - decay * places.sum())
