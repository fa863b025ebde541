"""The samples that a device's own counter shows to be lost."""

from dataclasses import dataclass

import numpy as np

_REGULAR_SHARE = 0.6  # a column is a counter if so many of its changes are its usual step
_FEWEST_TURNS = 3  # that show where a counter wraps, and which values it always skips
_LONGEST_LOSS_AT_A_WRAP = 0.25  # as a share of a turn. More is a counter that began anew
_LARGEST_COUNT = 2.0**53  # up to which a float holds every whole number


@dataclass(frozen=True)
class Counted:
    """What a counter says. Each array has a value for each step from one row to the next."""

    lost: np.ndarray  # samples
    restarts: np.ndarray  # whether it began anew, so that the loss is unknown
    turn_samples: float | None  # from one wrap to the next; None if it is not seen to wrap


def read_counter(counts: np.ndarray | None, n_rows: int) -> Counted:
    """The losses that (rows,) counts show; none if there are no counts, or they do not count.

    A counter may wrap, step by more than 1, or count packets of several rows.
    """
    no_losses = Counted(np.zeros(n_rows - 1), np.zeros(n_rows - 1, bool), None)
    if counts is None or not (np.abs(counts) < _LARGEST_COUNT).all():
        return no_losses
    counts = _without_strays(counts)
    changes = np.flatnonzero(np.diff(counts))
    before = counts[changes]
    jumps = counts[changes + 1] - before
    if len(changes) <= _FEWEST_TURNS:
        return no_losses
    usual_jump = np.median(jumps)
    if usual_jump < 1 or np.mean(jumps == usual_jump) < _REGULAR_SHARE:
        return no_losses

    goes_back = jumps < 0
    wraps = goes_back.sum() >= _FEWEST_TURNS
    next_power_of_two = 2 ** np.ceil(np.log2(np.abs(counts).max() + 1))
    turn = np.ptp(counts) + usual_jump if wraps else next_power_of_two
    skipped = np.where(goes_back, jumps + turn, jumps) - usual_jump
    skipped[_is_habit(before, jumps)] = 0
    restarts = goes_back & (skipped > _LONGEST_LOSS_AT_A_WRAP * turn) & (not wraps)
    skipped[restarts] = 0

    samples_per_count = np.median(np.diff(changes)) / usual_jump
    lost = np.zeros(len(counts) - 1)
    lost[changes] = np.round(skipped.clip(min=0) * samples_per_count)
    restarts_by_step = np.zeros(len(lost), bool)
    restarts_by_step[changes] = restarts
    return Counted(lost, restarts_by_step, turn * samples_per_count if wraps else None)


def _without_strays(counts: np.ndarray) -> np.ndarray:
    """Mend each count whose two neighbours leave room for just one between them."""
    usual_step = np.median(np.diff(counts))
    is_between = (counts[2:] - counts[:-2] == 2 * usual_step) & (usual_step > 0)
    mended = counts.copy()
    mended[1:-1] = np.where(is_between, counts[:-2] + usual_step, counts[1:-1])
    return mended


def _is_habit(before: np.ndarray, jumps: np.ndarray) -> np.ndarray:
    """Whether the counter mostly jumps so from that value, as a Ganglion's does from 0 to 101."""
    _, value_ids, value_counts = np.unique(before, return_inverse=True, return_counts=True)
    jump_values, jump_ids = np.unique(jumps, return_inverse=True)
    pairs = value_ids * len(jump_values) + jump_ids
    _, pair_ids, pair_counts = np.unique(pairs, return_inverse=True, return_counts=True)
    times_seen = pair_counts[pair_ids]
    return (times_seen >= _FEWEST_TURNS) & (times_seen > value_counts[value_ids] / 2)
