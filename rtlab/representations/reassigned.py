"""The reassigned spectrogram, its Rényi information and its ridges."""

from functools import lru_cache

import numpy as np

FRAME_S = 0.05
STEP_HZ = 2.5
RIDGE_SHARE = 0.01  # of the highest cell of its stretch
_TAPER_S = 0.25


@lru_cache(maxsize=8)
def _basis(sfreq: float) -> np.ndarray:
    """(6, frequencies, samples): cosine and sine parts under the Hamming taper h, under t·h, and under dh/dt."""
    half = int(_TAPER_S * sfreq / 2)
    time_s = np.arange(-half, half + 1) / sfreq
    turn = np.pi * sfreq / half
    taper = 0.54 + 0.46 * np.cos(turn * time_s)
    slope = -0.46 * turn * np.sin(turn * time_s)
    slope[[0, -1]] += 0.08 * sfreq * np.array([1, -1])  # a Hamming taper ends in a step
    phase = 2 * np.pi * np.arange(0, sfreq / 2 + 1e-9, STEP_HZ)[:, None] * time_s
    tapers = (taper, taper * time_s / FRAME_S, slope / (2 * np.pi * STEP_HZ))
    return np.array([own * wave for own in tapers for wave in (np.cos(phase), -np.sin(phase))], np.float32)


def reassigned_spectrogram(window: np.ndarray, sfreq: float) -> np.ndarray:
    """(frequencies, channels, frames): each cell's energy, moved to its centre of gravity.

    Frequencies are STEP_HZ apart from 0. Frames are FRAME_S apart, and the last ends with the window.
    """
    basis = _basis(sfreq)
    _, lines, width = basis.shape
    channels, samples = window.shape
    frames = int(samples / sfreq / FRAME_S + 1e-6)
    centres = np.round(samples - 0.5 - (np.arange(frames)[::-1] + 0.5) * FRAME_S * sfreq).astype(int).clip(0)
    padded = np.zeros((channels, samples + width), np.float32)
    padded[:, width // 2 : width // 2 + samples] = window
    pieces = np.lib.stride_tricks.sliding_window_view(padded, width, axis=1)[:, centres].reshape(-1, width)
    re, im, time_re, time_im, slope_re, slope_im = (basis.reshape(-1, width) @ pieces.T).reshape(6, lines, channels, -1)
    energy = re * re + im * im
    inverse = 1 / (energy + np.float32(1e-20))
    frame = (time_re * re + time_im * im) * inverse + np.arange(frames, dtype=np.float32)
    line = (slope_re * im - slope_im * re) * inverse + np.arange(lines, dtype=np.float32)[:, None, None]
    cell = np.rint(line, out=line).clip(0, lines - 1, out=line).astype(np.int32) * (channels * frames)
    cell += np.rint(frame, out=frame).clip(0, frames - 1, out=frame).astype(np.int32)
    cell += np.arange(channels, dtype=np.int32)[:, None] * frames
    return np.bincount(cell.ravel(), energy.ravel(), energy.size).reshape(energy.shape)


def renyi_bits(energy: np.ndarray, cubes: np.ndarray) -> np.ndarray:
    """Rényi information of order 3 at unit energy, from the sum of the cells and the sum of their cubes."""
    return np.where(cubes > 0, -0.5 * np.log2(np.maximum(cubes, 1e-300) / np.maximum(energy**3, 1e-300)), 0)


def ridges(spectrogram: np.ndarray, peak: np.ndarray | float) -> np.ndarray:
    """Which cells are local maxima along frequency, the first axis, and above RIDGE_SHARE of `peak`."""
    found = spectrogram > RIDGE_SHARE * peak
    found[1:] &= spectrogram[1:] > spectrogram[:-1]
    found[:-1] &= spectrogram[:-1] >= spectrogram[1:]
    return found
