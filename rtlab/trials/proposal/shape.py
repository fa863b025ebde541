"""Whether delays are spread as a person's RTs are, or as a program's waits.

Evidence is in log odds: 0 says nothing, and +3 is 20 to 1 for RTs.
"""

import numpy as np

from rtlab.trials.proposal.sequence import FIXED_WITHIN_S

LEAST_LOG_ODDS = 2.0  # for a proposal
# Neither shape is exact, so more trials may not add evidence without end. Least of all against
# RTs, which a deadline or a mixture of conditions can flatten.
_LOG_ODDS_OF_SHAPE = (-4.5, 8.0)
_PLAINLY_A_WAIT = -12.0  # a log ratio that no such flattening explains
_RULED_OUT = -12.0
# A person misses a few trials. A program leaves a step out never, or often, as in catch trials.
_MISSED_SHARES = (0.01, 0.13)
_LOG_ODDS_OF_MISSES = 3.0
# What the median alone says: most RTs lie in 0.25 to 0.7 s, and most waits above that.
_MEDIANS_S = (0.1, 0.17, 0.25, 0.6, 0.9, 1.5, 3.0)
_LOG_ODDS_OF_MEDIANS = (-9.0, -1.0, 4.0, 4.0, 0.0, -3.0, -7.0)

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


def log_odds_of_rts(delays_s: np.ndarray, lacks_by_design: bool = False) -> float:
    """By size, shape and misses. There is a positive delay for each trial, or NaN for none.

    `lacks_by_design` says that the trials without one are catch trials, and so no misses.
    """
    answered_s = delays_s[np.isfinite(delays_s)]
    if not varies(answered_s) or _keep_to_levels(answered_s):
        return _RULED_OUT
    log_odds = _evidence_of_size(answered_s) + _evidence_of_shape(answered_s)
    if lacks_by_design:
        log_odds -= _LOG_ODDS_OF_MISSES
    elif _MISSED_SHARES[0] < np.isnan(delays_s).mean() < _MISSED_SHARES[1]:
        log_odds += _LOG_ODDS_OF_MISSES
    return log_odds


def may_be_waits(delays_s: np.ndarray) -> bool:
    """Whether only their size speaks for RTs, which a short wait after a cue has too."""
    answered_s = delays_s[np.isfinite(delays_s)]
    return log_odds_of_rts(delays_s) - _evidence_of_size(answered_s) < LEAST_LOG_ODDS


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


def _evidence_of_size(delays_s: np.ndarray) -> float:
    """The log odds that delays with this median and spread are RTs."""
    low_s, median_s, high_s = np.quantile(delays_s, [0.1, 0.5, 0.9])
    if high_s - low_s < median_s * np.interp(median_s, _SLOW_MEDIANS_S, _LEAST_RELATIVE_SPREADS):
        return _RULED_OUT
    return float(np.interp(median_s, _MEDIANS_S, _LOG_ODDS_OF_MEDIANS))


def _evidence_of_shape(delays_s: np.ndarray) -> float:
    """The log ratio of two likelihoods, for positive delays that vary.

    RTs rise to a peak and tail off, as a shifted log-normal does. A jittered wait has a sharp lower
    bound, and is uniform or falls exponentially from there.
    """
    usual_s = _without_strays(delays_s)
    if not np.ptp(usual_s):
        return _RULED_OUT
    as_rts = max(_log_normal_fit(usual_s, shift * usual_s.min()) for shift in _SHIFTS)
    as_waits = max(_bounded_exponential_fit(usual_s, decay) for decay in _DECAYS)
    log_ratio = as_rts - as_waits
    if log_ratio < _PLAINLY_A_WAIT:
        return _RULED_OUT
    return float(np.clip(log_ratio, *_LOG_ODDS_OF_SHAPE))


def _without_strays(delays_s: np.ndarray) -> np.ndarray:
    """Leave out what a gap of an interquartile range parts from the rest, such as a pause."""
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
