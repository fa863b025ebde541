"""`preprocess=paper`: the papers' cleaning, which uses the whole recording and so is not causal."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from rtlab.recordings.channels import Channel
from rtlab.recordings.recording import Recording, array_reader

_FIT_SAMPLES = 30_000
_MOST_COMPONENTS = 40
_FRONTAL = ("Fp1", "Fp2", "Fpz", "AF7", "AF8", "AF3", "AF4")


def _scalp(channels: list[Channel]) -> list[int]:
    return [
        row
        for row, channel in enumerate(channels)
        if channel.kind in ("eeg", "mastoid") and not channel.bad
    ]


def _load(recording: Recording) -> np.ndarray:
    """Every channel in µV about its mean, as float32."""
    rows = range(len(recording.channels))
    signal = np.empty((len(rows), recording.n_samples), np.float32)
    for start in range(0, recording.n_samples, 100_000):
        stop = min(start + 100_000, recording.n_samples)
        signal[:, start:stop] = recording.read(rows, start, stop) * 1e6
    for channel in signal:
        channel -= np.nan_to_num(channel).sum(dtype=float) / max(1, np.isfinite(channel).sum())
    return signal


def find_ocular(recording: Recording) -> dict[str, Any]:
    """Infomax ICA of a 1–30 Hz copy. `patterns` and `filters` are (ocular components, `channels`)."""
    from mne.preprocessing import infomax
    from scipy.signal import butter, resample_poly, sosfiltfilt

    channels, scalp = recording.channels, _scalp(recording.channels)
    eog = [row for row, channel in enumerate(channels) if channel.kind == "eog" and not channel.bad]
    frontal = [row for row in scalp if channels[row].name in _FRONTAL][:2]
    found: dict[str, Any] = {
        "channels": [channels[row].name for row in scalp],
        "patterns": [],
        "filters": [],
        "notes": [],
    }
    found["positions"] = [channels[row].position for row in scalp]
    if sum(channel.kind == "mastoid" and not channel.bad for channel in channels) < 2:
        found["notes"].append(
            "preprocess=paper keeps the recorded reference where there are not two mastoids."
        )
    if len(scalp) < 3 or not (eog or frontal):
        found["notes"].append(
            "preprocess=paper skips ICA where it lacks 3 EEG channels, or an EOG or frontal one."
        )
        return found
    ratio = Fraction(min(1.0, 250 / recording.sfreq)).limit_denominator(100)
    rate = recording.sfreq * float(ratio)
    band = butter(4, [1, min(30, 0.45 * rate)], "bandpass", fs=rate, output="sos")
    step = max(1, int(recording.n_samples * ratio) // _FIT_SAMPLES)
    copy = np.array([
        sosfiltfilt(band, resample_poly(np.nan_to_num(channel), ratio.numerator, ratio.denominator))[::step].copy()
        for channel in _load(recording)
    ])  # fmt: skip
    variances, axes = np.linalg.eigh(np.cov(copy[scalp]))
    kept = np.flatnonzero(variances > 1e-6 * variances[-1])[-_MOST_COMPONENTS:]
    if len(kept) < 3:
        return found
    whitener = (axes[:, kept] / np.sqrt(variances[kept])).T
    filters = infomax(
        (whitener @ copy[scalp]).T,
        extended=False,
        max_iter=100,
        w_change=1e-6,
        rng=0,
        verbose=False,
    )
    filters = filters @ whitener
    eyes = copy[eog] if eog else copy[frontal].mean(0, keepdims=True)
    with np.errstate(invalid="ignore", divide="ignore"):
        likeness = np.abs(
            np.nan_to_num(np.corrcoef(filters @ copy[scalp], eyes)[: len(kept), len(kept) :])
        ).max(1)
    ocular = [
        index for index in np.argsort(-likeness)[:2] if likeness[index] > (0.5 if eog else 0.7)
    ]
    return found | {
        "patterns": np.linalg.pinv(filters).T[ocular].tolist(),
        "filters": filters[ocular].tolist(),
    }


def clean_as_paper(recording: Recording, ocular: Callable[[], dict[str, Any]]) -> Recording:
    """Low-pass, remove the ocular components, re-reference and z-score. One SD reads as 1 µV."""
    from scipy.signal import butter, sosfiltfilt

    components, signal, scalp = ocular(), _load(recording), _scalp(recording.channels)
    if recording.sfreq > 800:
        low_pass = butter(4, 400, fs=recording.sfreq, output="sos")
        for channel in signal:
            channel[:] = np.where(
                np.isnan(channel), np.nan, sosfiltfilt(low_pass, np.nan_to_num(channel))
            )
    cleaner = np.eye(len(scalp))
    if components["filters"]:
        cleaner -= np.array(components["patterns"]).T @ np.array(components["filters"])
    mastoids = [
        index for index, row in enumerate(scalp) if recording.channels[row].kind == "mastoid"
    ]
    if len(mastoids) >= 2:
        cleaner -= cleaner[mastoids].mean(0)
    for start in range(0, recording.n_samples, 100_000):
        signal[scalp, start : start + 100_000] = (
            cleaner.astype(np.float32) @ signal[scalp, start : start + 100_000]
        )
    for channel in signal:
        finite = channel[np.isfinite(channel)]
        channel *= 1e-6 / ((finite.std(dtype=float) if len(finite) else 0) or 1)
    return replace(recording, read=array_reader(signal))
