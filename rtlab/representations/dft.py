"""The low frequencies of a window's zero-padded DFT, and their integration over bands."""

import math

import numpy as np
from scipy import fft

# DFT frequencies are then at most 1/3 Hz apart, so every bin of the periodogram holds one.
_MIN_PADDED_S = 3
# A window that is a few samples over whole seconds is not padded by another second.
_OVERHANG_S = 0.02


def padded_length(samples: int, sfreq: float) -> int:
    """How many samples a window has once it is padded with zeros.

    That is whole seconds, so that every sampling rate gives the same frequencies.
    """
    seconds = math.ceil(samples / sfreq - _OVERHANG_S)
    seconds = fft.next_fast_len(max(_MIN_PADDED_S, seconds), real=True)
    return max(samples, round(seconds * sfreq))


def overlap_hz(edges_hz: np.ndarray, spacing_hz: float) -> np.ndarray:
    """(2 × DFT bins, bands): how many Hz of each DFT bin lie between each two adjacent edges.

    Each row comes twice, for the real and the imaginary part that `low_dft` gives.
    """
    bin_count = math.ceil(edges_hz[-1] / spacing_hz + 0.5)
    centres_hz = np.arange(bin_count)[:, None] * spacing_hz
    top_hz = np.minimum(centres_hz + spacing_hz / 2, edges_hz[1:])
    bottom_hz = np.maximum(centres_hz - spacing_hz / 2, edges_hz[:-1])
    shared_hz = (top_hz - bottom_hz).clip(min=0)
    return np.repeat(shared_hz, 2, axis=0)


def low_dft(window: np.ndarray, length: int, count: int) -> np.ndarray:
    """(channels, 2 × count): `rfft(window, length)[:, :count]` as real numbers.

    Real and imaginary parts alternate.
    """
    coefficients = fft.rfft(window, length)[:, :count]
    return coefficients.view(coefficients.real.dtype)
