"""EEGLAB: a .set file, continuous or in epochs, perhaps with its samples in an .fdt file."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rtlab.config.schema import Reading
from rtlab.errors import require
from rtlab.recordings.formats.contract import first_bytes
from rtlab.recordings.from_mne import EpochMarker, from_epochs, from_raw
from rtlab.recordings.recording import Recording

_MAT_HEADER_BYTES = 128
_MS_PER_S = 1000


def read(path: Path, reading: Reading) -> Recording:
    """Open a .set file as continuous, or as epochs where MNE objects to its number of trials."""
    import mne

    if b"MATLAB 7.3" in first_bytes(path, _MAT_HEADER_BYTES):
        require("pymatreader", "formats", f"Reading {path.name}, a MATLAB v7.3 file,")
    try:
        return from_raw(mne.io.read_raw_eeglab(path), str(path), reading.stim_mask)
    except TypeError as error:
        if "number of trials" not in str(error):
            raise
    return _read_epochs(path)


def _read_epochs(path: Path) -> Recording:
    """MNE loses the times of an epoch's markers, so they are read from the file itself."""
    import mne

    pymatreader = require("pymatreader", "formats", f"Reading the epochs of {path.name}")
    variables = pymatreader.read_mat(path)
    eeg = variables.get("EEG", variables)  # its fields may be saved as variables of their own
    latencies_ms = eeg["epoch"]["eventlatency"]
    event_types = eeg["epoch"]["eventtype"]
    markers = [_epoch_markers(*epoch) for epoch in zip(latencies_ms, event_types, strict=True)]

    recording = from_epochs(mne.read_epochs_eeglab(path), str(path), markers)
    names_its_samples = isinstance(eeg["data"], str)
    if names_its_samples:
        return replace(recording, files=[path.with_name(eeg["data"])])
    return recording


def _epoch_markers(latencies_ms: Any, event_types: Any) -> list[EpochMarker]:
    """The markers of one epoch. MATLAB gives a lone one as a scalar, and a type may be a number."""
    latencies_ms = np.atleast_1d(latencies_ms)
    event_types = np.atleast_1d(np.array(event_types, object))
    markers = []
    for latency_ms, event_type in zip(latencies_ms, event_types, strict=True):
        name = event_type if isinstance(event_type, str) else f"{event_type:g}"
        markers.append(EpochMarker(float(latency_ms) / _MS_PER_S, name))
    return markers
