"""Which samples make each trial's window."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rtlab.config.schema import MAX_WINDOW_S, MIN_WINDOW_S
from rtlab.errors import UserError
from rtlab.recordings.clock import Span, sample_at
from rtlab.trials.dropping import Reason, first_reason
from rtlab.trials.scan import Scan

# A window's length in seconds, or each trial's own wait.
Window = float | Literal["wait"]

_WITHOUT_START_S = 1.0
_LONGEST_AUTOMATIC_S = 4.0
_SHARE_OF_SHORTER_WAITS = 0.05
_STEPS_PER_S = 100  # an automatic length is rounded down to these
_ROUNDING_SLACK = 1e-6


@dataclass(frozen=True)
class Windows:
    """Each array has a value a stimulus. A window is the samples `first` to `stop` - 1."""

    first: np.ndarray
    stop: np.ndarray
    unusable: np.ndarray  # why it cannot be used, or ""


def place_windows(scan: Scan, window_s: Window) -> Windows:
    """Each window ends on the last sample before its stimulus's own."""
    stimuli = scan.stimuli
    length_s = stimuli.wait_s if window_s == "wait" else np.full(len(stimuli), window_s)
    stop = sample_at(stimuli.onset_s, scan.sfreq)
    first = stop - sample_at(np.nan_to_num(length_s), scan.sfreq)
    unusable = first_reason(
        {
            Reason.NO_START: np.isnan(length_s),
            Reason.SHORT_WAIT: length_s < MIN_WINDOW_S,
            Reason.LONG_WAIT: length_s > MAX_WINDOW_S,
            Reason.OUTSIDE: (first < 0) | (stop > scan.n_samples),
            Reason.GAP: _touch_a_span(first, stop, scan.spans),
        }
    )
    return Windows(first, stop, unusable)


def _touch_a_span(first: np.ndarray, stop: np.ndarray, spans: Sequence[Span]) -> np.ndarray:
    touches = np.zeros(len(stop), bool)
    for span in spans:
        if span.stop > span.start:
            touches |= (first < span.stop) & (stop > span.start)
        else:  # a break right before the stimulus also parts it from its window
            touches |= (first < span.start) & (stop >= span.start)
    return touches


def automatic_window_s(waits_s: np.ndarray) -> float:
    """The length that 95% of the waits reach, at most 4 s; or 1 s where no wait is known."""
    if np.isnan(waits_s).all():
        return _WITHOUT_START_S
    short_wait_s = np.nanquantile(waits_s, _SHARE_OF_SHORTER_WAITS)
    reached_s = float(np.floor(short_wait_s * _STEPS_PER_S + _ROUNDING_SLACK) / _STEPS_PER_S)
    if reached_s < MIN_WINDOW_S:
        raise UserError(
            f"{_SHARE_OF_SHORTER_WAITS:.0%} of the waits from data.start to data.stimulus are "
            f"under {reached_s + 1 / _STEPS_PER_S:.2f} s, and a window needs {MIN_WINDOW_S} s. "
            "Set data.window_s=1 to reach back past the start marker."
        )
    return min(reached_s, _LONGEST_AUTOMATIC_S)
