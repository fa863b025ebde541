"""The rate and the gaps of a signal whose samples each come with a timestamp."""

import numpy as np

_GAP_STEPS = 2.5  # a jump of more than so many usual steps is a gap

# A clock is steady if its even steps are most of all steps, and cover most of the time.
_EVEN_STEP_TOLERANCE = 0.35  # as a share of the usual step
_EVEN_SHARE_OF_STEPS = 0.75
_EVEN_SHARE_OF_TIME = 0.5
_LONGEST_COUNTED_STEP_S = 1  # so that one long pause does not outweigh the even steps

# Any other clock is coarse, or stamps samples in bursts. A gap must stand out from its ticks.
_TICK_QUANTILE = 0.98
_GAP_TICKS = 2

_CLOCK_ERROR = 2e-3  # as a share of the rate


def find_gaps(times_s: np.ndarray) -> np.ndarray:
    """The first sample after each jump of the clock that is too large for jitter or bursts."""
    steps_s = np.abs(np.diff(times_s))
    usual_step_s = float(np.median(steps_s))
    longest_step_s = _GAP_STEPS * usual_step_s
    if not _is_steady(steps_s, usual_step_s):
        longest_step_s = max(longest_step_s, _GAP_TICKS * _long_tick_s(steps_s))
    return np.flatnonzero(steps_s > longest_step_s) + 1


def _is_steady(steps_s: np.ndarray, usual_step_s: float) -> bool:
    is_even = np.abs(steps_s - usual_step_s) < _EVEN_STEP_TOLERANCE * usual_step_s
    even_s = steps_s[is_even].sum()
    total_s = steps_s.clip(max=_LONGEST_COUNTED_STEP_S).sum()
    return bool(is_even.mean() > _EVEN_SHARE_OF_STEPS and even_s > _EVEN_SHARE_OF_TIME * total_s)


def _long_tick_s(steps_s: np.ndarray) -> float:
    """A long step among those at which the clock moved at all."""
    ticks_s = steps_s[steps_s > 0] if steps_s.any() else steps_s
    return float(np.quantile(ticks_s, _TICK_QUANTILE))


def measured_rate(times_s: np.ndarray) -> float:
    """Samples a second between the gaps.

    It is rounded where only the clock's error keeps it from a whole number.
    """
    steps_s = np.delete(np.diff(times_s), find_gaps(times_s) - 1)
    ticks = np.flatnonzero(steps_s > steps_s.mean())
    if len(ticks) > 1:
        # Measure from one burst, or one tick of a coarse clock, to another.
        steps_s = steps_s[ticks[0] + 1 : ticks[-1] + 1]
    rate_hz = float(1 / steps_s.mean())
    if abs(rate_hz - round(rate_hz)) < _CLOCK_ERROR * rate_hz:
        return float(round(rate_hz))
    return rate_hz
