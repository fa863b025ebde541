"""Features of the reassigned spectrogram: its Rényi information, and how many ridges it has."""

import numpy as np

from rtlab.representations.features.stretches import (
    cut_stretches,
    max_min_median,
    max_min_median_names,
    whole_stretches,
)
from rtlab.representations.reassigned import (
    FRAME_S,
    STEP_HZ,
    reassigned_spectrogram,
    renyi_bits,
    ridges,
)

_STRETCH_S = 0.4
_STRETCH_FRAMES = round(_STRETCH_S / FRAME_S)

_RIDGE_BANDS_HZ = {
    "delta_theta": (1, 8),
    "alpha_beta": (8, 35),
    "gamma": (35, 150),
}

SPECTROGRAM_NAMES = (
    *max_min_median_names(["renyi"]),
    "ridges_mean",
    *max_min_median_names(f"ridges_{band}" for band in _RIDGE_BANDS_HZ),
    "renyi",
)


def spectrogram_features(window: np.ndarray, sfreq: float) -> np.ndarray:
    """(channels, 14) in the order of SPECTROGRAM_NAMES, of a (channels, samples) window.

    All but the last are statistics over stretches of 0.4 s.
    """
    spectrogram = reassigned_spectrogram(window, sfreq)

    frame_energy = spectrogram.sum(axis=0)
    frame_cubes = np.einsum("fct,fct,fct->ct", spectrogram, spectrogram, spectrogram)
    stretch_renyi = renyi_bits(_sum_by_stretch(frame_energy), _sum_by_stretch(frame_cubes))
    window_renyi = renyi_bits(frame_energy.sum(axis=-1), frame_cubes.sum(axis=-1))

    ridges_by_band = _count_ridges(spectrogram)
    total_ridges = ridges_by_band.sum(axis=-1)

    columns = [
        max_min_median(stretch_renyi[..., None]),
        total_ridges.mean(axis=-1),
        max_min_median(ridges_by_band),
        window_renyi,
    ]
    return np.column_stack(columns)


def _count_ridges(spectrogram: np.ndarray) -> np.ndarray:
    """(channels, stretches, 3 bands): how many cells are on a ridge."""
    frame_peak = spectrogram.max(axis=0)
    stretch_peak = cut_stretches(frame_peak, _STRETCH_FRAMES).max(axis=-1)
    is_ridge = ridges(
        whole_stretches(spectrogram, _STRETCH_FRAMES),
        peak=np.repeat(stretch_peak, _STRETCH_FRAMES, axis=-1),
    )

    frequencies_hz = np.arange(len(spectrogram)) * STEP_HZ
    counts = []
    for low_hz, high_hz in _RIDGE_BANDS_HZ.values():
        in_band = (frequencies_hz >= low_hz) & (frequencies_hz < high_hz)
        frame_counts = is_ridge[in_band].sum(axis=0, dtype=np.int16)
        counts.append(_sum_by_stretch(frame_counts))
    return np.stack(counts, axis=-1)


def _sum_by_stretch(frame_values: np.ndarray) -> np.ndarray:
    """(channels, stretches), from (channels, frames)."""
    return cut_stretches(frame_values, _STRETCH_FRAMES).sum(axis=-1)
