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
    return max(
        samples,
        round(fft.next_fast_len(max(3, math.ceil(samples / sfreq - 0.02)), real=True) * sfreq),
    )


def _overlap(edges_hz: np.ndarray, spacing_hz: float) -> np.ndarray:
    """(DFT lines, bins): how many Hz of each line's own width fall into each bin."""
    lines = np.arange(math.ceil(edges_hz[-1] / spacing_hz + 0.5))[:, None] * spacing_hz
    return (
        np.minimum(lines + spacing_hz / 2, edges_hz[1:])
        - np.maximum(lines - spacing_hz / 2, edges_hz[:-1])
    ).clip(0)


@lru_cache(maxsize=64)
def _decimator(length: int, count: int) -> tuple[int, np.ndarray, np.ndarray]:
    """A step that divides `length` and leaves room above line `count`; a Kaiser kernel for it as a matrix, from a
    block of 8 steps to its own 8 outputs and the next 8; and the inverse of the kernel's gain at each line."""
    step = max(
        own for own in range(1, max(2, int(length / (2.8 * count)) + 1)) if length % own == 0
    )
    kernel = np.kaiser(8 * step + 1, 8 * np.pi * (1 - count * step / length))
    lags = step * np.arange(16) - np.arange(8 * step)[:, None]
    matrix = np.where((lags >= 0) & (lags < len(kernel)), kernel[lags.clip(0, 8 * step)], 0).astype(
        np.float32
    )
    gain = step / np.abs(fft.rfft(kernel, length)[:count])
    return step, matrix, gain.astype(np.float32)


def _low_lines(window: np.ndarray, length: int, count: int) -> np.ndarray:
    """The first `count` DFT lines of the window padded to `length`, up to a delay, as real and imaginary parts.

    Most of a fast recording's FFT would be thrown away. So the padded window is smoothed and thinned first, and the
    smoothing is divided out after; what folds back is some 90 dB down.
    """
    step, matrix, gain = _decimator(length, count)
    if step < 4:
        lines = fft.rfft(window, length)[:, :count]
    else:
        channels, samples = window.shape
        padded = np.empty((channels, -(-samples // (8 * step)) * 8 * step), np.float32)
        padded[:, :samples], padded[:, samples:] = window, 0
        outputs = (padded.reshape(-1, 8 * step) @ matrix).reshape(channels, -1, 16)
        thin = np.zeros((channels, length // step + 16), np.float32)
        filled = outputs.shape[1] * 8
        thin[:, :filled] = outputs[..., :8].reshape(channels, -1)
        thin[:, 8 : 8 + filled] += outputs[..., 8:].reshape(channels, -1)
        thin[:, :16] += thin[:, -16:]  # the DFT is circular
        lines = fft.rfft(thin[:, :-16])[:, :count] * gain
    return lines.view(lines.real.dtype)


@lru_cache(maxsize=64)
def _bin_weights(spacing_hz: float) -> np.ndarray:
    """Rows come in pairs, for the real and the imaginary part of a line."""
    edges = np.r_[FREQUENCIES_HZ - _STEP_HZ / 2, FREQUENCIES_HZ[-1] + _STEP_HZ / 2]
    return np.repeat(_overlap(edges, spacing_hz) / _STEP_HZ, 2, axis=0).astype(np.float32)


def log_periodogram(window: np.ndarray, sfreq: float) -> np.ndarray:
    """(channels, 72): log10 of the one-sided power density, averaged over each frequency's bin."""
    length = _padded_length(window.shape[1], sfreq)
    weights = _bin_weights(sfreq / length)
    power = np.square(_low_lines(window, length, len(weights) // 2)) @ weights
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
    weights = (
        np.repeat(_overlap(edges, sfreq / length), 2, axis=0).T * 2 / (sfreq * window.shape[1])
    )
    parts = _low_lines(window, length, weights.shape[1] // 2)
    return (parts * weights[:, None, :].astype(np.float32)) @ parts.T


def resample(window: np.ndarray, sfreq: float, rate: float, length: int) -> np.ndarray:
    """The window's last `length` samples at `rate`. The cosine transform does not wrap one end onto the other."""
    if sfreq == rate and length == window.shape[1]:
        return window
    seconds = (
        fft.next_fast_len(math.ceil(2 * max(window.shape[1] / sfreq, length / rate)), real=True) / 2
    )
    mirrored = np.pad(
        window, [(0, 0), (round(seconds * sfreq) - window.shape[1], 0)], "symmetric"
    )  # to a fast length
    size = round(seconds * rate)
    return fft.idct(
        fft.dct(mirrored, norm="forward", overwrite_x=True)[:, :size], n=size, norm="forward"
    )[:, -length:]
