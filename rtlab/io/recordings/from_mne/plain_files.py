"""A faster read of signal files that are nothing but samples.

Such are BrainVision's .eeg, EEGLAB's .fdt and Curry's .cdt. MNE spends longer on its checks for
one window than the periodogram takes, and holds the GIL meanwhile.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rtlab.io.recordings.recording import SignalReader

if TYPE_CHECKING:
    from mne.io import BaseRaw

_SAMPLE_TYPES = (np.dtype("<i2"), np.dtype("<f4"), np.dtype("<i4"))
_COMPARED_SAMPLES = 500
_FLOAT32_TOLERANCE = 1e-6


def plain_reader(raw: "BaseRaw") -> SignalReader | None:
    """A float32 reader of a Raw's file, if it has just the size of its samples and MNE agrees."""
    if raw.preload or len(raw.filenames) != 1 or not raw.filenames[0]:
        return None
    path = Path(raw.filenames[0])
    if not path.is_file():
        return None

    n_values = len(raw.ch_names) * int(raw.n_times)
    gains = [channel["cal"] * channel["range"] for channel in raw.info["chs"]]
    volts_per_count = np.array(gains, np.float32)[:, np.newaxis]
    for dtype in _SAMPLE_TYPES:
        if path.stat().st_size == n_values * dtype.itemsize:
            read = _multiplexed_reader(path, dtype, volts_per_count)
            if _agrees_with_mne(read, raw):
                return read
    return None


def _multiplexed_reader(path: Path, dtype: np.dtype, volts_per_count: np.ndarray) -> SignalReader:
    """The reader of a file that holds all channels of one sample, then all of the next."""
    n_channels = len(volts_per_count)
    bytes_per_sample = n_channels * dtype.itemsize

    def read(rows: Sequence[int], start: int, stop: int) -> np.ndarray:
        with path.open("rb", buffering=0) as file:
            file.seek(start * bytes_per_sample)
            content = file.read((stop - start) * bytes_per_sample)
        counts = np.frombuffer(content, dtype).reshape(stop - start, n_channels).T
        chosen = list(rows)
        return np.multiply(counts[chosen], volts_per_count[chosen], dtype=np.float32, order="C")

    return read


def _agrees_with_mne(read: SignalReader, raw: "BaseRaw") -> bool:
    """Whether both give the same values in the middle of the file, where it is not flat."""
    start = int(raw.n_times) // 2
    stop = min(start + _COMPARED_SAMPLES, int(raw.n_times))
    expected = raw.get_data(None, start, stop)
    if not np.ptp(expected, axis=1).any():
        return False
    volts = read(range(len(raw.ch_names)), start, stop)
    return np.allclose(volts, expected, rtol=_FLOAT32_TOLERANCE, atol=0)
