"""Indices of eye and muscle activity in each window, from the samples of that window alone.

They come from EOG and EMG channels where there are any, and else from the EEG nearest to the eyes
and to the muscles of the temples, forehead and neck. Each group of channels gives

- for the eyes, its log power up to 4 Hz (blinks and saccades) and its slope (a drifting gaze);
- for the muscles, its log power from 30 to 100 Hz, without the mains.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from rtlab.io.recordings.channels import Channel
from rtlab.io.recordings.channels.positions import template
from rtlab.io.recordings.recording import Recording

EYE_SITES = ("Fpz", "F7", "F8")
MUSCLE_SITES = ("T7", "T8", "Fpz", "Oz")
EYE_COLUMNS = [
    *(f"eye_power_{group}" for group in range(len(EYE_SITES))),
    *(f"eye_slope_{group}" for group in range(len(EYE_SITES))),
]
MUSCLE_COLUMNS = [f"muscle_power_{group}" for group in range(len(MUSCLE_SITES))]

_EYE_BAND_HZ = (0, 4)
_MUSCLE_BAND_HZ = (30, 100)
_MAINS_HZ = (50, 60, 100)
_MAINS_WIDTH_HZ = 2
MIN_MUSCLE_SFREQ_HZ = 90  # a slower recording holds too little of the band

_CHANNELS_A_SITE = 2
_FARTHEST_FROM_SITE_DEG = 50


@dataclass(frozen=True)
class Sensors:
    """The rows of a recording that show its eyes and muscles: a group a site, perhaps empty."""

    eyes: list[list[int]]
    muscles: list[list[int]]

    @classmethod
    def of(cls, channels: Sequence[Channel], sfreq: float) -> "Sensors":
        """Choose among all of a recording's channels, whichever the model reads."""
        muscles = _groups(channels, "emg", MUSCLE_SITES)
        if sfreq < MIN_MUSCLE_SFREQ_HZ:
            muscles = [[] for _ in MUSCLE_SITES]
        return cls(_groups(channels, "eog", EYE_SITES), muscles)


def artefact_indices(recording: Recording, bounds: Sequence[Sequence[int]]) -> np.ndarray:
    """(windows, EYE_COLUMNS + MUSCLE_COLUMNS) for each (first, stop). NaN for an empty group."""
    sensors = Sensors.of(recording.channels, recording.sfreq)
    rows = sorted({row for group in [*sensors.eyes, *sensors.muscles] for row in group})
    indices = np.full((len(bounds), len(EYE_COLUMNS) + len(MUSCLE_COLUMNS)), np.nan)
    if not rows:
        return indices

    eye_means = _group_means(sensors.eyes, rows)
    muscle_means = _group_means(sensors.muscles, rows)
    of_eyes = (eye_means > 0).any(axis=0)  # which of the rows
    of_muscles = (muscle_means > 0).any(axis=0)
    for window_indices, (first, stop) in zip(indices, bounds, strict=True):
        with np.errstate(all="ignore"):  # a flat or missing channel has no index
            slopes, detrended = _slopes_and_rest(recording.read(rows, first, stop))
            slow_power = _band_power(detrended[of_eyes], recording.sfreq, _EYE_BAND_HZ)
            tapered = detrended[of_muscles] * _hann_taper(stop - first)
            fast_power = _band_power(tapered, recording.sfreq, _MUSCLE_BAND_HZ)
            window_indices[:] = np.concatenate(
                [
                    np.log(eye_means[:, of_eyes] @ slow_power),
                    eye_means @ slopes,
                    np.log(muscle_means[:, of_muscles] @ fast_power),
                ]
            )
    return np.where(np.isfinite(indices), indices, np.nan)


def _groups(channels: Sequence[Channel], kind: str, sites: Sequence[str]) -> list[list[int]]:
    """The channels of `kind`, dealt into as many groups as sites; or else the EEG at each site."""
    rows = [row for row, channel in enumerate(channels) if channel.kind == kind and not channel.bad]
    if rows:
        return [rows[group :: len(sites)] for group in range(len(sites))]
    return [_nearest_eeg(channels, site) for site in sites]


def _nearest_eeg(channels: Sequence[Channel], site: str) -> list[int]:
    angles_deg = {}
    for row, channel in enumerate(channels):
        if channel.kind == "eeg" and channel.position and not channel.bad:
            cosine = np.clip(np.dot(channel.position, template()[site]), -1, 1)
            angles_deg[row] = np.degrees(np.arccos(cosine))
    nearest = sorted(angles_deg, key=angles_deg.__getitem__)[:_CHANNELS_A_SITE]
    return [row for row in nearest if angles_deg[row] <= _FARTHEST_FROM_SITE_DEG]


def _group_means(groups: list[list[int]], rows: list[int]) -> np.ndarray:
    """(groups, rows): the weights of each group's mean, which are NaN for an empty group."""
    is_member = np.array([np.isin(rows, group) for group in groups])
    sizes = is_member.sum(axis=1, keepdims=True)
    return is_member / np.where(sizes > 0, sizes, np.nan)


def _slopes_and_rest(window: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each channel's least-squares slope, and the (channels, samples) window without that line.

    They are float32, once an offset that would use up its digits is gone.
    """
    ramp = _ramp(window.shape[1])
    rest = (window - window[:, :1]).astype(np.float32, copy=False)
    rest -= rest.mean(axis=1, keepdims=True)
    slopes = rest @ ramp / (ramp @ ramp)
    rest -= slopes[:, np.newaxis] * ramp
    return slopes, rest


def _ramp(sample_count: int) -> np.ndarray:
    """From −1 to 1."""
    return np.arange(1 - sample_count, sample_count, 2, dtype=np.float32) / (sample_count - 1)


def _hann_taper(sample_count: int) -> np.ndarray:
    return 0.5 + 0.5 * np.cos(np.pi * _ramp(sample_count))


def _band_power(window: np.ndarray, sfreq: float, band_hz: tuple[int, int]) -> np.ndarray:
    """(channels,), in an arbitrary unit that does not depend on the window's length."""
    sample_count = window.shape[1]
    length = fft.next_fast_len(sample_count, real=True)  # a prime would take ten times as long
    spectrum = fft.rfft(window, length)[:, _lines_in_band(length, sfreq, band_hz)]
    return np.vecdot(spectrum, spectrum).real.astype(float) / (sample_count * length)


@lru_cache(maxsize=512)
def _lines_in_band(length: int, sfreq: float, band_hz: tuple[int, int]) -> np.ndarray:
    """The indices of a DFT's frequencies that are in the band, and clear of the mains."""
    freqs_hz = fft.rfftfreq(length, 1 / sfreq)
    freqs_hz = freqs_hz[freqs_hz <= band_hz[1]]
    from_mains_hz = np.abs(freqs_hz[:, np.newaxis] - _MAINS_HZ).min(axis=1)
    return np.flatnonzero((freqs_hz >= band_hz[0]) & (from_mains_hz > _MAINS_WIDTH_HZ))
