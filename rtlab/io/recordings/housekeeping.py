"""Channels that pass for EEG by their labels, but whose signal is a device's counter or state."""

from dataclasses import replace

import numpy as np

from rtlab.errors import listing
from rtlab.io.recordings.channels import as_not_eeg, is_electrode
from rtlab.io.recordings.recording import Recording

_EXCERPT_SAMPLES = 1000
_LEAST_SHARE_OF_EQUAL_STEPS = 0.9  # EEG has as many only while its amplifier is saturated
_STEP_TOLERANCE = 0.1  # relative; scaling to a file's integers leaves a counter's steps uneven

# g.tec's Unicorn often comes with no labels. Its 8 EEG channels are followed by 6 of motion, by
# the battery and the counter in either order, and by a flag.
_UNICORN_EEG_CHANNELS = 8
_UNICORN_CHANNELS = (17, 18, 19)
_UNICORN_COUNTER_ROWS = {14, 15}


def without_housekeeping(recording: Recording) -> Recording:
    """The recording in which counters and states are of the kind `other`, with a note on them.

    A counter rises by the same step on nearly every sample. A state, such as a battery's charge,
    changes on few samples. Only channels with no position on the scalp are judged, and a numbered
    electrode that seldom changes stays EEG, since it may be saturated.
    """
    channels = recording.channels
    eeg = [row for row, channel in enumerate(channels) if channel.kind == "eeg"]
    unplaced = [row for row in eeg if channels[row].position is None]
    if not unplaced:
        return recording
    start = max(0, (recording.n_samples - _EXCERPT_SAMPLES) // 2)
    excerpt = recording.read(unplaced, start, min(start + _EXCERPT_SAMPLES, recording.n_samples))
    steps = {row: _finite_steps(signal) for row, signal in zip(unplaced, excerpt, strict=True)}

    counters = {row for row in unplaced if _is_counter(steps[row])}
    unnamed = [row for row in unplaced if not is_electrode(channels[row].label)]
    rows = counters | {row for row in unnamed if _is_state(steps[row])}
    if len(channels) in _UNICORN_CHANNELS and counters and counters <= _UNICORN_COUNTER_ROWS:
        rows |= {row for row in unplaced if row >= _UNICORN_EEG_CHANNELS}
    if len(rows) in (0, len(eeg)):
        return recording
    names = listing(channels[row].name for row in sorted(rows))
    note = f"No EEG, but the device's counter, state or sensors, by their signal: {names}."
    return replace(recording, channels=as_not_eeg(channels, rows), notes=[*recording.notes, note])


def _finite_steps(signal: np.ndarray) -> np.ndarray:
    return np.diff(signal[np.isfinite(signal)].astype(float))


def _is_counter(steps: np.ndarray) -> bool:
    if not len(steps) or np.median(steps) <= 0:
        return False
    is_usual = np.isclose(steps, np.median(steps), rtol=_STEP_TOLERANCE, atol=0)
    return bool(is_usual.mean() >= _LEAST_SHARE_OF_EQUAL_STEPS)


def _is_state(steps: np.ndarray) -> bool:
    """A channel that never changes may be the reference, and is left to the check of flatness."""
    return bool(steps.any() and np.mean(steps == 0) >= _LEAST_SHARE_OF_EQUAL_STEPS)
