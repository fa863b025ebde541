"""`datamodule=spectrogram`: each channel's log power over time and frequency."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtlab.config.signal import BANDS_HZ
from rtlab.errors import UserError
from rtlab.io.recordings.clock import sample_at
from rtlab.representations.contract import Representation
from rtlab.representations.periodogram import DENSITY_FLOOR

_HIGHEST_HZ = BANDS_HZ["beta"][1]
_ROUNDING = 1e-6


def frame_count(window_s: float, frame_s: float) -> int:
    """How many frames fit into a window, if each overlaps the next by half."""
    return int(2 * window_s / frame_s + _ROUNDING) - 1


def short_time_density(
    window: np.ndarray, sfreq: float, frame_s: float, n_frames: int, frequencies_hz: np.ndarray
) -> np.ndarray:
    """The one-sided power spectral density of overlapping frames, as `scipy.signal.spectrogram`.

    Each frame has its mean removed and a Hann taper. Frames overlap by half, and the last one ends
    with the window, so the samples nearest to the stimulus are never the ones left over.

    Parameters:
        window: (channels, samples) in µV.
        sfreq: Its sampling rate in Hz.
        frame_s: The length of a frame.
        n_frames: How many frames, counted back from the end.
        frequencies_hz: Where the density is evaluated, whatever the sampling rate.

    Returns:
        (channels, frames, frequencies) in µV²/Hz.
    """
    length = min(int(sample_at(frame_s, sfreq)), window.shape[1])
    lags_s = np.arange(n_frames)[::-1] * frame_s / 2
    starts = (window.shape[1] - length - sample_at(lags_s, sfreq)).clip(min=0)
    frames = sliding_window_view(window, length, axis=1)[:, starts]
    frames -= frames.mean(axis=2, keepdims=True)

    basis = _tapered_basis(length, sfreq, tuple(frequencies_hz))
    squares = np.square(frames.reshape(-1, length) @ basis)
    return squares.reshape(len(window), n_frames, 2, -1).sum(axis=2)


@lru_cache(maxsize=8)
def _tapered_basis(length: int, sfreq: float, frequencies_hz: tuple[float, ...]) -> np.ndarray:
    """(samples, 2 × frequencies): cosines and then sines, scaled so that squares are a density."""
    samples = np.arange(length)[:, None]
    taper = np.sin(np.pi * samples / length) ** 2
    taper *= np.sqrt(2 / (sfreq * np.sum(taper**2)))
    phase = 2 * np.pi * samples * np.array(frequencies_hz) / sfreq
    return (taper * np.hstack([np.cos(phase), np.sin(phase)])).astype(np.float32)


class Spectrogram(Representation):
    """(channels, frames, frequencies): log10 of the density in µV²/Hz."""

    frequency_axis = 2
    holds_only_power = True

    @property
    def frequencies_hz(self) -> np.ndarray:
        """The multiples of a frame's frequency resolution, up to 35 Hz."""
        frame_s = self.settings.frame_s
        return np.arange(1, int(_HIGHEST_HZ * frame_s + _ROUNDING) + 1) / frame_s

    @property
    def shape(self) -> tuple[int, ...]:
        frame_s = self.settings.frame_s
        n_frames = frame_count(float(self.window_s), frame_s)
        if n_frames < 1:
            raise UserError(
                f"datamodule.frame_s={frame_s:g} is longer than the window of {self.window_s} s. "
                "Shorten it, or raise data.window_s."
            )
        return len(self.channels), n_frames, len(self.frequencies_hz)

    @property
    def value_names(self) -> list[str]:
        """Such as "10Hz_250ms_before", by the time from a frame's centre to the window's end."""
        centres_ms = np.arange(self.shape[1], 0, -1) * self.settings.frame_s * 500
        return [f"{hz:.3g}Hz_{ms:.0f}ms_before" for ms in centres_ms for hz in self.frequencies_hz]

    @property
    def description(self) -> str:
        return (
            f"the logarithm of each channel's spectrogram up to {_HIGHEST_HZ} Hz "
            f"(Hann-tapered frames of {self.settings.frame_s:g} s with 50% overlap)"
        )

    @property
    def cache_key(self) -> list[Any]:
        return ["spectrogram", self.settings.frame_s]

    def compute(self, window_uv: np.ndarray, sfreq: float) -> np.ndarray:
        density = short_time_density(
            window_uv, sfreq, self.settings.frame_s, self.shape[1], self.frequencies_hz
        )
        return np.log10(density + DENSITY_FLOOR)

    def only_band(self, x: np.ndarray, band: str) -> np.ndarray:
        low_hz, high_hz = BANDS_HZ[band]
        is_in_band = (self.frequencies_hz >= low_hz) & (self.frequencies_hz < high_hz)
        if not is_in_band.any():
            raise UserError(
                f"Frames of {self.settings.frame_s:g} s resolve no frequency in {band}. "
                "Raise datamodule.frame_s."
            )
        return x[..., is_in_band]
