"""Any format that MNE knows by its extension, and whose reader needs no mending."""

from pathlib import Path

from rtlab.config.schema import Reading
from rtlab.recordings.from_mne import from_raw
from rtlab.recordings.recording import Recording


def read(path: Path, reading: Reading) -> Recording:
    """Open a file with the reader that MNE chooses for it."""
    import mne

    return from_raw(mne.io.read_raw(path), str(path), reading)
