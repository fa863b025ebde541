"""`datamodule=covariance`: the covariance between channels within delta, theta, alpha and beta."""

from typing import TYPE_CHECKING

import numpy as np

from rtlab.config.signal import BANDS_HZ
from rtlab.representations.contract import SPECTRAL_BANDS, Representation
from rtlab.representations.dft import low_lines, overlap_hz, padded_length
from rtlab.representations.scaling import CentreAndScale

if TYPE_CHECKING:
    from rtlab.representations.recipe import Recipe

# Each band ends where the next begins.
_EDGES_HZ = np.unique([BANDS_HZ[band] for band in SPECTRAL_BANDS]).astype(float)


def band_covariances(window: np.ndarray, sfreq: float) -> np.ndarray:
    """(4, channels, channels) in µV², of a (channels, samples) window in µV.

    Each is the real part of the one-sided cross-spectral density, integrated over its band.
    """
    samples = window.shape[1]
    length = padded_length(samples, sfreq)
    widths_hz = overlap_hz(_EDGES_HZ, spacing_hz=sfreq / length).T
    band_weights = widths_hz * 2 / (sfreq * samples)
    line_parts = low_lines(window, length, count=band_weights.shape[1] // 2)
    weighted_parts = line_parts * band_weights[:, None, :].astype(np.float32)
    return weighted_parts @ line_parts.T


def _shape(recipe: "Recipe") -> tuple[int, ...]:
    channel_count = len(recipe.channels)
    return len(SPECTRAL_BANDS), channel_count, channel_count


def _compute(window: np.ndarray, sfreq: float, recipe: "Recipe") -> np.ndarray:
    return band_covariances(window, sfreq)


def _only_band(x: np.ndarray, band: str, recipe: "Recipe") -> np.ndarray:
    return x[:, [SPECTRAL_BANDS.index(band)]]


def _only_channels(x: np.ndarray, rows: list[int]) -> np.ndarray:
    kept_rows = x[:, :, rows]
    return kept_rows[..., rows]


def _variances(x: np.ndarray) -> np.ndarray:
    """(trials, channels, bands): the diagonals."""
    return np.einsum("nbcc->ncb", x)


def _one_scale_for_all(x: np.ndarray) -> CentreAndScale:
    """A channel's variance in the median trial. One factor keeps the matrices covariances."""
    total_variance = np.einsum("nbcc->n", x)
    channel_count = x.shape[2]
    return np.zeros(1), np.median(total_variance, keepdims=True) / channel_count


COVARIANCE = Representation(
    kind="covariance",
    shape=_shape,
    compute=_compute,
    only_band=_only_band,
    only_channels=_only_channels,
    by_channel=_variances,
    centre_and_scale=_one_scale_for_all,
    clip_outliers=False,  # a clipped matrix may no longer be a covariance
)
