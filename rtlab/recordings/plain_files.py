"""A faster read of signal files that are nothing but samples: BrainVision's .eeg, EEGLAB's .fdt, Curry's .cdt.

MNE spends longer on its checks for one window than the periodogram takes, and holds the GIL meanwhile.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

Reader = Callable[[Sequence[int], int, int], np.ndarray]


def plain_reader(raw: Any) -> Reader | None:
    """A reader of an MNE Raw's file, if the file has just that size and gives the values that MNE gives."""
    if raw.preload or len(raw.filenames) != 1 or not raw.filenames[0]:
        return None
    path, count, length = Path(raw.filenames[0]), len(raw.ch_names), int(raw.n_times)
    volts = np.array(
        [[channel["cal"] * channel["range"]] for channel in raw.info["chs"]], np.float32
    )

    def reader(dtype: np.dtype) -> Reader:
        def read(rows: Sequence[int], start: int, stop: int) -> np.ndarray:
            with path.open("rb", buffering=0) as file:
                file.seek(start * count * dtype.itemsize)
                frames = np.frombuffer(file.read((stop - start) * count * dtype.itemsize), dtype)
            chosen = list(rows)
            return np.multiply(
                frames.reshape(stop - start, count).T[chosen],
                volts[chosen],
                dtype=np.float32,
                order="C",
            )

        return read

    probe = (range(count), length // 2, min(length // 2 + 500, length))
    for dtype in map(np.dtype, ("<i2", "<f4", "<i4")):
        if path.is_file() and path.stat().st_size == count * length * dtype.itemsize:
            expected, read = raw.get_data(None, *probe[1:]), reader(dtype)
            if np.ptp(expected, axis=1).any() and np.allclose(
                read(*probe), expected, rtol=1e-6, atol=0
            ):
                return read
    return None
