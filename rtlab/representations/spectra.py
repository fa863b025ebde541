"""Spectra of one (channels, samples) window."""

import math
from functools import lru_cache

import numpy as np
from scipy import fft

from rtlab.config.schema import BANDS_HZ

FREQUENCIES_HZ = np.linspace(1, 35, 72)
SPECTRAL_BANDS = ("delta", "theta", "alpha", "beta")
_STEP_HZ = 34 / 71
_FLOOR = np.float32(1e-8)  # µV²/Hz, far under any amplifier's noise


def _padded_length(samples: int, sfreq: float) -> int:
    """Whole seconds, at least three: then no bin is empty, and every sampling rate gives the same frequencies."""
    return max(samples, round(fft.next_fast_len(max(3, math.ceil(samples / sfreq - 0.02)), real=True) * sfreq))


def _overlap(edges_hz: np.ndarray, spacing_hz: float) -> np.ndarray:
    """(DFT lines, bins): how many Hz of each line's own width fall into each bin."""
    lines = np.arange(math.ceil(edges_hz[-1] / spacing_hz + 0.5))[:, None] * spacing_hz
    return (np.minimum(lines + spacing_hz / 2, edges_hz[1:]) - np.maximum(lines - spacing_hz / 2, edges_hz[:-1])).clip(
        0
    )


@lru_cache(maxsize=64)
def _bin_weights(spacing_hz: float) -> np.ndarray:
    """Rows come in pairs, for the real and the imaginary part of a line."""
    edges = np.r_[FREQUENCIES_HZ - _STEP_HZ / 2, FREQUENCIES_HZ[-1] + _STEP_HZ / 2]
    return np.repeat(_overlap(edges, spacing_hz) / _STEP_HZ, 2, axis=0).astype(np.float32)


def log_periodogram(window: np.ndarray, sfreq: float) -> np.ndarray:
    """(channels, 72): log10 of the one-sided power density, averaged over each frequency's bin."""
    length = _padded_length(window.shape[1], sfreq)
    weights = _bin_weights(sfreq / length)
    lines = fft.rfft(window, length)[:, : len(weights) // 2]
    power = np.square(lines.view(lines.real.dtype)) @ weights
    return np.log10(power * np.float32(2 / (sfreq * window.shape[1])) + _FLOOR)


@lru_cache(maxsize=8)
def _dft_basis(seconds: int, sfreq: float) -> np.ndarray:
    phase = 2 * np.pi * np.arange(math.ceil(seconds * sfreq))[:, None] * FREQUENCIES_HZ / sfreq
    return np.c_[np.cos(phase), np.sin(phase)].astype(np.float32)


def periodogram(window: np.ndarray, sfreq: float) -> np.ndarray:
    """(channels, 72): |DFT|² at exactly the 72 frequencies, unscaled, as in the papers."""
    basis = _dft_basis(10 * math.ceil(window.shape[1] / sfreq / 10), sfreq)
    parts = np.square(window @ basis[: window.shape[1]])
    return parts[:, :72] + parts[:, 72:]


def band_covariances(window: np.ndarray, sfreq: float) -> np.ndarray:
    """(4, channels, channels): the covariance within delta, theta, alpha and beta, from the cross-spectrum."""
    length = _padded_length(window.shape[1], sfreq)
    edges = np.array([BANDS_HZ[band][0] for band in SPECTRAL_BANDS] + [BANDS_HZ["beta"][1]], float)
    weights = np.repeat(_overlap(edges, sfreq / length), 2, axis=0).T * 2 / (sfreq * window.shape[1])
    lines = fft.rfft(window, length)[:, : weights.shape[1] // 2]
    parts = lines.view(lines.real.dtype)
    return (parts * weights[:, None, :].astype(np.float32)) @ parts.T


def resample(window: np.ndarray, length: int) -> np.ndarray:
    """The same stretch of time in `length` samples. The cosine transform does not wrap one end onto the other."""
    if length == window.shape[1]:
        return window
    return fft.idct(fft.dct(window, norm="forward")[:, :length], n=length, norm="forward")
