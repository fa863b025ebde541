"""Curry: a .cdt file since version 8, and a .dat file before."""

from pathlib import Path

from rtlab.config.data import Reading
from rtlab.errors import BrokenFileError, require
from rtlab.io.recordings.from_mne import from_raw
from rtlab.io.recordings.recording import Recording

SIDE_FILES = (".dpa", ".dpo", ".cef", ".ceo", ".dap", ".rs3")  # parameters, events and sensors


def read(path: Path, reading: Reading) -> Recording:
    """Open a continuous Curry recording. Epochs are refused."""
    import mne

    require("curryreader", "formats", f"Reading {path.name}, a Curry file,")
    raw_or_epochs = mne.io.read_raw_curry(path, preload=False)
    if isinstance(raw_or_epochs, mne.BaseEpochs):
        raise BrokenFileError(
            f"{path} holds epochs, and MNE's Curry reader loses where the stimulus lies in them. "
            "Export the continuous recording from Curry."
        )
    return from_raw(raw_or_epochs, str(path), reading)
