"""`datamodule=periodogram`: each channel's power at 72 frequencies from 1 to 35 Hz.

After Chowdhury et al. (2020), Sensors 20:6090. The whole window is used, with no taper.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from rtlab.config.signal import BANDS_HZ
from rtlab.representations.contract import Representation
from rtlab.representations.dft import low_dft, overlap_hz, padded_length

FREQUENCIES_HZ, _BIN_WIDTH_HZ = np.linspace(1, 35, 72, retstep=True)

# In µV²/Hz, far under any amplifier's noise. It keeps the log of a flat channel finite.
DENSITY_FLOOR = np.float32(1e-8)

# A basis is made for a multiple of this length, so that windows of many lengths share it.
_BASIS_STEP_S = 10


def periodogram(window: np.ndarray, sfreq: float) -> np.ndarray:
    """(channels, 72): |DFT|² at exactly the 72 frequencies, unscaled, as in the papers.

    That is |Σ x[n] exp(−2πi f n / sfreq)|², in µV², for a (channels, samples) window in µV.
    """
    samples = window.shape[1]
    basis_s = _BASIS_STEP_S * math.ceil(samples / sfreq / _BASIS_STEP_S)
    basis = _cosines_and_sines(basis_s, sfreq)[:samples]
    squares = np.square(window @ basis)
    real_squared = squares[:, : len(FREQUENCIES_HZ)]
    imaginary_squared = squares[:, len(FREQUENCIES_HZ) :]
    return real_squared + imaginary_squared


def log_periodogram(window: np.ndarray, sfreq: float) -> np.ndarray:
    """(channels, 72): log10 of the one-sided power density, averaged over each frequency's bin.

    The density is 2 |DFT|² / (sfreq × samples), in µV²/Hz, for a (channels, samples) window in
    µV. The window is padded with zeros, so that no bin is empty.
    """
    samples = window.shape[1]
    length = padded_length(samples, sfreq)
    bin_weights = _bin_weights(spacing_hz=sfreq / length)
    dft_parts = low_dft(window, length, count=len(bin_weights) // 2)
    mean_power = np.square(dft_parts) @ bin_weights
    density = mean_power * np.float32(2 / (sfreq * samples))
    return np.log10(density + DENSITY_FLOOR)


@lru_cache(maxsize=8)
def _cosines_and_sines(seconds: int, sfreq: float) -> np.ndarray:
    """(samples, 2 × 72): the cosine of each frequency, then the sine of each."""
    sample_numbers = np.arange(math.ceil(seconds * sfreq))[:, None]
    phase = 2 * np.pi * sample_numbers * FREQUENCIES_HZ / sfreq
    return np.hstack([np.cos(phase), np.sin(phase)]).astype(np.float32)


@lru_cache(maxsize=64)
def _bin_weights(spacing_hz: float) -> np.ndarray:
    """(2 × DFT bins, 72): the share of each of the 72 bins that each DFT bin covers."""
    lower_edges_hz = FREQUENCIES_HZ - _BIN_WIDTH_HZ / 2
    edges_hz = np.append(lower_edges_hz, FREQUENCIES_HZ[-1] + _BIN_WIDTH_HZ / 2)
    shares = overlap_hz(edges_hz, spacing_hz) / _BIN_WIDTH_HZ
    return shares.astype(np.float32)


def in_band(band: str) -> np.ndarray:
    """(72,), true for the frequencies of delta, theta, alpha or beta."""
    low_hz, high_hz = BANDS_HZ[band]
    is_in_band = low_hz <= FREQUENCIES_HZ
    if band != "beta":  # beta is the last band, and keeps its upper edge of 35 Hz
        is_in_band &= high_hz > FREQUENCIES_HZ
    return is_in_band


class Periodogram(Representation):
    """(channels, 72 frequencies)."""

    holds_only_power = True
    frequency_axis = 1

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.channels), len(FREQUENCIES_HZ)

    @property
    def value_names(self) -> list[str]:
        return [f"{frequency_hz:.1f}Hz" for frequency_hz in FREQUENCIES_HZ]

    @property
    def description(self) -> str:
        spectrum = "each channel's periodogram at 72 frequencies from 1 to 35 Hz"
        return f"the logarithm of {spectrum}" if self.log_scale else spectrum

    @property
    def cache_key(self) -> list[Any]:
        """The cuboid, which rearranges the same values, shares it."""
        return ["periodogram", self.settings.scale]

    def compute(self, window_uv: np.ndarray, sfreq: float) -> np.ndarray:
        if self.log_scale:
            return log_periodogram(window_uv, sfreq)
        # |DFT|² grows with the square of the sampling rate, so give it as at the model's rate.
        return periodogram(window_uv, sfreq) * (self.sfreq / sfreq) ** 2

    def only_band(self, x: np.ndarray, band: str) -> np.ndarray:
        return x[..., in_band(band)]
