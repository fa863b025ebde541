"""Channels that look flat, clipped or noisy."""

from dataclasses import dataclass

import numpy as np

from rtlab.io.recordings.recording import Recording
from rtlab.io.recordings.units import UV_PER_V
from rtlab.preprocessing.detrend import detrend

_STRETCHES = 30
_SHORTEST_STRETCH_SAMPLES = 4
_FLAT_SD_UV = 0.1
_NOISY_SD_UV = 100
_NOISY_TIMES_MEDIAN_SD = 4
# Every channel has a highest and a lowest sample. A clipped one has more than both of these.
_CLIPPED_SHARE = 0.005
_CLIPPED_SAMPLES = 10


@dataclass(frozen=True)
class Suspect:
    """A channel that the user should look at."""

    channel: str
    fault: str
    evidence: str


def suspect_channels(recording: Recording) -> list[Suspect]:
    """Judge the EEG channels by 30 stretches of a second, spread evenly over the recording."""
    rows = [row for row, channel in enumerate(recording.channels) if channel.kind == "eeg"]
    length = min(round(recording.sfreq), recording.n_samples)
    if not rows or length < _SHORTEST_STRETCH_SAMPLES:
        return []
    stretches_uv = _read_stretches(recording, rows, length)
    sds_uv = _median_sds(stretches_uv)
    extreme_shares = _shares_at_extremes(stretches_uv)
    clipped_share = max(_CLIPPED_SHARE, _CLIPPED_SAMPLES / stretches_uv[:, 0].size)

    suspects = []
    for row, sd_uv, share in zip(rows, sds_uv, extreme_shares, strict=True):
        name = recording.channels[row].name
        if sd_uv < _FLAT_SD_UV:
            suspects.append(Suspect(name, "flat", f"SD {sd_uv:.2g} µV"))
        elif share > clipped_share:
            suspects.append(Suspect(name, "clipped", f"{share:.1%} of samples at its extremes"))
        elif sd_uv > _noisy_sd_uv(sds_uv):
            evidence = f"SD {sd_uv:.0f} µV; the median channel has {np.median(sds_uv):.0f}"
            suspects.append(Suspect(name, "noisy", evidence))
    return suspects


def _read_stretches(recording: Recording, rows: list[int], length: int) -> np.ndarray:
    """(stretches, channels, samples) in µV."""
    starts = np.unique(np.linspace(0, recording.n_samples - length, _STRETCHES).astype(int))
    volts = np.array([recording.read(rows, start, start + length) for start in starts])
    is_whole = ~np.isnan(volts).all(axis=1).any(axis=1)  # without lost samples
    if is_whole.any():
        volts = volts[is_whole]
    return np.nan_to_num(volts * UV_PER_V)


def _median_sds(stretches: np.ndarray) -> np.ndarray:
    sds = [detrend(stretch.astype(np.float32)).std(axis=1) for stretch in stretches]
    return np.median(sds, axis=0)


def _shares_at_extremes(stretches: np.ndarray) -> np.ndarray:
    highest = stretches.max(axis=(0, 2), keepdims=True)
    lowest = stretches.min(axis=(0, 2), keepdims=True)
    return ((stretches == highest) | (stretches == lowest)).mean(axis=(0, 2))


def _noisy_sd_uv(sds_uv: np.ndarray) -> float:
    usual_sd_uv = np.median(sds_uv[sds_uv >= _FLAT_SD_UV])
    return min(_NOISY_SD_UV, _NOISY_TIMES_MEDIAN_SD * usual_sd_uv)
