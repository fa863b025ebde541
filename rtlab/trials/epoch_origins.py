"""The numbers and onsets that trials had before they were cut into epochs and some rejected."""

from contextlib import suppress

import numpy as np

from rtlab.errors import UserError
from rtlab.io.recordings.clock import break_samples, sample_at
from rtlab.io.recordings.recording import Recording
from rtlab.io.tables.table import Table
from rtlab.trials.timing import Timing


def trial_origins(
    recording: Recording, timing: Timing, own_columns: Table
) -> tuple[np.ndarray, np.ndarray]:
    """Each stimulus's trial number, and its onset in seconds in the continuous recording.

    Where the file does not tell, stimuli are counted from 1, and epochs lie end to end.
    """
    onsets_s = timing.onsets_s
    counted = np.arange(len(onsets_s)) + 1
    zeros_s = np.array(recording.epoch_zeros_s)
    if not len(zeros_s) or not len(onsets_s):
        return counted, onsets_s

    breaks = break_samples(recording.spans)
    segment_of_epoch = np.searchsorted(breaks, sample_at(zeros_s, recording.sfreq), "right")
    markers = sample_at(recording.events.onsets_s[timing.stimulus_rows], recording.sfreq)
    segment = np.searchsorted(breaks, markers, "right")
    has_own_epoch = np.isin(segment, segment_of_epoch).all() and np.all(np.diff(segment) > 0)
    if not has_own_epoch:
        return counted, onsets_s
    epoch = np.searchsorted(segment_of_epoch, segment)

    numbers = _rising_column(own_columns, "trial")
    if numbers is None or np.any(numbers % 1):
        numbers = _epoch_numbers(recording)[epoch]

    original_zeros_s = _rising_column(own_columns, "onset_s")
    of_the_file_s = np.array(recording.epoch_onsets_s)
    if original_zeros_s is None and len(of_the_file_s) == len(zeros_s):
        original_zeros_s = of_the_file_s[epoch]
    if original_zeros_s is not None and np.all(np.diff(original_zeros_s) > 0):
        onsets_s = original_zeros_s + (onsets_s - zeros_s[epoch])
    return numbers.astype(int), onsets_s


def _rising_column(own_columns: Table, name: str) -> np.ndarray | None:
    """A column of the epochs' metadata, if it holds a larger number for each trial."""
    with suppress(KeyError, UserError):
        numbers = own_columns.numbers(name)
        if np.isfinite(numbers).all() and np.all(np.diff(numbers) > 0):
            return numbers
    return None


def _epoch_numbers(recording: Recording) -> np.ndarray:
    count = len(recording.epoch_zeros_s)
    of_kept = np.flatnonzero(recording.epochs_kept or ()) + 1
    for numbers in (np.array(recording.epoch_numbers), of_kept):
        if len(numbers) == count:
            return numbers
    return np.arange(count) + 1
