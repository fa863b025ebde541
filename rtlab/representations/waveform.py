"""`datamodule=waveform`: the window itself, at one sampling rate whatever the recording's."""

import math
from typing import TYPE_CHECKING

import numpy as np
from scipy import fft

from rtlab.config.signal import BANDS_HZ
from rtlab.representations.contract import Representation
from rtlab.representations.scaling import CentreAndScale

if TYPE_CHECKING:
    from rtlab.representations.recipe import Recipe

# The rate that EEGNet was designed for (Lawhern et al., 2018).
_MAX_RATE_HZ = 128.0


def at_model_rate(window: np.ndarray, sfreq: float, recipe: "Recipe") -> np.ndarray:
    """A (channels, samples) window, resampled from `sfreq` to `recipe.rate`."""
    window_s = window.shape[1] / sfreq if recipe.window_s == "wait" else recipe.window_s
    rate = recipe.rate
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


def _rate(training_sfreq: float) -> float:
    return min(_MAX_RATE_HZ, training_sfreq)


def _shape(recipe: "Recipe") -> tuple[int, ...]:
    samples = round(float(recipe.window_s) * recipe.rate)
    return len(recipe.channels), samples


def _band_pass(x: np.ndarray, band: str, recipe: "Recipe") -> np.ndarray:
    low_hz, high_hz = BANDS_HZ[band]
    samples = x.shape[-1]
    lines_hz = fft.rfftfreq(samples, 1 / recipe.rate)
    in_band = (lines_hz >= low_hz) & (lines_hz < high_hz)
    return fft.irfft(fft.rfft(x) * in_band, samples)


def _one_scale_a_channel(x: np.ndarray) -> CentreAndScale:
    """Each channel's RMS in its median trial. One factor a channel keeps the waves' shapes."""
    samples = x.shape[2]
    rms_uv = np.sqrt(np.vecdot(x, x) / samples)
    return np.zeros(1), np.median(rms_uv, axis=0)[:, None]


WAVEFORM = Representation(
    kind="waveform",
    shape=_shape,
    compute=at_model_rate,
    only_band=_band_pass,
    rate=_rate,
    centre_and_scale=_one_scale_a_channel,
)
