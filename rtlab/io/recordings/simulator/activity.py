"""What simulated EEG is built from: patches on the scalp, and courses in time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from rtlab.io.recordings.channels import CAP, template
from rtlab.io.recordings.clock import sample_at

_TEMPLATE_CHANNELS = (*CAP, "M1", "M2")
_VEOG_POSITION = (-0.25, 0.85, -0.45)  # by the left eye
CHANNELS = (*_TEMPLATE_CHANNELS, "VEOG")


@dataclass(frozen=True)
class Activity:
    """One source. Its part of the signal, in µV, is the outer product of these two."""

    pattern: np.ndarray  # (channels,)
    course: np.ndarray  # (samples,)


@dataclass(frozen=True)
class Timeline:
    """The samples of a simulated recording."""

    sfreq: int
    n_samples: int

    @cached_property
    def times_s(self) -> np.ndarray:
        """The time of each sample."""
        return np.arange(self.n_samples) / self.sfreq

    @cached_property
    def frequencies_hz(self) -> np.ndarray:
        """The frequencies of the whole recording's Fourier transform."""
        return fft.rfftfreq(self.n_samples, 1 / self.sfreq)


def centre_of(*names: str) -> np.ndarray:
    """The mean position of 10-05 sites."""
    return np.mean([template()[name] for name in names], axis=0)


def patch(centre: np.ndarray, width: float) -> np.ndarray:
    """How strongly each of CHANNELS sees a source under `centre`, from 0 to 1.

    It is a Gaussian of the distance, whose SD is `width` in head radii.
    """
    positions = [template()[name] for name in _TEMPLATE_CHANNELS]
    sites = np.array([*positions, _VEOG_POSITION])
    on_scalp = centre / np.linalg.norm(centre)
    squared_distances = ((sites - on_scalp) ** 2).sum(axis=1)
    return np.exp(-squared_distances / (2 * width**2))


def coloured_noise(
    amplitudes: np.ndarray, n_rows: int, timeline: Timeline, rng: np.random.Generator
) -> np.ndarray:
    """(rows, samples) of float32 Gaussian noise of unit variance.

    `amplitudes` gives the shape of its spectrum, at the timeline's frequencies.
    """
    scale = amplitudes * timeline.n_samples / (2 * np.linalg.norm(amplitudes))
    real_and_imaginary = rng.standard_normal((n_rows, 2 * len(amplitudes)), np.float32)
    spectrum = real_and_imaginary.view(np.complex64)
    spectrum *= scale.astype(np.float32)
    return fft.irfft(spectrum, timeline.n_samples)


def bumps(
    onsets_s: np.ndarray, heights: ArrayLike, length_s: float, timeline: Timeline
) -> np.ndarray:
    """A (samples,) course with a raised cosine after each onset, and exactly zero before it."""
    course = np.zeros(timeline.n_samples)
    shape = np.hanning(round(length_s * timeline.sfreq))
    starts = sample_at(onsets_s, timeline.sfreq)
    for start, height in zip(starts, np.broadcast_to(heights, len(starts)), strict=True):
        stretch = course[start : start + len(shape)]  # shorter at the end of the recording
        stretch += height * shape[: len(stretch)]
    return course
