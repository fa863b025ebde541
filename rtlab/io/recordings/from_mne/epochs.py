"""MNE's Epochs as a recording."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rtlab.io.recordings.epochs import Epoch, EpochMarker, join_epochs
from rtlab.io.recordings.from_mne.info import channels_of
from rtlab.io.recordings.from_mne.projectors import with_projectors
from rtlab.io.recordings.recording import Recording

if TYPE_CHECKING:
    from mne import BaseEpochs

_NEVER_CUT = "IGNORED"  # in MNE's drop log, an event of a kind that was not asked for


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
    return with_projectors(replace(recording, epochs_kept=_epochs_kept(epochs)), epochs.info)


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
