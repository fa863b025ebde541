"""`datamodule.slow_potentials=true`: covariances and waveforms that keep a window's slow course.

A wave of expectancy, such as the contingent negative variation, is close to a ramp, so detrending
removes it. Within one window an amplifier's drift is a ramp too. So the offset is always removed,
and the ramp is kept where it cannot swamp the rhythms: apart from the covariances, and in a
waveform only up to a limit.
"""

from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from numpy.polynomial.legendre import legvander

from rtlab.preprocessing.detrend import detrend
from rtlab.representations.contract import SPECTRAL_BANDS, CentreAndScale
from rtlab.representations.covariance import Covariance, band_covariances
from rtlab.representations.waveform import Waveform

_Array = TypeVar("_Array", bound=Any)  # a NumPy array or a torch tensor

# Linear, quadratic and cubic: enough for a wave that starts late or levels off.
SLOW_SHAPES = 3

# A slow potential of more SDs than this is an electrode's drift or an artefact.
_DRIFT_SD = 8

# A waveform's ramp has at most this many times the RMS of the rest of its channel.
_MAX_RAMP_SHARE = 2

_DESCRIPTION = "with the slow potentials that detrending removes"
_PLAIN_AXES = 4  # trials, bands, channels and channels
_SD_PER_MEDIAN_SIZE = 1.4826  # of a normal distribution about zero


def slow_potentials(window: np.ndarray) -> np.ndarray:
    """(channels, 3): how much of each slow shape a (channels, samples) window holds, as µV RMS.

    The shapes are the Legendre polynomials of degrees 1 to 3, so an offset adds to none of them,
    and a steady drift only to the first.
    """
    samples = window.shape[1]
    without_offset = window - window[:, :1]  # a large one would drown the sums in rounding errors
    return without_offset @ _slow_shapes(samples) / samples


@lru_cache(maxsize=8)
def _slow_shapes(samples: int) -> np.ndarray:
    """(samples, 3): orthogonal to a constant and each other, of unit RMS, positive at the end."""
    times = np.linspace(-1, 1, samples)
    orthonormal, _ = np.linalg.qr(legvander(times, SLOW_SHAPES))
    shapes = orthonormal * np.sign(orthonormal[-1]) * np.sqrt(samples)
    return shapes[:, 1:].astype(np.float32)


def covariances_and_slow(x: _Array) -> tuple[_Array, _Array]:
    """Views: (trials, bands, channels, channels) covariances, (trials, channels, 3) potentials.

    With slow potentials, a trial has a row a channel: its covariances with all channels, band after
    band, and then its potentials. Plain covariances give potentials of (trials, channels, 0).
    """
    is_plain = x.ndim == _PLAIN_AXES
    if is_plain:
        return x, x[:, 0, :, :0]
    n_trials, n_channels, _ = x.shape
    by_channel = x[..., :-SLOW_SHAPES].reshape(n_trials, n_channels, -1, n_channels)
    return by_channel.swapaxes(1, 2), x[..., -SLOW_SHAPES:]


def without_drifts(slow: _Array) -> _Array:
    """Scaled (trials, channels, shapes) potentials, with 0 in place of a drift."""
    return slow * (abs(slow) <= _DRIFT_SD)


def _as_rows(covariances: np.ndarray, slow: np.ndarray) -> np.ndarray:
    """The reverse of `covariances_and_slow`, for one trial or for many."""
    return np.concatenate([*np.moveaxis(covariances, -3, 0), slow], axis=-1)


class CovarianceWithSlowPotentials(Covariance):
    """(channels, 4 bands × channels + 3): see `covariances_and_slow`."""

    keeps_trend = True

    @property
    def shape(self) -> tuple[int, ...]:
        channel_count = len(self.channels)
        return channel_count, len(SPECTRAL_BANDS) * channel_count + SLOW_SHAPES

    @property
    def value_names(self) -> list[str]:
        return [*super().value_names, "slow_linear", "slow_quadratic", "slow_cubic"]

    @property
    def description(self) -> str:
        return f"{super().description}, {_DESCRIPTION}"

    def compute(self, window_uv: np.ndarray, sfreq: float) -> np.ndarray:
        slow = slow_potentials(window_uv)
        return _as_rows(band_covariances(detrend(window_uv), sfreq), slow)

    def ramps_uv(self, x: np.ndarray) -> np.ndarray:
        """(trials, channels): the linear component."""
        _, slow = covariances_and_slow(x)
        return slow[..., 0]

    def by_channel(self, x: np.ndarray) -> np.ndarray:
        """(trials, channels, bands + 3): the variances, and then the slow potentials."""
        covariances, slow = covariances_and_slow(x)
        return np.concatenate([super().by_channel(covariances), slow], axis=-1)

    def only_channels(self, x: np.ndarray, rows: list[int]) -> np.ndarray:
        covariances, slow = covariances_and_slow(x)
        return _as_rows(super().only_channels(covariances, rows), slow[:, rows])

    def only_band(self, x: np.ndarray, band: str) -> np.ndarray:
        """Plain covariances: the slow potentials belong to no band."""
        covariances, _ = covariances_and_slow(x)
        return super().only_band(covariances, band)

    def centre_and_scale(self, x: np.ndarray) -> CentreAndScale:
        """One scale for the covariances, and for the potentials a robust SD of the ramps."""
        covariances, slow = covariances_and_slow(x)
        centre, variance = super().centre_and_scale(covariances)
        if slow.size == 0:
            return centre, variance
        scales = np.full(x.shape[-1], variance.item())
        scales[-SLOW_SHAPES:] = _SD_PER_MEDIAN_SIZE * np.median(np.abs(slow[..., 0]))
        return centre, scales


class WaveformWithSlowPotentials(Waveform):
    """A waveform that keeps its linear trend, up to a limit."""

    keeps_trend = True

    @property
    def description(self) -> str:
        return f"{super().description}, {_DESCRIPTION}"

    def compute(self, window_uv: np.ndarray, sfreq: float) -> np.ndarray:
        ramp_uv = slow_potentials(window_uv)[:, 0]
        rest = detrend(window_uv)
        limit_uv = _MAX_RAMP_SHARE * rest.std(axis=1)
        ramp = _slow_shapes(rest.shape[1])[:, 0]
        rest += np.outer(ramp_uv.clip(-limit_uv, limit_uv), ramp)
        return super().compute(rest, sfreq)

    def ramps_uv(self, x: np.ndarray) -> np.ndarray:
        """(trials, channels): the linear component."""
        return x @ _slow_shapes(x.shape[-1])[:, 0] / x.shape[-1]

    def only_band(self, x: np.ndarray, band: str) -> np.ndarray:
        """Without the ramp, which the band-pass would spread over all bands."""
        detrended = detrend(x.reshape(-1, x.shape[-1]).copy())
        return super().only_band(detrended.reshape(x.shape), band)
