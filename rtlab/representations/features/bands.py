"""Features of the spectrum: its entropy, the bands' shares of it, and their ratios.

A band holds its lower edge and not its upper one. Gamma is cut at the Nyquist frequency.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy import fft

from rtlab.config.signal import BANDS_HZ
from rtlab.representations.features.hjorth import TINY
from rtlab.representations.features.stretches import (
    cut_stretches,
    max_min_median,
    max_min_median_names,
)

_SHARE_NAMES = [f"{band}_share" for band in BANDS_HZ]
_RATIO_NAMES = [f"{lower}_{higher}_ratio" for lower, higher in pairwise(BANDS_HZ)]
SPECTRUM_NAMES = ("spectral_entropy", *_SHARE_NAMES, *_RATIO_NAMES)
SHORT_TIME_NAMES = max_min_median_names(_SHARE_NAMES + _RATIO_NAMES)

_STRETCH_S = 0.1

# A band with no energy counts as a billionth of the total, which keeps the ratios finite.
_MIN_SHARE = 1e-9
# Keeps p log p finite where p is 0.
_TINY_PROBABILITY = 1e-30
# A bin on a band's edge stays on it, however its frequency was rounded.
_ROUNDING_HZ = 1e-9


def spectrum_features(window: np.ndarray, sfreq: float) -> np.ndarray:
    """(channels, 10) in the order of SPECTRUM_NAMES, of a (channels, samples) window."""
    # A prime length would take ten times as long.
    length = fft.next_fast_len(window.shape[1], real=True)
    bins = _bins(length, sfreq)
    spectrum = _squared_dft(window, length)
    energies = spectrum @ bins.energy_weights.astype(spectrum.dtype)
    energies = energies.astype(float)

    entropy = _spectral_entropy(spectrum, energies[:, -1:], bins.has_no_mirror)
    return np.column_stack([entropy, _shares_and_ratios(energies, bins.count_by_band)])


def short_time_features(window: np.ndarray, sfreq: float) -> np.ndarray:
    """(channels, 27) in the order of SHORT_TIME_NAMES: shares and ratios over 0.1 s stretches.

    Each stretch is padded with zeros to 1 s, so that every band has bins. That cannot make so
    short a stretch tell delta from theta.
    """
    samples = round(_STRETCH_S * sfreq)
    stretches = cut_stretches(window, samples).astype(float)
    dft = fft.rfft(stretches, 2 * samples)
    spectra = dft.real**2 + dft.imag**2
    energies = spectra @ _weights_as_if_padded(samples, sfreq)

    bins_of_one_second = _bins(round(sfreq), sfreq)
    by_stretch = _shares_and_ratios(energies, bins_of_one_second.count_by_band)
    return max_min_median(by_stretch)


def _shares_and_ratios(energies: np.ndarray, bin_counts: np.ndarray) -> np.ndarray:
    """(..., 9): each band's share of the energy, then each one's mean power over the next one's.

    `energies` is (..., 6): the five bands' and the total.
    """
    band_energies = energies[..., :-1]
    total_energy = energies[..., -1:]
    shares = (band_energies / (total_energy + TINY)).clip(min=_MIN_SHARE)
    mean_power = shares / bin_counts
    ratios = mean_power[..., :-1] / mean_power[..., 1:]
    return np.concatenate([shares, ratios], axis=-1)


def _spectral_entropy(
    spectrum: np.ndarray, total_energy: np.ndarray, has_no_mirror: np.ndarray
) -> np.ndarray:
    """(channels,): −Σ p log p / log N, where p is the one-sided spectrum scaled to a sum of 1.

    `spectrum` is |DFT|² at N bins, and is overwritten.
    """
    probabilities = spectrum
    probabilities *= (2 / (total_energy + TINY)).astype(spectrum.dtype)
    probabilities[:, has_no_mirror] /= 2
    probabilities += _TINY_PROBABILITY
    entropy = -np.vecdot(probabilities, np.log(probabilities))
    return entropy / np.log(probabilities.shape[1])


def _squared_dft(window: np.ndarray, length: int) -> np.ndarray:
    """(channels, bins): |DFT|² of the window padded to `length`, squared in place for speed."""
    parts = fft.rfft(window, length).view(window.dtype)  # real and imaginary parts alternate
    np.square(parts, out=parts)
    return parts[:, ::2] + parts[:, 1::2]


@dataclass(frozen=True)
class _Bins:
    """How the bins of a one-sided spectrum make up the bands.

    Attributes:
        energy_weights: (bins, 6). Sums |DFT|² into the five bands' energies and the total.
        count_by_band: (5,). How many bins each band has, but at least one.
        has_no_mirror: (bins,). True at 0 Hz and at the Nyquist frequency. Every other bin
            counts twice, for itself and for its negative frequency.
    """

    energy_weights: np.ndarray
    count_by_band: np.ndarray
    has_no_mirror: np.ndarray


@lru_cache(maxsize=64)
def _bins(length: int, sfreq: float) -> _Bins:
    bin_numbers = np.arange(length // 2 + 1)
    frequencies_hz = bin_numbers * sfreq / length
    has_no_mirror = (bin_numbers == 0) | (2 * bin_numbers == length)
    sides = np.where(has_no_mirror, 1.0, 2.0)

    in_band = np.empty((len(BANDS_HZ), len(frequencies_hz)), bool)
    for row, (low_hz, high_hz) in enumerate(BANDS_HZ.values()):
        in_band[row] = (frequencies_hz >= low_hz - _ROUNDING_HZ) & (
            frequencies_hz < high_hz - _ROUNDING_HZ
        )
    in_total = np.ones(len(frequencies_hz))
    return _Bins(
        energy_weights=np.column_stack([in_band.T, in_total]) * sides[:, None],
        count_by_band=in_band.sum(axis=1).clip(min=1),
        has_no_mirror=has_no_mirror,
    )


@lru_cache(maxsize=8)
def _weights_as_if_padded(samples: int, sfreq: float) -> np.ndarray:
    """(samples + 1, 6): takes a stretch's short spectrum to the energies of its long one.

    The short spectrum pads the stretch to just twice its length, and the long one to 1 s. Both
    are transforms of one autocorrelation, so the long one is a linear map of the short one.
    """
    short_bins = np.eye(samples + 1)
    to_autocorrelation = fft.irfft(short_bins, 2 * samples)[:, :samples]
    to_autocorrelation[:, 1:] *= 2  # each lag but 0 also stands for its negative

    long_length = round(sfreq)
    to_long_spectrum = fft.rfft(np.eye(samples), long_length).real
    to_energies = _bins(long_length, sfreq).energy_weights
    return to_autocorrelation @ to_long_spectrum @ to_energies
