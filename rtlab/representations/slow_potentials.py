"""`datamodule.slow_potentials=true`: covariances and waveforms that keep a window's slow course.

A wave of expectancy, such as the contingent negative variation, is close to a ramp, so detrending
removes it. Within one window an amplifier's drift is a ramp too. So the offset is always removed,
and the ramp is kept where it cannot swamp the rhythms: apart from the covariances, and in a
waveform only up to a limit.

`datamodule.window_end=true` likewise adds to the covariances each channel's power just before the
stimulus, which a mean over the whole window dilutes.
"""

from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import fft

from rtlab.preprocessing.detrend import detrend
from rtlab.representations.contract import SPECTRAL_BANDS, CentreAndScale
from rtlab.representations.covariance import Covariance, band_covariances
from rtlab.representations.waveform import Waveform

_Array = TypeVar("_Array", bound=Any)  # a NumPy array or a torch tensor

# Linear, quadratic and cubic: enough for a wave that starts late or levels off.
SLOW_SHAPES = 3

END_S = 0.25
# So short a stretch cannot tell theta from alpha.
END_BANDS_HZ = {"theta_alpha": (4, 13), "beta": (13, 35)}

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


def power_at_end(window: np.ndarray, sfreq: float) -> np.ndarray:
    """(channels, 2): the variance in `END_BANDS_HZ` of a window's last `END_S`, in µV²."""
    end = detrend(window[:, -round(END_S * sfreq) :].copy())
    length = round(sfreq)  # padded to bins of 1 Hz
    power = np.abs(fft.rfft(end, length)) ** 2 * (2 / (length * end.shape[1]))
    return np.column_stack([power[:, low:high].sum(axis=1) for low, high in END_BANDS_HZ.values()])


def covariances_and_slow(x: _Array) -> tuple[_Array, _Array]:
    """Views: (trials, bands, channels, channels) covariances, (trials, channels, 3) potentials.

    Without slow potentials in `x`, the second is (trials, channels, 0).
    """
    covariances, slow, _ = _parts(x)
    return covariances, slow


def end_power(x: np.ndarray) -> np.ndarray:
    """A (trials, channels, 2) view of `power_at_end` in `x`; (trials, channels, 0) without it."""
    return _parts(x)[2]


def _parts(x: _Array) -> tuple[_Array, _Array, _Array]:
    """The covariances, the slow potentials and the power at the end.

    Unless `x` is plain covariances, a trial has a row a channel: its covariances with all
    channels, band after band, and then the other two. The row's length tells which are there.
    """
    if x.ndim == _PLAIN_AXES:
        return x, x[:, 0, :, :0], x[:, 0, :, :0]
    n_trials, n_channels, _ = x.shape
    n_covariances = len(SPECTRAL_BANDS) * n_channels
    by_channel = x[..., :n_covariances].reshape(n_trials, n_channels, -1, n_channels)
    others = x[..., n_covariances:]
    n_slow = SLOW_SHAPES if others.shape[-1] >= SLOW_SHAPES else 0
    return by_channel.swapaxes(1, 2), others[..., :n_slow], others[..., n_slow:]


def without_drifts(slow: _Array) -> _Array:
    """Scaled (trials, channels, shapes) potentials, with 0 in place of a drift."""
    return slow * (abs(slow) <= _DRIFT_SD)


def _as_rows(covariances: np.ndarray, *others: np.ndarray) -> np.ndarray:
    """The reverse of `_parts`, for one trial or for many."""
    return np.concatenate([*np.moveaxis(covariances, -3, 0), *others], axis=-1)


class ExtendedCovariance(Covariance):
    """(channels, 4 bands × channels + 3 slow potentials + 2 powers at the end), or one of those."""

    keeps_trend = True

    @property
    def shape(self) -> tuple[int, ...]:
        channel_count = len(self.channels)
        return channel_count, len(SPECTRAL_BANDS) * channel_count + len(self._added_names)

    @property
    def value_names(self) -> list[str]:
        return [*super().value_names, *self._added_names]

    @property
    def _added_names(self) -> list[str]:
        names = []
        if self.settings.slow_potentials:
            names += ["slow_linear", "slow_quadratic", "slow_cubic"]
        if self.settings.window_end:
            names += [f"end_{band}_variance" for band in END_BANDS_HZ]
        return names

    @property
    def description(self) -> str:
        parts = [super().description]
        if self.settings.slow_potentials:
            parts.append(_DESCRIPTION)
        if self.settings.window_end:
            parts.append(f"and each channel's power in the window's last {END_S:g} s")
        return ", ".join(parts)

    def compute(self, window_uv: np.ndarray, sfreq: float) -> np.ndarray:
        others = []
        if self.settings.slow_potentials:
            others.append(slow_potentials(window_uv))
        if self.settings.window_end:
            others.append(power_at_end(window_uv, sfreq))
        return _as_rows(band_covariances(detrend(window_uv), sfreq), *others)

    def ramps_uv(self, x: np.ndarray) -> np.ndarray:
        """(trials, channels): the linear component."""
        _, slow = covariances_and_slow(x)
        return slow[..., 0]

    def by_channel(self, x: np.ndarray) -> np.ndarray:
        """(trials, channels, values): those of `value_names`."""
        covariances, *others = _parts(x)
        return np.concatenate([super().by_channel(covariances), *others], axis=-1)

    def only_channels(self, x: np.ndarray, rows: list[int]) -> np.ndarray:
        covariances, slow, at_end = _parts(x)
        return _as_rows(super().only_channels(covariances, rows), slow[:, rows], at_end[:, rows])

    def only_band(self, x: np.ndarray, band: str) -> np.ndarray:
        """Plain covariances: the other values belong to none of their bands."""
        covariances, _ = covariances_and_slow(x)
        return super().only_band(covariances, band)

    def centre_and_scale(self, x: np.ndarray) -> CentreAndScale:
        """One scale for the covariances, and for the potentials a robust SD of the ramps."""
        covariances, slow = covariances_and_slow(x)
        centre, variance = super().centre_and_scale(covariances)
        if slow.size == 0:
            return centre, variance
        scales = np.full(x.shape[-1], variance.item())
        first_slow = len(SPECTRAL_BANDS) * x.shape[1]
        scales[first_slow : first_slow + SLOW_SHAPES] = _SD_PER_MEDIAN_SIZE * np.median(
            np.abs(slow[..., 0])
        )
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
