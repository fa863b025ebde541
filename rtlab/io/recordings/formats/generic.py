"""Any format that MNE knows by its extension, and whose reader needs no correction."""

from pathlib import Path

from rtlab.config.data import Reading
from rtlab.io.recordings.from_mne import from_raw
from rtlab.io.recordings.recording import Recording


def read(path: Path, reading: Reading) -> Recording:
    """Open a file with the reader that MNE chooses for it."""
    import mne

    return from_raw(mne.io.read_raw(path), str(path), reading)
