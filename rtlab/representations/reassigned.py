"""The reassigned spectrogram, its Rényi information and its ridges."""

from functools import lru_cache

import numpy as np

FRAME_S = 0.05
STEP_HZ = 2.5
RIDGE_SHARE = 0.01  # of the highest cell of its stretch
_TAPER_S = 0.25


@lru_cache(maxsize=8)
def _bases(sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """The DFT under the Hamming taper h, under t·h and under dh/dt, from the centre outwards.

    Each real or imaginary part is even or odd in time, which halves the work. Both are (3, frequencies, samples).
    """
    half = int(_TAPER_S * sfreq / 2)
    time_s, turn = np.arange(half + 1) / sfreq, np.pi * sfreq / half
    taper, slope = 0.54 + 0.46 * np.cos(turn * time_s), -0.46 * turn * np.sin(turn * time_s)
    taper[0] /= 2  # the centre is on both sides
    slope[-1] -= 0.08 * sfreq  # a Hamming taper ends in a step
    timed, slope = taper * time_s / FRAME_S, slope / (2 * np.pi * STEP_HZ)
    phase = 2 * np.pi * np.arange(0, sfreq / 2 + 1e-9, STEP_HZ)[:, None] * time_s
    re, im = np.cos(phase), -np.sin(phase)
    return np.array([taper * re, timed * im, slope * im], "f"), np.array(
        [taper * im, timed * re, slope * re], "f"
    )


def reassigned_spectrogram(window: np.ndarray, sfreq: float) -> np.ndarray:
    """(frequencies, channels, frames): each cell's energy, moved to its centre of gravity.

    Frequencies are STEP_HZ apart from 0. Frames are FRAME_S apart, and the last ends with the window.
    """
    even, odd = _bases(sfreq)
    (_, lines, width), (channels, samples) = even.shape, window.shape
    frames = int(samples / sfreq / FRAME_S + 1e-6)
    centres = (
        np.round(samples - 0.5 - (np.arange(frames)[::-1] + 0.5) * FRAME_S * sfreq)
        .astype(int)
        .clip(0)
        + width
    )
    padded = np.zeros((samples + 2 * width, channels), np.float32)
    padded[width:-width] = window.T
    after, before = (
        padded[centres + side * np.arange(width)[:, None]].reshape(width, -1) for side in (1, -1)
    )
    re, time_im, slope_im = (even.reshape(-1, width) @ (after + before)).reshape(
        3, lines, frames, channels
    )
    im, time_re, slope_re = (odd.reshape(-1, width) @ (after - before)).reshape(
        3, lines, frames, channels
    )
    energy = re * re + im * im
    inverse = 1 / (energy + np.float32(1e-20))
    frame = (time_re * re + time_im * im) * inverse + np.arange(frames, dtype=np.float32)[:, None]
    line = (slope_re * im - slope_im * re) * inverse + np.arange(lines, dtype=np.float32)[
        :, None, None
    ]
    cell = np.rint(line, out=line).clip(0, lines - 1, out=line).astype(np.int32) * (
        channels * frames
    )
    cell += np.rint(frame, out=frame).clip(0, frames - 1, out=frame).astype(np.int32)
    cell += np.arange(channels, dtype=np.int32) * frames
    return np.bincount(cell.ravel(), energy.ravel(), energy.size).reshape(lines, channels, frames)


def renyi_bits(energy: np.ndarray, cubes: np.ndarray) -> np.ndarray:
    """Rényi information of order 3 at unit energy, from the sum of the cells and the sum of their cubes."""
    return np.where(
        cubes > 0, -0.5 * np.log2(np.maximum(cubes, 1e-300) / np.maximum(energy**3, 1e-300)), 0
    )


def ridges(spectrogram: np.ndarray, peak: np.ndarray | float) -> np.ndarray:
    """Which cells are local maxima along frequency, the first axis, and above RIDGE_SHARE of `peak`."""
    found = spectrogram > RIDGE_SHARE * peak
    found[1:] &= spectrogram[1:] > spectrogram[:-1]
    found[:-1] &= spectrogram[:-1] >= spectrogram[1:]
    return found
