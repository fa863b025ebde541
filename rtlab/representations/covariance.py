"""`datamodule=covariance`: the covariance between channels within delta, theta, alpha and beta."""

import numpy as np

from rtlab.config.signal import BANDS_HZ
from rtlab.representations.contract import SPECTRAL_BANDS, CentreAndScale, Representation
from rtlab.representations.dft import low_dft, overlap_hz, padded_length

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
    dft_parts = low_dft(window, length, count=band_weights.shape[1] // 2)
    weighted_parts = dft_parts * band_weights[:, None, :].astype(np.float32)
    return weighted_parts @ dft_parts.T


class Covariance(Representation):
    """(4 bands, channels, channels)."""

    holds_only_power = True
    clip_outliers = False  # a clipped matrix may no longer be a covariance

    @property
    def shape(self) -> tuple[int, ...]:
        return len(SPECTRAL_BANDS), len(self.channels), len(self.channels)

    @property
    def value_names(self) -> list[str]:
        return [f"{band}_variance" for band in SPECTRAL_BANDS]

    @property
    def description(self) -> str:
        return "the channels' covariance in the delta, theta, alpha and beta bands"

    def compute(self, window_uv: np.ndarray, sfreq: float) -> np.ndarray:
        return band_covariances(window_uv, sfreq)

    def by_channel(self, x: np.ndarray) -> np.ndarray:
        """(trials, channels, bands): the variances."""
        return np.einsum("nbcc->ncb", x)

    def only_channels(self, x: np.ndarray, rows: list[int]) -> np.ndarray:
        kept_rows = x[:, :, rows]
        return kept_rows[..., rows]

    def only_band(self, x: np.ndarray, band: str) -> np.ndarray:
        return x[:, [SPECTRAL_BANDS.index(band)]]

    def centre_and_scale(self, x: np.ndarray) -> CentreAndScale:
        """A channel's variance in the median trial. One factor keeps the matrices covariances."""
        total_variance = np.einsum("nbcc->n", x)
        channel_count = x.shape[2]
        return np.zeros(1), np.median(total_variance, keepdims=True) / channel_count
