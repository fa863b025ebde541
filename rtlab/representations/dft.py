"""The low end of a window's DFT, from which log periodograms and covariances are summed.

A "line" is one frequency of the DFT. A "bin" is a range of frequencies that gathers lines.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

# Lines are then at most 1/3 Hz apart, closer than the periodogram's bins, so no bin is empty.
_MIN_PADDED_S = 3
# A window that is a few samples over whole seconds is not padded by another second.
_OVERHANG_S = 0.02

# The thinned signal's rate is at least this many times the highest frequency that is kept.
_OVERSAMPLING = 2.8
# Keeping more than every fourth sample saves too little.
_MIN_USEFUL_STEP = 4
# The smoothing kernel is this many steps long, and so is a block of samples.
_BLOCK_STEPS = 8


def padded_length(samples: int, sfreq: float) -> int:
    """How many samples a window has once it is padded with zeros.

    That is whole seconds, so that every sampling rate gives the same frequencies.
    """
    seconds = math.ceil(samples / sfreq - _OVERHANG_S)
    seconds = fft.next_fast_len(max(_MIN_PADDED_S, seconds), real=True)
    return max(samples, round(seconds * sfreq))


def overlap_hz(edges_hz: np.ndarray, spacing_hz: float) -> np.ndarray:
    """(2 × lines, bins): how many Hz of each line's own width fall between each two edges.

    Each row comes twice, for the real and the imaginary part that `low_lines` gives.
    """
    line_count = math.ceil(edges_hz[-1] / spacing_hz + 0.5)
    lines_hz = np.arange(line_count)[:, None] * spacing_hz
    top_hz = np.minimum(lines_hz + spacing_hz / 2, edges_hz[1:])
    bottom_hz = np.maximum(lines_hz - spacing_hz / 2, edges_hz[:-1])
    shared_hz = (top_hz - bottom_hz).clip(min=0)
    return np.repeat(shared_hz, 2, axis=0)


def low_lines(window: np.ndarray, length: int, count: int) -> np.ndarray:
    """(channels, 2 × count): `rfft(window, length)[:, :count]`, up to a delay.

    Real and imaginary parts alternate. The delay is the same for all channels, so it changes
    neither power nor covariance.

    Most of a fast recording's FFT would be thrown away. So the padded window is smoothed and
    thinned first, and the smoothing is divided out after. What folds back is some 90 dB down.
    """
    thinning = _plan_thinning(length, count)
    if thinning.step < _MIN_USEFUL_STEP:
        lines = fft.rfft(window, length)[:, :count]
    else:
        thinned = _smooth_and_thin(window, length, thinning)
        lines = fft.rfft(thinned)[:, :count] * thinning.inverse_gain
    return lines.view(lines.real.dtype)


@dataclass(frozen=True)
class _Thinning:
    """How to smooth a signal with a Kaiser kernel and keep every `step`-th sample.

    Attributes:
        step: Divides the padded length, and leaves room above the highest line that is kept.
        kernel_matrix: (8 × step, 16). Takes a block of samples to what it adds to its own 8
            outputs and to the next block's 8.
        inverse_gain: (lines,). Undoes the smoothing and the thinning at each line.
    """

    step: int
    kernel_matrix: np.ndarray
    inverse_gain: np.ndarray


@lru_cache(maxsize=64)
def _plan_thinning(length: int, count: int) -> _Thinning:
    largest_step = max(1, int(length / (_OVERSAMPLING * count)))
    step = max(divisor for divisor in range(1, largest_step + 1) if length % divisor == 0)
    block = _BLOCK_STEPS * step

    # The kernel's main lobe ends at the lowest frequency that would fold onto a kept line.
    kaiser_beta = _BLOCK_STEPS * np.pi * (1 - count * step / length)
    kernel = np.kaiser(block + 1, kaiser_beta)

    output_samples = step * np.arange(2 * _BLOCK_STEPS)
    lags = output_samples - np.arange(block)[:, None]
    within_kernel = (lags >= 0) & (lags <= block)
    kernel_matrix = np.where(within_kernel, kernel[lags.clip(0, block)], 0)

    inverse_gain = step / np.abs(fft.rfft(kernel, length)[:count])
    return _Thinning(step, kernel_matrix.astype(np.float32), inverse_gain.astype(np.float32))


def _smooth_and_thin(window: np.ndarray, length: int, thinning: _Thinning) -> np.ndarray:
    """(channels, length / step): a circular convolution, by overlapping and adding blocks."""
    channels, samples = window.shape
    block = _BLOCK_STEPS * thinning.step
    block_count = math.ceil(samples / block)
    padded = np.empty((channels, block_count * block), np.float32)
    padded[:, :samples] = window
    padded[:, samples:] = 0

    outputs = padded.reshape(-1, block) @ thinning.kernel_matrix
    outputs = outputs.reshape(channels, block_count, 2 * _BLOCK_STEPS)
    to_same_block = outputs[..., :_BLOCK_STEPS].reshape(channels, -1)
    to_next_block = outputs[..., _BLOCK_STEPS:].reshape(channels, -1)

    overhang = 2 * _BLOCK_STEPS
    filled = block_count * _BLOCK_STEPS
    thinned = np.zeros((channels, length // thinning.step + overhang), np.float32)
    thinned[:, :filled] = to_same_block
    thinned[:, _BLOCK_STEPS : _BLOCK_STEPS + filled] += to_next_block

    # The DFT is circular: what runs past the end belongs at the start.
    thinned[:, :overhang] += thinned[:, -overhang:]
    return thinned[:, :-overhang]
