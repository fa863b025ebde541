"""Indices of eye and muscle activity in each window, from the signal as it was recorded.

They come from EOG and EMG channels where there are any, and else from the EEG nearest to the eyes
and to the muscles of the temples, forehead and neck. Each group of channels gives

- for the eyes, its log power up to 4 Hz (blinks and saccades) and its slope (a drifting gaze);
- for the muscles, its log power from 30 to 100 Hz, without the mains.

The brain has power in both bands too, all over the head, while these artefacts are strongest at the
rim. So the power of EEG channels is set against that of the central channels. One more index marks
the windows with a large movement.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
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
MOVEMENT_COLUMN = "movement"
ARTEFACT_COLUMNS = [*EYE_COLUMNS, *MUSCLE_COLUMNS, MOVEMENT_COLUMN]

_EYE_BAND_HZ = (0, 4)
_MUSCLE_BAND_HZ = (30, 100)
_MAINS_HZ = (50, 60, 100)
_MAINS_WIDTH_HZ = 2
MIN_MUSCLE_SFREQ_HZ = 90  # a slower recording holds too little of the band

# Frontal delta of the brain reaches a few times the central power, and a blink far more.
_OCULAR_TIMES_CENTRAL_POWER = 4
# A window holds a movement if its RMS is this many times that of its recording's median window.
_MOVEMENT_TIMES_MEDIAN = 2

_CENTRAL_SITES = ("Cz", "C3", "C4", "Pz")
_CHANNELS_A_SITE = 2
_FARTHEST_FROM_SITE_DEG = 50


@dataclass(frozen=True)
class Sensors:
    """The rows of a recording that show one kind of artefact.

    Attributes:
        groups: A group a site, perhaps empty.
        central: The EEG to compare them with. Empty for EOG and EMG channels, and on a headband.
    """

    groups: list[list[int]]
    central: list[int]

    @classmethod
    def of(cls, channels: Sequence[Channel], kind: str, sites: Sequence[str]) -> "Sensors":
        """The channels of `kind`, in as many groups as sites; or else the EEG at each site."""
        rows = [row for row, each in enumerate(channels) if each.kind == kind and not each.bad]
        if rows:
            return cls([rows[group :: len(sites)] for group in range(len(sites))], [])
        groups = [_nearest_eeg(channels, site) for site in sites]
        nearest = {row for site in _CENTRAL_SITES for row in _nearest_eeg(channels, site)[:1]}
        return cls(groups, sorted(nearest.difference(*groups)))

    @property
    def rows(self) -> set[int]:
        """All that are read."""
        return set(self.central).union(*self.groups)

    def means(self, values: np.ndarray) -> np.ndarray:
        """From (windows, channels) to (windows, groups). NaN for an empty group."""
        return np.column_stack([_mean(values, group) for group in self.groups])

    def log_power_ratio(self, power: np.ndarray) -> np.ndarray:
        """The same for log powers, which count from the same window's central log power."""
        central = _mean(power, self.central)[:, np.newaxis] if self.central else 1
        return np.log(self.means(power) / central)

    def log_power_excess(self, power: np.ndarray, times_central: float) -> np.ndarray:
        """The same for log powers, which count only above a multiple of the usual central power."""
        central = pd.Series(_mean(power, self.central)).median() if self.central else 0
        return np.log(self.means(power).clip(min=times_central * central))


def artefact_sensors(recording: Recording) -> tuple[Sensors, Sensors]:
    """Those of the eyes, and those of the muscles."""
    eyes = Sensors.of(recording.channels, "eog", EYE_SITES)
    has_muscle_band = recording.sfreq >= MIN_MUSCLE_SFREQ_HZ
    return eyes, Sensors.of(recording.channels if has_muscle_band else [], "emg", MUSCLE_SITES)


def artefact_indices(recording: Recording, bounds: Sequence[Sequence[int]]) -> np.ndarray:
    """(windows, ARTEFACT_COLUMNS) for each (first, stop), whichever channels the model reads.

    An index that these channels cannot give is NaN.
    """
    sfreq = recording.sfreq
    eyes, muscles = artefact_sensors(recording)
    rows = sorted(eyes.rows | muscles.rows)
    if not any(eyes.groups + muscles.groups) or not len(bounds):
        return np.full((len(bounds), len(ARTEFACT_COLUMNS)), np.nan)

    slope, slow_power, fast_power, sd = np.zeros((4, len(bounds), len(recording.channels)))
    with np.errstate(all="ignore"):  # a flat or missing channel has no index
        for window, (first, stop) in enumerate(bounds):
            slope[window, rows], detrended = _slopes_and_rest(recording.read(rows, first, stop))
            slow_power[window, rows] = _band_power(detrended, sfreq, _EYE_BAND_HZ)
            tapered = detrended * _hann_taper(stop - first)
            fast_power[window, rows] = _band_power(tapered, sfreq, _MUSCLE_BAND_HZ)
            sd[window, rows] = detrended.std(axis=1)
        indices = np.column_stack(
            [
                eyes.log_power_excess(slow_power, _OCULAR_TIMES_CENTRAL_POWER),
                eyes.means(slope),
                muscles.log_power_ratio(fast_power),
                _movement(sd[:, rows]),
            ]
        )
    return np.where(np.isfinite(indices), indices, np.nan)


def _movement(sd: np.ndarray) -> np.ndarray:
    """(windows,): how large the typical channel is against its usual size, where that is large.

    The median over the channels leaves out a single loose electrode, and a local rhythm.
    """
    relative = pd.DataFrame(sd) / pd.DataFrame(sd).median()
    return np.log(relative.median(axis=1).clip(lower=_MOVEMENT_TIMES_MEDIAN)).to_numpy()


def _mean(values: np.ndarray, columns: list[int]) -> np.ndarray:
    return values[:, columns].mean(axis=1) if columns else np.full(len(values), np.nan)


def _nearest_eeg(channels: Sequence[Channel], site: str) -> list[int]:
    positions = {
        row: channel.position
        for row, channel in enumerate(channels)
        if channel.kind == "eeg" and channel.position and not channel.bad
    }
    cosines = np.vecdot(np.reshape(list(positions.values()), (-1, 3)), template()[site])
    angles_deg = dict(zip(positions, np.degrees(np.arccos(cosines.clip(-1, 1))), strict=True))
    nearest = sorted(angles_deg, key=angles_deg.__getitem__)[:_CHANNELS_A_SITE]
    return [row for row in nearest if angles_deg[row] <= _FARTHEST_FROM_SITE_DEG]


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
    spectrum = fft.rfft(window, length)[:, _bins_in_band(length, sfreq, band_hz)]
    return np.vecdot(spectrum, spectrum).real.astype(float) / (sample_count * length)


@lru_cache(maxsize=512)
def _bins_in_band(length: int, sfreq: float, band_hz: tuple[int, int]) -> np.ndarray:
    """The indices of a DFT's frequencies that are in the band, and clear of the mains."""
    freqs_hz = fft.rfftfreq(length, 1 / sfreq)
    freqs_hz = freqs_hz[freqs_hz <= band_hz[1]]
    from_mains_hz = np.abs(freqs_hz[:, np.newaxis] - _MAINS_HZ).min(axis=1)
    return np.flatnonzero((freqs_hz >= band_hz[0]) & (from_mains_hz > _MAINS_WIDTH_HZ))
