"""MNE's Epochs as a recording, and windows as Epochs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rtlab.io.recordings.channels import Position
from rtlab.io.recordings.clock import sample_at
from rtlab.io.recordings.epochs import Epoch, EpochMarker, join_epochs
from rtlab.io.recordings.from_mne.info import channels_of, with_projectors
from rtlab.io.recordings.recording import Recording

if TYPE_CHECKING:
    from mne import BaseEpochs, EpochsArray

_NEVER_CUT = "IGNORED"  # in MNE's drop log, an event of a kind that was not asked for
_ADJACENT_SHARE_OF_TRIALS = 0.5
_SHORTEST_TRIAL_S = 0.1
_HEAD_RADIUS_M = 0.095


def from_epochs(
    epochs: "BaseEpochs", label: str, markers: Sequence[Sequence[EpochMarker]] | None = None
) -> Recording:
    """The epochs as one signal in memory. Their metadata become columns of the events.

    `markers` are each epoch's, for a format whose markers MNE loses. By default each has the
    event that it was cut around.
    """
    volts = epochs.get_data()
    sfreq = float(epochs.info["sfreq"])
    zero = round(-epochs.tmin * sfreq)
    if markers is None:
        names = {code: name for name, code in epochs.event_id.items()}
        markers = [[EpochMarker(0.0, names[code])] for code in epochs.events[:, 2]]

    parts = [
        Epoch(epoch_volts, zero, epoch_markers, annotations)
        for epoch_volts, epoch_markers, annotations in zip(
            volts, markers, _annotations(epochs), strict=True
        )
    ]
    recording = join_epochs(parts, sfreq, channels_of(epochs.info), label, epochs.metadata)
    has_lost_any = len(epochs) < len(epochs.drop_log)
    recording = replace(
        recording,
        epochs_kept=_epochs_kept(epochs),
        epoch_numbers=trial_numbers(epochs).tolist() if has_lost_any else (),
        epoch_onsets_s=_original_onsets_s(epochs),
    )
    return with_projectors(recording, epochs.info)


def to_epochs(
    volts: np.ndarray,
    sfreq: float,
    channels: Mapping[str, Position | None],
    lead_s: float,
    metadata: pd.DataFrame,
) -> "EpochsArray":
    """(trials, channels, samples) windows as epochs that end `lead_s` before their time zero."""
    import mne

    info = mne.create_info(list(channels), sfreq, "eeg")
    points = {name: _HEAD_RADIUS_M * np.array(place) for name, place in channels.items() if place}
    if points:
        montage = mne.channels.make_dig_montage(points, coord_frame="head")
        info.set_montage(montage, on_missing="ignore", verbose="ERROR")
    start_s = -(volts.shape[2] + sample_at(lead_s, sfreq)) / sfreq
    return mne.EpochsArray(
        volts, info, tmin=start_s, event_id={"stimulus": 1}, metadata=metadata, verbose="ERROR"
    )


def trial_numbers(epochs: "BaseEpochs") -> np.ndarray:
    """Each epoch's number among the trials that were cut, from 1. Dropped ones count too.

    MNE logs as IGNORED both an event of another kind, such as a response, and a trial that was
    left out by indexing. The annotations tell them apart. Without those, ignored events count as
    trials if most epochs follow another epoch directly, which they would not among responses.
    """
    by_annotations = _numbers_among_annotations(epochs)
    if by_annotations is not None:
        return by_annotations
    cut = [event for event, reasons in enumerate(epochs.drop_log) if _NEVER_CUT not in reasons]
    adjacent_count = np.count_nonzero(np.diff(cut) == 1)
    if adjacent_count > _ADJACENT_SHARE_OF_TRIALS * len(cut):
        return epochs.selection + 1
    return np.searchsorted(cut, epochs.selection) + 1


def _numbers_among_annotations(epochs: "BaseEpochs") -> np.ndarray | None:
    """None unless each epoch was cut around an annotation that `event_id` names."""
    annotations = epochs.annotations
    onsets_s = np.array(_original_onsets_s(epochs))
    if annotations is None or not len(onsets_s):
        return None
    is_trial = np.isin(annotations.description.tolist(), list(epochs.event_id))
    trials_s = np.append(annotations.onset[is_trial], np.inf)
    sample_s = 1 / _original_sfreq(epochs)
    places = np.searchsorted(trials_s, onsets_s - sample_s)
    return places + 1 if np.all(trials_s[places] <= onsets_s + sample_s) else None


def _original_onsets_s(epochs: "BaseEpochs") -> list[float]:
    """None at all for an EpochsArray without events, whose events merely count its epochs."""
    onsets_s = epochs.events[:, 0] / _original_sfreq(epochs)
    intervals_s = np.diff(np.sort(onsets_s))
    if not len(intervals_s) or np.median(intervals_s) < _SHORTEST_TRIAL_S:
        return []
    return onsets_s.tolist()


def _original_sfreq(epochs: "BaseEpochs") -> float:
    """Events keep the samples of the Raw after decimation. MNE has no public name for its rate."""
    return float(np.squeeze(getattr(epochs, "_raw_sfreq", epochs.info["sfreq"])))


def _epochs_kept(epochs: "BaseEpochs") -> list[bool] | None:
    """For each epoch that was cut, whether it is still there. Unknown if they were reordered."""
    cut = [event for event, reasons in enumerate(epochs.drop_log) if _NEVER_CUT not in reasons]
    is_kept = np.isin(cut, epochs.selection)
    if not np.array_equal(np.array(cut)[is_kept], epochs.selection):
        return None
    return is_kept.tolist()


def _annotations(epochs: "BaseEpochs") -> list[list[EpochMarker]]:
    by_epoch = []
    for annotations in epochs.get_annotations_per_epoch():
        markers = []
        for offset_s, duration_s, name, *_ in annotations:
            markers.append(EpochMarker(offset_s, str(name), duration_s))
        by_epoch.append(markers)
    return by_epoch
