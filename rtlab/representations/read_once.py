"""Read each window from its file once, for all the steps that need it."""

import hashlib
from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from rtlab.io.recordings.recording import Recording

# Of one recording. The windows past this are read again by each step.
_MOST_HELD_BYTES = 256e6
_CHECKSUM_CHARACTERS = 20


class WindowReader:
    """Stands in for `Recording.read`, and keeps what it has read of the windows.

    Parameters
    ----------
    recording
        Gives the signal.
    rows
        The channels that are kept.
    bounds
        Each window's first and stop sample.
    """

    def __init__(
        self, recording: Recording, rows: Sequence[int], bounds: Sequence[Sequence[int]]
    ) -> None:
        self._read_file = recording.read
        self._rows = list(rows)
        self._place_of_row = {row: place for place, row in enumerate(rows)}
        self._bounds = sorted((stop, first) for first, stop in bounds)
        self._held: dict[int, np.ndarray] = {}
        self._held_bytes = 0

    def read(self, rows: Sequence[int], start: int, stop: int) -> np.ndarray:
        """A new (rows, samples) array in volts. Only what lies past a window is read anew."""
        index = bisect_left(self._bounds, (stop,))
        for near in (index, index - 1):  # the window that holds the end, or that ends before it
            if near not in self._held or not self._place_of_row.keys() >= set(rows):
                continue
            window_stop, first = self._bounds[near]
            if first <= start < window_stop:
                places = [self._place_of_row[row] for row in rows]
                inside = self._held[near][places, start - first : stop - first]
                if stop <= window_stop:
                    return inside
                return np.hstack([inside, self._read_file(rows, window_stop, stop)])
        return self._read_file(rows, start, stop)

    def close(self) -> None:
        """Free the windows now. A step that refers to itself would keep them until a collection."""
        self._held.clear()

    def read_all(self) -> str:
        """Read the windows, and return a checksum of their samples.

        It hashes the sums of the samples' bits along both axes, which is faster than
        hashing the samples, and changes with any one of them and with their order.
        """
        hasher = hashlib.sha256()
        for index, (stop, first) in enumerate(self._bounds):
            volts = self._read_file(self._rows, first, stop)
            bits = volts.view(f"u{volts.itemsize}")
            for axis in range(bits.ndim):
                hasher.update(bits.sum(axis, dtype=bits.dtype).tobytes())
            self._held_bytes += volts.nbytes
            if self._held_bytes <= _MOST_HELD_BYTES:
                self._held[index] = volts
        return hasher.hexdigest()[:_CHECKSUM_CHARACTERS]
