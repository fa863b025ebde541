"""The papers' 110 hand-made features of each channel."""

from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy import fft

from rtlab.config.schema import BANDS_HZ
from rtlab.representations.reassigned import (
    FRAME_S,
    STEP_HZ,
    reassigned_spectrogram,
    renyi_bits,
    ridges,
)

_TINY = 1e-12
_STATISTICS = ("max", "min", "median")
_RIDGE_BANDS_HZ = {"delta_theta": (1, 8), "alpha_beta": (8, 35), "gamma": (35, 150)}
_BAND_NAMES = [f"{band}_share" for band in BANDS_HZ] + [
    f"{low}_{high}_ratio" for low, high in pairwise(BANDS_HZ)
]
_WHOLE_NAMES = [
    "power", "hjorth_activity", "hjorth_mobility", "hjorth_complexity", "spectral_entropy",
    *_BAND_NAMES,
    *(f"{name}_{statistic}" for name in _BAND_NAMES for statistic in _STATISTICS),
    *(f"renyi_{statistic}" for statistic in _STATISTICS),
    "ridges_mean",
    *(f"ridges_{band}_{statistic}" for band in _RIDGE_BANDS_HZ for statistic in _STATISTICS),
    "renyi",
]  # fmt: skip
FEATURE_NAMES = (*_WHOLE_NAMES, *(f"last_{name}" for name in _WHOLE_NAMES))
_HEAVY_TAILED = np.array(
    [any(w in name for w in ("power", "activity", "share", "ratio")) for name in FEATURE_NAMES]
)


@lru_cache(maxsize=64)
def _band_lines(length: int, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """(lines, 6) weights that sum a one-sided spectrum into the five bands and the total; and each band's lines."""
    hz = np.arange(length // 2 + 1) * sfreq / length
    sides = np.where((hz == 0) | (2 * np.arange(len(hz)) == length), 1.0, 2.0)
    inside = np.array([(hz >= low - 1e-9) & (hz < high - 1e-9) for low, high in BANDS_HZ.values()])
    return np.c_[inside.T, np.ones(len(hz))] * sides[:, None], inside.sum(1).clip(1)


def _shares_and_ratios(energies: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """(..., 6) energies to the nine band features. A band with no energy counts as a billionth of the total."""
    shares = (energies[..., :5] / (energies[..., 5:] + _TINY)).clip(1e-9)
    mean_power = shares / lines
    return np.concatenate([shares, mean_power[..., :-1] / mean_power[..., 1:]], axis=-1)


def _summary(values: np.ndarray) -> np.ndarray:
    """(channels, stretches, kinds) to the maximum, minimum and median of each kind."""
    ordered, count = np.sort(values.transpose(0, 2, 1)), values.shape[1]
    median = (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2
    return np.stack([ordered[..., -1], ordered[..., 0], median], axis=-1).reshape(len(values), -1)


def basic_features(window: np.ndarray, sfreq: float) -> np.ndarray:
    """(channels, 14): power, Hjorth's three (per sample), spectral entropy, five shares and four ratios."""

    def moments(values: np.ndarray, sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        square = np.vecdot(values, values).astype(float) / values.shape[1]
        return square, (square - (sums.astype(float) / values.shape[1]) ** 2).clip(0)

    step = window[:, 1:] - window[:, :-1]
    power, activity = moments(window, np.einsum("ct->c", window))
    slope = moments(step, window[:, -1] - window[:, 0])[
        1
    ]  # a sum of differences is that of the ends
    curve = moments(step[:, 1:] - step[:, :-1], step[:, -1] - step[:, 0])[1]
    mobility = np.sqrt(slope / (activity + _TINY))
    complexity = np.sqrt(curve / (slope + _TINY)) / (mobility + _TINY)
    length = fft.next_fast_len(
        window.shape[1], real=True
    )  # a prime length would take ten times as long
    weights, lines = _band_lines(length, sfreq)
    parts = fft.rfft(window, length).view(window.dtype)
    spectrum = np.add(np.square(parts, out=parts)[:, ::2], parts[:, 1::2])
    energies = (spectrum @ weights.astype(spectrum.dtype)).astype(float)
    spectrum *= (2 / (energies[:, 5:] + _TINY)).astype(spectrum.dtype)
    spectrum[:, weights[:, 5] == 1] /= 2  # the lines that have no mirror image
    spectrum += 1e-30
    entropy = -np.vecdot(spectrum, np.log(spectrum)) / np.log(spectrum.shape[1])
    return np.column_stack(
        [power, activity, mobility, complexity, entropy, _shares_and_ratios(energies, lines)]
    )


@lru_cache(maxsize=8)
def _short_weights(samples: int, sfreq: float) -> np.ndarray:
    """Band energies of a stretch zero-padded to 1 s, from its spectrum padded to just twice its length.

    Both spectra are transforms of one autocorrelation, so the long one is a linear map of the short one.
    """
    lags = (
        fft.irfft(np.eye(samples + 1), 2 * samples)[:, :samples] * np.r_[1, np.full(samples - 1, 2)]
    )
    return lags @ fft.rfft(np.eye(samples), round(sfreq)).real @ _band_lines(round(sfreq), sfreq)[0]


def _short_time_features(window: np.ndarray, sfreq: float) -> np.ndarray:
    samples = round(0.1 * sfreq)
    stretches = (
        window[:, window.shape[1] % samples :].reshape(len(window), -1, samples).astype(float)
    )
    transform = fft.rfft(stretches, 2 * samples)
    energies = (transform.real**2 + transform.imag**2) @ _short_weights(samples, sfreq)
    return _summary(_shares_and_ratios(energies, _band_lines(round(sfreq), sfreq)[1]))


def _spectrogram_features(window: np.ndarray, sfreq: float) -> np.ndarray:
    whole = reassigned_spectrogram(window, sfreq)
    frames = round(0.4 / FRAME_S)

    def stretches(values: np.ndarray) -> np.ndarray:
        return values[..., values.shape[-1] % frames :].reshape(*values.shape[:-1], -1, frames)

    energy, cubes = whole.sum(0), np.einsum("fct,fct,fct->ct", whole, whole, whole)
    renyi = renyi_bits(stretches(energy).sum(-1), stretches(cubes).sum(-1))
    peak = np.repeat(stretches(whole.max(0)).max(-1), frames, axis=-1)
    found = ridges(whole[..., whole.shape[-1] % frames :], peak)
    hz = np.arange(len(whole)) * STEP_HZ
    bands = [
        found[(hz >= low) & (hz < high)].sum(0, dtype=np.int16)
        for low, high in _RIDGE_BANDS_HZ.values()
    ]
    counts = np.stack([stretches(band).sum(-1) for band in bands], axis=-1)
    overall = renyi_bits(energy.sum(-1), cubes.sum(-1))
    return np.column_stack(
        [_summary(renyi[..., None]), counts.sum(-1).mean(-1), _summary(counts), overall]
    )


def features(window: np.ndarray, sfreq: float, log: bool = False) -> np.ndarray:
    """(channels, 110), in the order of FEATURE_NAMES. `log` takes log10 of powers, shares and ratios."""
    kinds = (basic_features, _short_time_features, _spectrogram_features)
    values = np.hstack(
        [kind(part, sfreq) for part in (window, window[:, -round(0.8 * sfreq) :]) for kind in kinds]
    )
    if log:
        values[:, _HEAVY_TAILED] = np.log10(values[:, _HEAVY_TAILED] + _TINY)
    return values
