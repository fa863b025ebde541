"""What a FieldTrip structure records of the recording that its trials were cut from.

`cfg` holds the settings of the last step, and in `previous` those of the step before. Events and
trial definitions count samples of the original recording, as `sampleinfo` does. But FieldTrip makes
up a `sampleinfo` where it was lost, as after resampling. So each is used only if it fits.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from rtlab.io.recordings.epochs import Epoch, EpochMarker
from rtlab.io.recordings.formats.matlab_fields import as_list, as_number, as_text, is_numeric

_FIRST_SAMPLE, _LAST_SAMPLE, _OFFSET = 0, 1, 2  # the columns of `trl`; `sampleinfo` has two
_MOST_REPEATS = 100  # in how many overlapping trials an event may lie, on average


def with_events(
    epochs: list[Epoch], data: dict[str, Any], event_variable: object, sfreq: float
) -> list[Epoch]:
    """The epochs with the events of ft_read_event that lie in them, named by value or else type."""
    zeros = _original_zeros(epochs, data)
    steps = processing_steps(data)
    if zeros is None or any("resamplefs" in step for step in steps):
        return epochs

    is_continuous = len(epochs) == 1 and epochs[0].zero <= 0
    for events in (event_variable, *(step.get("event") for step in steps)):
        samples, names = _samples_and_names(events)
        if len(samples) and (is_continuous or np.isin(zeros, samples).all()):
            return _with_markers(epochs, zeros, samples, names, sfreq)
    return epochs


def epochs_kept(epochs: list[Epoch], data: dict[str, Any]) -> list[bool] | None:
    """For each trial that was once defined, whether it is still there; None if that is unknown."""
    zeros = _original_zeros(epochs, data)
    if zeros is None:
        return None
    for step in reversed(processing_steps(data)):
        for trl in (step.get("trlold"), step.get("trl")):
            if not is_numeric(trl) or trl.shape[1] <= _OFFSET:
                continue
            defined_zeros = trl[:, _FIRST_SAMPLE].astype(float) - trl[:, _OFFSET]
            is_kept = np.isin(defined_zeros, zeros)
            if np.array_equal(defined_zeros[is_kept], zeros):
                return is_kept.tolist()
    return None


def processing_steps(data: dict[str, Any]) -> list[dict[str, Any]]:
    """The settings of each step, the last first, back to where recordings were joined."""
    steps = []
    earlier = as_list(data.get("cfg"))
    while len(earlier) == 1 and isinstance(earlier[0], dict):
        steps.append(earlier[0])
        earlier = as_list(earlier[0].get("previous"))
    return steps


def _original_zeros(epochs: list[Epoch], data: dict[str, Any]) -> np.ndarray | None:
    """Each trial's time zero as a sample of the original recording, if `sampleinfo` fits."""
    sampleinfo = data.get("sampleinfo")
    if not is_numeric(sampleinfo) or sampleinfo.shape != (len(epochs), 2):
        return None
    first_samples = sampleinfo[:, _FIRST_SAMPLE].astype(float)
    lengths = sampleinfo[:, _LAST_SAMPLE] - first_samples + 1
    if lengths.tolist() != [epoch.volts.shape[1] for epoch in epochs]:
        return None
    return first_samples + [epoch.zero for epoch in epochs]


def _samples_and_names(events: object) -> tuple[np.ndarray, list[str]]:
    """In the order of time."""
    timed = []
    for event in as_list(events):
        if isinstance(event, dict) and np.isfinite(as_number(event.get("sample"))):
            name = as_text(event.get("value")) or as_text(event.get("type"))
            timed.append((as_number(event["sample"]), name))
    timed.sort()
    return np.array([sample for sample, _ in timed]), [name for _, name in timed]


def _with_markers(
    epochs: list[Epoch], zeros: np.ndarray, samples: np.ndarray, names: list[str], sfreq: float
) -> list[Epoch]:
    starts = zeros - [epoch.zero for epoch in epochs]
    first_events = np.searchsorted(samples, starts)
    stop_events = np.searchsorted(samples, starts + [epoch.length for epoch in epochs])
    if (stop_events - first_events).sum() > _MOST_REPEATS * len(samples):
        return epochs

    marked = []
    for epoch, zero, first, stop in zip(epochs, zeros, first_events, stop_events, strict=True):
        offsets_s = (samples[first:stop] - zero) / sfreq
        annotations = list(map(EpochMarker, offsets_s.tolist(), names[first:stop]))
        marked.append(replace(epoch, annotations=annotations))
    return marked
