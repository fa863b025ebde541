"""Marked events that come a fixed time before the stimulus, and so evoke a locked response."""

from collections.abc import Sequence

import numpy as np

from rtlab.io.recordings.clock import MS_PER_S
from rtlab.io.recordings.recording import Recording
from rtlab.trials.timing import break_times_s, last_before

_SHORTEST_LAG_S = 0.075  # a nearer marker belongs to the stimulus itself
_EARLIER_EVENTS = 12  # that are looked at, for each stimulus
_BIN_S = 0.05  # a lag that varies by much more blurs the response away
_LEAST_SHARE_OF_STIMULI = 0.15  # so that each of up to six fixed foreperiods counts
_LEAST_STIMULI = 3
_RESPONSE_BEGINS_S = -0.05  # a bend's later flank reaches this far ahead
_RESPONSE_ENDS_S = 0.7


def fixed_lags_s(recording: Recording, stimuli_s: np.ndarray, delay_ms: float) -> list[float]:
    """The times before the stimulus at which many trials have a marker, with no break between."""
    events_s = np.unique(recording.events.onsets_s)
    markers_s = stimuli_s - delay_ms / MS_PER_S
    n_earlier = np.searchsorted(events_s, markers_s - _SHORTEST_LAG_S)
    rows = n_earlier[:, None] - np.arange(1, _EARLIER_EVENTS + 1)
    stimulus, place = np.nonzero(rows >= 0)
    cues_s = events_s[rows[stimulus, place]]
    is_parted = cues_s < last_before(break_times_s(recording), stimuli_s[stimulus])
    lags_s = np.sort((stimuli_s[stimulus] - cues_s)[~is_parted])

    n_within_a_bin = np.searchsorted(lags_s, lags_s + _BIN_S) - np.arange(len(lags_s))
    is_fixed = n_within_a_bin >= max(_LEAST_SHARE_OF_STIMULI * len(stimuli_s), _LEAST_STIMULI)
    return (np.unique(np.round(lags_s[is_fixed] / _BIN_S)) * _BIN_S).tolist()


def follows_a_cue(times_s: np.ndarray, lags_s: Sequence[float]) -> np.ndarray:
    """For each time from the stimulus, whether the response to a fixed marker may lie there."""
    since_cue_s = times_s[:, None] + np.array(lags_s)
    return ((since_cue_s >= _RESPONSE_BEGINS_S) & (since_cue_s <= _RESPONSE_ENDS_S)).any(axis=1)
