"""Which samples make each trial's window."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rtlab.config.data import MAX_WINDOW_S, MIN_WINDOW_S, Data
from rtlab.errors import UserError
from rtlab.io.recordings.clock import MS_PER_S, Span, break_samples, sample_at
from rtlab.trials.dropping import Reason, first_reason
from rtlab.trials.scan import Scan

# A window's length in seconds, or each trial's own foreperiod.
Window = float | Literal["wait"]
# The settings that move a window against its marker. They travel with a model.
TIMING_KEYS = ("lead_s", "stimulus_delay_ms")

_WITHOUT_START_S = 1.0
_LONGEST_AUTOMATIC_S = 4.0
_SHARE_OF_SHORTER_FOREPERIODS = 0.05
_STEPS_PER_S = 100  # an automatic length is rounded down to these
_ROUNDING_SLACK = 1e-6


@dataclass(frozen=True)
class Windows:
    """Each array has a value a stimulus. A window is the samples `first` to `stop` - 1."""

    first: np.ndarray
    stop: np.ndarray
    unusable: np.ndarray  # why it cannot be used, or ""


def place_windows(scan: Scan, window_s: Window, data: Data) -> Windows:
    """Each window ends on the last sample before its stimulus's own, or `data.lead_s` earlier."""
    stimuli = scan.stimuli
    until_lead_s = stimuli.wait_s - data.lead_s
    length_s = until_lead_s if window_s == "wait" else np.full(len(stimuli), window_s)
    onset = sample_at(stimuli.onset_s, scan.sfreq)
    marker = sample_at(stimuli.onset_s - data.stimulus_delay_ms / MS_PER_S, scan.sfreq)
    stop = onset - sample_at(data.lead_s, scan.sfreq)
    first = stop - sample_at(np.nan_to_num(length_s), scan.sfreq)
    is_parted = _cross_a_break(np.minimum(first, marker), onset, scan.spans)
    unusable = first_reason(
        {
            Reason.NO_START: np.isnan(length_s),
            Reason.SHORT_WAIT: length_s < MIN_WINDOW_S,
            Reason.LONG_WAIT: length_s > MAX_WINDOW_S,
            Reason.OUTSIDE: (first < 0) | (stop > scan.n_samples),
            Reason.GAP: _touch_a_span(first, stop, scan.spans) | is_parted,
        }
    )
    return Windows(first, stop, unusable)


def _touch_a_span(first: np.ndarray, stop: np.ndarray, spans: Sequence[Span]) -> np.ndarray:
    touches = np.zeros(len(stop), bool)
    for span in spans:
        touches |= (first < span.stop) & (stop > span.start)
    return touches


def _cross_a_break(earliest: np.ndarray, onset: np.ndarray, spans: Sequence[Span]) -> np.ndarray:
    """Whether an unknown time passed between these samples, to part window and stimulus."""
    breaks = break_samples(spans)
    return np.searchsorted(breaks, earliest, "right") < np.searchsorted(breaks, onset, "right")


def automatic_window_s(foreperiods_s: np.ndarray, lead_s: float = 0.0) -> float:
    """What 95% of the foreperiods reach before the lead, at most 4 s; or 1 s if none is known."""
    if np.isnan(foreperiods_s).all():
        return _WITHOUT_START_S
    short_foreperiod_s = np.nanquantile(foreperiods_s, _SHARE_OF_SHORTER_FOREPERIODS) - lead_s
    reached_s = float(np.floor(short_foreperiod_s * _STEPS_PER_S + _ROUNDING_SLACK) / _STEPS_PER_S)
    if reached_s < MIN_WINDOW_S:
        needed = f"{MIN_WINDOW_S} s"
        if lead_s:
            needed += f" before data.lead_s={lead_s:g}"
        raise UserError(
            f"{_SHARE_OF_SHORTER_FOREPERIODS:.0%} of the foreperiods (data.start to data.stimulus) "
            f"are under {reached_s + lead_s + 1 / _STEPS_PER_S:.2f} s, and a window needs "
            f"{needed}. Set data.window_s=1 to reach back past the start marker."
        )
    return min(reached_s, _LONGEST_AUTOMATIC_S)
