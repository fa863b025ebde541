"""The earlier signal from which steps learn what is usual for a recording.

Calibration segments lie on a fixed grid of the recording's own samples, whichever windows are cut
from it. So a file and a stream of the same samples are cleaned alike, and a window's cleaning
depends on no sample after its end. Only the latest segments are held in memory.
"""

from bisect import bisect_right
from collections.abc import Callable, Sequence

import numpy as np
from scipy import fft

from rtlab.config.data import MIN_WINDOW_S
from rtlab.io.recordings.clock import sample_at
from rtlab.preprocessing.detrend import detrend

SEGMENT_S = 1.0
MAX_SEGMENTS = 32
SEGMENT_STRIDE = 8  # after the first segments, which adjoin, every eighth second is one
_ADJOINING_SEGMENTS = 24
_MIN_SEGMENTS = 4
_SEGMENTS_PER_UPDATE = 8

# Artefacts are detected and estimated at this rate: below the mains, at any sampling rate.
ANALYSIS_RATE_HZ = 80.0

# Beyond it, a value stands for a missing sample, and its square would overflow.
MAX_AMPLITUDE_UV = 1e9

# From (first sample, stop sample) to a new (rows, samples) array in µV, as float32.
Reader = Callable[[int, int], np.ndarray]


def slow_copy(signal: np.ndarray, sfreq: float) -> np.ndarray:
    """A (rows, samples) signal without its offset and trend, at `ANALYSIS_RATE_HZ`."""
    duration_s = max(signal.shape[-1] / sfreq, MIN_WINDOW_S)
    return detrend(resample(signal - signal[:, :1], round(duration_s * ANALYSIS_RATE_HZ)))


def resample(signal: np.ndarray, length: int) -> np.ndarray:
    """Resample the last axis by the cosine transform, which mirrors the signal at its ends."""
    return fft.idct(fft.dct(signal, norm="forward"), n=length, norm="forward")


class CalibrationSegments:
    """The calibration segments of one recording or stream.

    Parameters
    ----------
    read
        Gives the signal.
    sfreq
        Its sampling rate, in Hz.
    epoch_zeros_s
        Of an epoched recording, whose segments are the second before each time zero. What follows
        a time zero may repeat samples from after the next trial's stimulus.
    """

    def __init__(self, read: Reader, sfreq: float, epoch_zeros_s: Sequence[float] = ()) -> None:
        self._read = read
        self._sfreq = sfreq
        self._epoch_stops = [sample_at(zero_s, sfreq) for zero_s in epoch_zeros_s]
        self.length = min([sample_at(SEGMENT_S, sfreq), *self._epoch_stops[:1]])
        self._held: dict[int, np.ndarray | None] = {}  # by number; None for a faulty one

    def numbers_before(self, stop: int) -> range:
        """The segments that calibrate a window which ends before the sample `stop`.

        They change only now and then, and are none at the start of a recording.
        """
        count = self._count_before(stop)
        if count >= _SEGMENTS_PER_UPDATE:
            count -= count % _SEGMENTS_PER_UPDATE
        else:
            count -= count % _MIN_SEGMENTS
        return range(max(0, count - MAX_SEGMENTS), count)

    def get(self, numbers: range) -> list[np.ndarray]:
        """The `slow_copy` of each of these segments that is neither flat nor missing a sample."""
        self._hold(numbers)
        segments = [self._held[number] for number in numbers]
        return [segment for segment in segments if segment is not None]

    def keep_up(self, stop: int) -> None:
        """Read what later windows will need of the samples before `stop`, which a stream drops."""
        self._hold(range(self.numbers_before(stop).start, self._count_before(stop)))

    def _hold(self, numbers: range) -> None:
        self._held = {
            number: held for number, held in self._held.items() if number >= numbers.start
        }
        for number in numbers:
            if number not in self._held:
                self._held[number] = self._read_segment(number)

    def _read_segment(self, number: int) -> np.ndarray | None:
        stop = self._stop_of(number)
        signal = self._read(stop - self.length, stop)
        if not 0 < peak_to_peak(signal) < MAX_AMPLITUDE_UV:
            return None
        return slow_copy(signal, self._sfreq)

    def _stop_of(self, number: int) -> int:
        if self._epoch_stops:
            return self._epoch_stops[number]
        spaced = max(0, number + 1 - _ADJOINING_SEGMENTS)
        return (number + 1 + spaced * (SEGMENT_STRIDE - 1)) * self.length

    def _count_before(self, stop: int) -> int:
        if self.length < sample_at(MIN_WINDOW_S, self._sfreq):
            return 0
        if self._epoch_stops:
            return bisect_right(self._epoch_stops, stop)
        lengths = stop // self.length
        spaced = max(0, lengths - _ADJOINING_SEGMENTS) // SEGMENT_STRIDE
        return min(lengths, _ADJOINING_SEGMENTS) + spaced


def peak_to_peak(signal: np.ndarray) -> float:
    """The largest channel's peak-to-peak amplitude, which is NaN if a sample is missing."""
    with np.errstate(invalid="ignore", over="ignore"):
        return float(np.ptp(signal, axis=1).max())
