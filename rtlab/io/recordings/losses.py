"""The samples that were lost between the rows of a signal. `timestamps.py` explains the terms."""

from dataclasses import dataclass

import numpy as np

from rtlab.io.recordings import timestamps
from rtlab.io.recordings.counters import CounterLosses, read_counter

_LINK_DELAY_S = 0.25  # a wireless link's delay may change so much while no sample is lost
_SHORTEST_STEADY_STEP = 0.7  # in periods
_DRIFT = 0.05  # the delay may fall so fast, as a share of the time, without hiding a loss
_FALL_QUANTILE = 0.995
_SMALLEST_CLEAR_FALL = 0.05  # in samples
_CLEAR_FALL_QUANTILE = 0.97
_LOSS_IN_JITTERS = 1.2
_SUSPECT_SHARE = 0.75  # of the smallest loss: jitter may hide a part of its step
# The smallest rise of the delay that is a loss, in samples. Where rows share a timestamp or a
# burst, their number varies by one without any loss.
_SMALLEST_LOSS = 0.6
_SMALLEST_LOSS_IF_COARSE = 1.5
_COARSE_RESOLUTION = 0.55  # in periods
_PASSES = 3  # the losses correct the period, and the period the losses


@dataclass(frozen=True)
class Losses:
    """Each array has a value for each step from one row to the next."""

    counted: np.ndarray  # samples that a counter shows to be lost, which is exact
    timed: np.ndarray  # more that the timestamps show
    is_break: np.ndarray  # whether the loss is unknown
    is_untimed: np.ndarray  # whether the time that passed is unknown too

    @property
    def total(self) -> np.ndarray:
        """The samples lost at each step."""
        return self.counted + self.timed


def sample_numbers(lost: np.ndarray) -> np.ndarray:
    """Each row's sample, from the samples lost at each step."""
    return np.concatenate([[0], np.cumsum(lost + 1)])


def counted_losses(counter: CounterLosses) -> Losses:
    """The losses of rows without timestamps."""
    return Losses(counter.lost, np.zeros(len(counter.lost)), counter.restarts, counter.restarts)


def timed_losses(times_s: np.ndarray, counter: CounterLosses) -> Losses:
    """The losses that the counter and the timestamps show together.

    A counter that wraps is the device's own. It is exact, but blind to the loss of whole turns.
    """
    samples = sample_numbers(counter.lost)
    period_s = timestamps.usual_period_s(times_s, samples)
    if period_s <= 0:  # the counter and the timestamps have nothing in common
        return timed_losses(times_s, read_counter(None, len(times_s)))
    slack_samples = _LINK_DELAY_S / period_s
    had_no_time = counter.lost > _spare_samples(times_s, period_s).clip(min=0) + slack_samples
    is_setback = timestamps.find_clock_resets(times_s, samples, period_s)
    is_break = counter.restarts | had_no_time | is_setback
    counted = np.where(is_break, 0, counter.lost)
    samples = sample_numbers(counted)

    surplus = np.where(is_break, 0, np.diff(times_s) / period_s - np.diff(samples))
    if surplus.min() > _SHORTEST_STEADY_STEP - 1 and not _is_rounded(times_s, period_s):
        # Such a clock is never late, since it never catches up. So each long step is a loss.
        period_s = timestamps.fit_period(times_s, samples, is_break | (surplus.round() > 0)).seconds
        timed = np.where(is_break, 0, np.round(np.diff(times_s) / period_s - np.diff(samples)))
        return Losses(counted, timed.clip(min=0), is_break, is_setback)

    timed = _losses_despite_jitter(times_s, samples, is_break)
    if counter.cycle_samples:
        whole_turns = np.round(timed / counter.cycle_samples) * counter.cycle_samples
        timed = np.where(np.abs(timed - whole_turns) < slack_samples, whole_turns.round(), timed)
    return Losses(counted, timed, is_break, is_setback)


def _is_rounded(times_s: np.ndarray, period_s: float) -> bool:
    """Whether rounding alone can make a step look like a lost sample."""
    return timestamps.resolution_s(times_s) > _COARSE_RESOLUTION * period_s


def _spare_samples(times_s: np.ndarray, period_s: float) -> np.ndarray:
    """For each step, for how many more samples there is time in the second on each side of it."""
    steps = np.arange(len(times_s) - 1)
    reach = int(min(1 / period_s, len(times_s))) + 1
    first = (steps - reach).clip(min=0)
    last = (steps + reach).clip(max=len(steps))
    return (times_s[last] - times_s[first]) / period_s - (last - first)


def _losses_despite_jitter(
    times_s: np.ndarray, samples: np.ndarray, is_break: np.ndarray
) -> np.ndarray:
    """For each step, how many samples were lost besides those that `samples` already skips."""
    arrivals = timestamps.find_arrivals(times_s)
    period_s = timestamps.usual_period_s(times_s, samples)
    is_coarse = _is_rounded(times_s, period_s) or len(arrivals) < len(times_s)
    smallest_loss = _SMALLEST_LOSS_IF_COARSE if is_coarse else _SMALLEST_LOSS
    first_after_break = np.searchsorted(arrivals, np.flatnonzero(is_break) + 1)
    stretches = [rows for rows in np.split(arrivals, first_after_break) if len(rows) > 1]

    lost = np.zeros(len(is_break))
    for _ in range(_PASSES):
        delays = times_s / period_s - samples
        reach = timestamps.COMPARED_S / period_s
        for rows in stretches:
            lost[rows[:-1]] = _lasting_rises(delays[rows], samples[rows], smallest_loss, reach)
        period_s = timestamps.fit_period(times_s, samples, is_break | (lost > 0)).seconds
    return lost


def _lasting_rises(
    delays: np.ndarray, samples: np.ndarray, smallest_loss: float, reach: float
) -> np.ndarray:
    """For each step between arrivals, by how many whole samples the delay rises for good.

    Its size is the difference of the median delays within `reach` samples on its two sides.
    """
    tilted = delays + _DRIFT * samples
    lateness = tilted - np.minimum.accumulate(tilted[::-1])[::-1]
    threshold = max(smallest_loss, _LOSS_IN_JITTERS * _jitter(delays))

    # No later arrival is more prompt than these, so a lasting rise lies between two of them.
    prompt = np.flatnonzero(lateness == 0)
    suspects = np.flatnonzero(np.diff(delays[prompt]) > _SUSPECT_SHARE * threshold)
    steps = [_rising_step(delays, prompt[index], prompt[index + 1]) for index in suspects]

    rises = np.zeros(len(delays) - 1)
    bounds = [-1, *steps, len(delays) - 1]
    for previous, step, following in zip(bounds, steps, bounds[2:], strict=False):
        first = np.searchsorted(samples, samples[step] - reach)
        stop = np.searchsorted(samples, samples[step + 1] + reach, "right")
        before, after = delays[first : step + 1], delays[step + 1 : stop]
        lasts = np.median(after) - np.median(before) > threshold
        # The neighbouring suspects may be losses too, and are no part of this one.
        rise = np.median(after[: following - step]) - np.median(before[previous - step :])
        # The last rows cannot show that they would have caught up.
        may_catch_up = samples[-1] - samples[step + 1] < reach / 4 and rise < reach / 2
        if lasts and rise > threshold and not may_catch_up:
            rises[step] = np.round(rise)
    return rises


def _jitter(delays: np.ndarray) -> float:
    """How far the delay may fall in one step, in samples. No loss makes it fall.

    Where a chunk of rows shares its jitter, only the few steps between chunks show it.
    """
    steps = np.diff(delays)
    falls = np.median(steps) - steps
    clear_falls = falls[falls > _SMALLEST_CLEAR_FALL]
    among_clear = np.quantile(clear_falls, _CLEAR_FALL_QUANTILE) if len(clear_falls) else 0
    return float(max(np.quantile(falls, _FALL_QUANTILE), among_clear))


def _rising_step(delays: np.ndarray, first: int, last: int) -> int:
    """The first large step between two arrivals.

    A gap that is put too early moves samples later, so no window gets any from its future.
    """
    steps = np.diff(delays[first : last + 1])
    return first + int(np.argmax(steps >= steps.max() / 2))
