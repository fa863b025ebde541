"""The traces that a stray or a lost marker leaves in the intervals between the stimuli."""

import numpy as np

from rtlab.io.logs.marked import MarkedStimuli

_FEWEST_INTERVALS = 12  # to tell what is usual
_USUAL_PERCENTILES = (10, 90)
_JITTER_S = 0.03  # two frames
_SHORT_RATIO = 0.8  # of the shortest usual interval
_REGULAR_SPREAD = 0.15  # of the shortest usual interval
# More odd intervals than these belong to the design.
_MOST_ODD = 4
_MOST_ODD_SHARE = 0.02


def odd_interval(marked: MarkedStimuli, rt_s: np.ndarray) -> str | None:
    """The first sign of a stray or lost marker, in words. A long rest is no such sign."""
    intervals_s = marked.intervals_s
    if np.isfinite(intervals_s).sum() < _FEWEST_INTERVALS:
        return None
    shortest_s, longest_s = np.nanpercentile(intervals_s, _USUAL_PERCENTILES)
    spread_s = longest_s - shortest_s

    # A stray marker parts a usual interval in two. Where intervals vary widely, any two may add up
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
    """False if the long intervals part the stimuli into blocks of one size, as rests do."""
    block_sizes = np.diff([-1, *np.flatnonzero(is_long), len(is_long) - 1])
    return len(set(block_sizes)) > 1
