"""The pulses of an analogue channel, such as a photodiode on a corner of the screen."""

from dataclasses import dataclass

import numpy as np

# Pulses may fill any share of the time. The largest is tried first, so that a rare spike is
# not taken for their height.
_TAIL_SHARES = (1e-2, 1e-3, 1e-4)
_LEAST_HEIGHT_IN_SDS = 7  # of the noise at rest; noise alone gives about 2
_SD_PER_MEDIAN_DEVIATION = 1.4826  # in a normal distribution
# As shares of a pulse's height: it must reach the top, and it begins where it passed the foot.
_FOOT = 0.3
_TOP = 0.7
_HALF = 0.5
_LONGEST_FLICKER_S = 0.05  # a lit screen may go dark between its frames


@dataclass(frozen=True)
class Pulses:
    """Where a channel leaves its resting level."""

    starts: np.ndarray  # samples
    is_inverted: bool  # whether it rests high, so that each pulse begins with a falling edge


def find_pulses(levels: np.ndarray, sfreq: float) -> Pulses | None:
    """The pulses in (samples,) levels; None if no two levels stand out from the noise.

    A channel rests high if it is high both at the start and most of the time. A pulse that is
    under way at the first sample has no onset, and does not count.
    """
    is_known = np.isfinite(levels)
    if not is_known.any():
        return None
    # A missing sample takes the last known value, so that it makes no edge.
    last_known = np.maximum.accumulate(np.where(is_known, np.arange(len(levels)), 0))
    levels = levels[np.maximum(last_known, is_known.argmax())]

    for tail_share in _TAIL_SHARES:
        heights = _between_two_levels(levels, tail_share)
        if heights is None:
            continue
        is_high = heights > _HALF
        is_inverted = bool(is_high[0] and is_high.mean() > _HALF)
        if is_inverted:
            heights = 1 - heights
        if _noise_sd(heights[heights < _HALF]) * _LEAST_HEIGHT_IN_SDS < 1:
            return Pulses(_starts(heights, sfreq), is_inverted)
    return None


def _between_two_levels(levels: np.ndarray, tail_share: float) -> np.ndarray | None:
    """The levels on a scale on which the typical low one is 0, and the typical high one is 1."""
    middle = np.quantile(levels, [tail_share, 1 - tail_share]).mean()
    is_high = levels > middle
    if not is_high.any():
        return None
    low = np.median(levels[~is_high])
    high = np.median(levels[is_high])
    return (levels - low) / (high - low)


def _noise_sd(resting: np.ndarray) -> float:
    deviations = np.abs(resting - np.median(resting))
    return float(np.median(deviations)) * _SD_PER_MEDIAN_DEVIATION


def _starts(heights: np.ndarray, sfreq: float) -> np.ndarray:
    edges = np.flatnonzero(np.diff(heights > _FOOT, prepend=False, append=False))
    starts = edges[0::2]
    stops = edges[1::2]
    reaches_top = np.maximum.reduceat(heights, starts) > _TOP
    starts = starts[reaches_top]
    stops = stops[reaches_top]

    dark_s = (starts[1:] - stops[:-1]) / sfreq
    is_new = np.insert(dark_s > _LONGEST_FLICKER_S, 0, starts[0] > 0)
    return starts[is_new]
