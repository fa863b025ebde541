"""`datamodule=waveform`: the window itself, at one sampling rate whatever the recording's."""

import math

import numpy as np
from scipy import fft

from rtlab.config.signal import BANDS_HZ
from rtlab.io.recordings.clock import MS_PER_S
from rtlab.representations.contract import CentreAndScale, Representation

# The rate that EEGNet was designed for (Lawhern et al., 2018).
_MAX_RATE_HZ = 128.0


def at_model_rate(window: np.ndarray, sfreq: float, representation: Representation) -> np.ndarray:
    """A (channels, samples) window, resampled from `sfreq` to the representation's `rate`."""
    window_s = representation.window_s
    if window_s == "wait":
        window_s = window.shape[1] / sfreq
    rate = representation.rate
    return resample(window, sfreq, rate, length=round(window_s * rate))


def resample(window: np.ndarray, sfreq: float, rate: float, length: int) -> np.ndarray:
    """(channels, length): the end of a (channels, samples) window, at `rate` Hz.

    This cuts off a cosine transform, which unlike the DFT does not wrap one end of the window
    onto the other.
    """
    samples = window.shape[1]
    if sfreq == rate and length == samples:
        return window

    # Mirror the window's start, up to a number of half seconds that transforms quickly.
    needed_s = max(samples / sfreq, length / rate)
    padded_s = fft.next_fast_len(math.ceil(2 * needed_s), real=True) / 2
    padding = round(padded_s * sfreq) - samples
    mirrored = np.pad(window, [(0, 0), (padding, 0)], "symmetric")

    new_samples = round(padded_s * rate)
    coefficients = fft.dct(mirrored, norm="forward", overwrite_x=True)
    resampled = fft.idct(coefficients[:, :new_samples], n=new_samples, norm="forward")
    return resampled[:, -length:]


class Waveform(Representation):
    """(channels, samples), at up to 128 Hz."""

    @property
    def rate(self) -> float:
        return min(_MAX_RATE_HZ, self.sfreq)

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.channels), round(float(self.window_s) * self.rate)

    @property
    def value_names(self) -> list[str]:
        lags_ms = np.arange(self.shape[1], 0, -1) * MS_PER_S / self.rate
        return [f"{lag_ms:.0f}ms_before" for lag_ms in lags_ms]

    @property
    def description(self) -> str:
        return "each channel's waveform"

    def compute(self, window_uv: np.ndarray, sfreq: float) -> np.ndarray:
        return at_model_rate(window_uv, sfreq, self)

    def only_band(self, x: np.ndarray, band: str) -> np.ndarray:
        """Band-passed, by setting the DFT to zero outside the band."""
        low_hz, high_hz = BANDS_HZ[band]
        samples = x.shape[-1]
        frequencies_hz = fft.rfftfreq(samples, 1 / self.rate)
        in_band = (frequencies_hz >= low_hz) & (frequencies_hz < high_hz)
        return fft.irfft(fft.rfft(x) * in_band, samples)

    def centre_and_scale(self, x: np.ndarray) -> CentreAndScale:
        """Each channel's RMS in its median trial. One factor a channel keeps the waves' shapes."""
        samples = x.shape[2]
        rms_uv = np.sqrt(np.vecdot(x, x) / samples)
        return np.zeros(1), np.median(rms_uv, axis=0)[:, None]
