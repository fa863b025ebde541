"""MNE's Raw and Epochs as recordings. This package does not itself import MNE."""

from rtlab.io.recordings.from_mne.epochs import from_epochs
from rtlab.io.recordings.from_mne.raw import from_raw

__all__ = ["from_epochs", "from_raw"]
