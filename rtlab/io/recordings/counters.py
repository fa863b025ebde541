"""The samples that a device's own counter shows to be lost."""

from dataclasses import dataclass

import numpy as np

_REGULAR_SHARE = 0.6  # a column is a counter if so many of its changes are its usual step
_FEWEST_CYCLES = 3  # that show where a counter wraps, and which values it always skips
_LONGEST_LOSS_AT_A_WRAP = 0.25  # as a share of a cycle. More is a counter that began anew
_LARGEST_COUNT = 2.0**53  # up to which a float holds every whole number


@dataclass(frozen=True)
class CounterLosses:
    """What a counter says. Each array has a value for each step from one row to the next."""

    lost: np.ndarray  # samples
    restarts: np.ndarray  # whether it began anew, so that the loss is unknown
    cycle_samples: float | None  # from one wrap to the next; None if it is not seen to wrap


def read_counter(counts: np.ndarray | None, n_rows: int) -> CounterLosses:
    """The losses that (rows,) counts show; none if there are no counts, or they do not count.

    A counter may wrap, step by more than 1, or count packets of several rows.
    """
    no_losses = CounterLosses(np.zeros(n_rows - 1), np.zeros(n_rows - 1, bool), None)
    if counts is None or not (np.abs(counts) < _LARGEST_COUNT).all():
        return no_losses
    counts = _without_outliers(counts)
    changes = np.flatnonzero(np.diff(counts))
    before = counts[changes]
    jumps = counts[changes + 1] - before
    if len(changes) <= _FEWEST_CYCLES:
        return no_losses
    usual_jump = np.median(jumps)
    if usual_jump < 1 or np.mean(jumps == usual_jump) < _REGULAR_SHARE:
        return no_losses

    goes_back = jumps < 0
    wraps = goes_back.sum() >= _FEWEST_CYCLES
    next_power_of_two = 2 ** np.ceil(np.log2(np.abs(counts).max() + 1))
    cycle = np.ptp(counts) + usual_jump if wraps else next_power_of_two
    skipped = np.where(goes_back, jumps + cycle, jumps) - usual_jump
    skipped[_is_regular_jump(before, jumps)] = 0
    restarts = goes_back & (skipped > _LONGEST_LOSS_AT_A_WRAP * cycle) & (not wraps)
    skipped[restarts] = 0

    samples_per_count = np.median(np.diff(changes)) / usual_jump
    lost = np.zeros(len(counts) - 1)
    lost[changes] = np.round(skipped.clip(min=0) * samples_per_count)
    restarts_by_step = np.zeros(len(lost), bool)
    restarts_by_step[changes] = restarts
    return CounterLosses(lost, restarts_by_step, cycle * samples_per_count if wraps else None)


def _without_outliers(counts: np.ndarray) -> np.ndarray:
    """Correct each count whose two neighbours leave room for just one between them."""
    usual_step = np.median(np.diff(counts))
    is_between = (counts[2:] - counts[:-2] == 2 * usual_step) & (usual_step > 0)
    mended = counts.copy()
    mended[1:-1] = np.where(is_between, counts[:-2] + usual_step, counts[1:-1])
    return mended


def _is_regular_jump(before: np.ndarray, jumps: np.ndarray) -> np.ndarray:
    """Whether the counter mostly jumps so from that value, as a Ganglion's does from 0 to 101."""
    _, value_ids, value_counts = np.unique(before, return_inverse=True, return_counts=True)
    jump_values, jump_ids = np.unique(jumps, return_inverse=True)
    pairs = value_ids * len(jump_values) + jump_ids
    _, pair_ids, pair_counts = np.unique(pairs, return_inverse=True, return_counts=True)
    times_seen = pair_counts[pair_ids]
    return (times_seen >= _FEWEST_CYCLES) & (times_seen > value_counts[value_ids] / 2)
