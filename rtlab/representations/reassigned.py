"""The reassigned spectrogram, its Rényi information and its ridges."""

from functools import lru_cache

import numpy as np

# A cell of the spectrogram is this long and this wide.
FRAME_S = 0.05
STEP_HZ = 2.5

# A ridge is higher than this share of the highest cell of its stretch.
RIDGE_SHARE = 0.01

# The Hamming taper is h(t) = 0.54 + 0.46 cos(2πt / T) around its centre, and ends at 0.08.
_TAPER_S = 0.25
_HAMMING_MEAN = 0.54
_HAMMING_AMPLITUDE = 0.46
_HAMMING_END = 0.08

# These keep a flat channel from dividing by zero.
_TINY_ENERGY = np.float32(1e-20)
_TINY_CUBE = 1e-300

# These keep the last whole frame, and the bin at the Nyquist frequency, from being rounded away.
_ROUNDING_FRAMES = 1e-6
_ROUNDING_HZ = 1e-9


def reassigned_spectrogram(window: np.ndarray, sfreq: float) -> np.ndarray:
    """(frequencies, channels, frames): each cell's energy, moved to its centre of gravity.

    The window is (channels, samples). Frequencies are STEP_HZ apart from 0. Frames are FRAME_S
    apart, and the last ends with the window.

    With X, Xt and Xd the short-time DFTs under the tapers h, t·h and dh/dt, a cell moves by
    Re(Xt / X) in time and by −Im(Xd / X) / 2π in frequency (Auger and Flandrin, 1995).
    """
    even_basis, odd_basis = _bases(sfreq)
    after, before = _halves_of_frames(window, sfreq, width=even_basis.shape[-1])
    real, timed_imag, derived_imag = _transform(even_basis, after + before)
    imag, timed_real, derived_real = _transform(odd_basis, after - before)

    energy = real * real + imag * imag
    inverse_energy = 1 / (energy + _TINY_ENERGY)
    frame_shift = (timed_real * real + timed_imag * imag) * inverse_energy
    bin_shift = (derived_real * imag - derived_imag * real) * inverse_energy
    return _move_energy(energy, bin_shift, frame_shift)


def renyi_bits(energy: np.ndarray, cubes: np.ndarray) -> np.ndarray:
    """Rényi information of order 3, from the sum of the cells and the sum of their cubes.

    That is log₂(Σp³) / (1 − 3), where p are the cells scaled to unit energy. So two equal,
    separate atoms hold one bit more than one. It is 0 where there is no energy.
    """
    unit_cubes = np.maximum(cubes, _TINY_CUBE) / np.maximum(energy**3, _TINY_CUBE)
    bits = -0.5 * np.log2(unit_cubes)
    return np.where(cubes > 0, bits, 0)


def ridges(spectrogram: np.ndarray, peak: np.ndarray | float) -> np.ndarray:
    """Which cells are local maxima along frequency (axis 0), and above RIDGE_SHARE of `peak`."""
    is_ridge = spectrogram > RIDGE_SHARE * peak
    is_ridge[1:] &= spectrogram[1:] > spectrogram[:-1]
    is_ridge[:-1] &= spectrogram[:-1] >= spectrogram[1:]
    return is_ridge


@lru_cache(maxsize=8)
def _bases(sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """The DFT under the tapers h, t·h and dh/dt, from a frame's centre outwards.

    Each real or imaginary part is even or odd in time, which halves the work. These are the even
    parts and the odd parts, both (3 tapers, frequencies, samples).
    """
    half_samples = int(_TAPER_S * sfreq / 2)
    time_s = np.arange(half_samples + 1) / sfreq
    radians_per_s = np.pi * sfreq / half_samples

    taper = _HAMMING_MEAN + _HAMMING_AMPLITUDE * np.cos(radians_per_s * time_s)
    taper[0] /= 2  # the centre is in both halves
    slope = -_HAMMING_AMPLITUDE * radians_per_s * np.sin(radians_per_s * time_s)
    slope[-1] -= _HAMMING_END * sfreq  # a Hamming taper ends in a step

    # Scaled so that the shifts come out in frames and in bins.
    timed = taper * time_s / FRAME_S
    derived = slope / (2 * np.pi * STEP_HZ)

    frequencies_hz = np.arange(0, sfreq / 2 + _ROUNDING_HZ, STEP_HZ)
    phase = 2 * np.pi * frequencies_hz[:, None] * time_s
    real = np.cos(phase)
    imag = -np.sin(phase)
    even_basis = np.array([taper * real, timed * imag, derived * imag], np.float32)
    odd_basis = np.array([taper * imag, timed * real, derived * real], np.float32)
    return even_basis, odd_basis


def _halves_of_frames(
    window: np.ndarray, sfreq: float, width: int
) -> tuple[np.ndarray, np.ndarray]:
    """The samples from each frame's centre forwards, and those from it backwards.

    Both are (width, frames, channels), with zeros beyond the window.
    """
    channels, samples = window.shape
    padded = np.zeros((samples + 2 * width, channels), np.float32)
    padded[width:-width] = window.T

    frame_count = int(samples / sfreq / FRAME_S + _ROUNDING_FRAMES)
    frames_before_end = np.arange(frame_count)[::-1] + 0.5
    window_end = samples - 0.5
    centres = np.round(window_end - frames_before_end * FRAME_S * sfreq)
    padded_centres = centres.astype(int).clip(min=0) + width

    offsets = np.arange(width)[:, None]
    return padded[padded_centres + offsets], padded[padded_centres - offsets]


def _transform(basis: np.ndarray, halves: np.ndarray) -> np.ndarray:
    """(3 tapers, frequencies, frames, channels), by one matrix product."""
    tapers, bins, width = basis.shape
    _, frames, channels = halves.shape
    product = basis.reshape(-1, width) @ halves.reshape(width, -1)
    return product.reshape(tapers, bins, frames, channels)


def _move_energy(energy: np.ndarray, bin_shift: np.ndarray, frame_shift: np.ndarray) -> np.ndarray:
    """(frequencies, channels, frames): the energy that lands in each cell.

    All three arguments are (frequencies, frames, channels). The shifts are overwritten.
    """
    bins, frames, channels = energy.shape
    bin_shift += np.arange(bins, dtype=np.float32)[:, None, None]
    frame_shift += np.arange(frames, dtype=np.float32)[:, None]

    flat_cell = _nearest_index(bin_shift, bins) * (channels * frames)
    flat_cell += _nearest_index(frame_shift, frames)
    flat_cell += np.arange(channels, dtype=np.int32) * frames
    moved = np.bincount(flat_cell.ravel(), weights=energy.ravel(), minlength=energy.size)
    return moved.reshape(bins, channels, frames)


def _nearest_index(places: np.ndarray, count: int) -> np.ndarray:
    """The nearest of the indices 0 to `count` − 1. `places` is overwritten."""
    np.rint(places, out=places)
    places.clip(0, count - 1, out=places)
    return places.astype(np.int32)
