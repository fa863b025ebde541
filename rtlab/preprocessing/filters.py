"""`preprocess.notch_hz`, `highpass_hz` and `lowpass_hz`.

A zero-phase filter of the continuous recording would carry the response back into the window.
These filters see the window alone, so they shift no phase and still use no later sample.
"""

from functools import lru_cache

import numpy as np

from rtlab.config.signal import Preprocess
from rtlab.errors import listing
from rtlab.preprocessing.contract import CleaningLog, Setup, Step

HARMONICS = 3  # of each notch, the fundamental included
BUTTERWORTH_ORDER = 4


class Notch(Step):
    """Subtracts fitted sinusoids, since a notch filter would ring for much of a short window."""

    @staticmethod
    def is_used(settings: Preprocess) -> bool:
        return bool(settings.notches_hz)

    @staticmethod
    def describe(settings: Preprocess) -> str:
        frequencies = listing(f"{hz:g}" for hz in settings.notches_hz)
        return (
            f"Line noise ({frequencies} Hz, and up to {HARMONICS} times that) was removed by "
            "fitting sinusoids to each window."
        )

    def apply(self, window: np.ndarray) -> np.ndarray:
        notches_hz = self.setup.settings.notches_hz
        fit, sinusoids = _sinusoid_model(notches_hz, self.setup.sfreq, window.shape[1])
        # Without its first sample, a constant channel is zero, and stays exactly constant.
        window -= (window - window[:, :1]) @ fit @ sinusoids
        return window


@lru_cache(maxsize=8)
def _sinusoid_model(
    notches_hz: tuple[float, ...], sfreq: float, length: int
) -> tuple[np.ndarray, np.ndarray]:
    """The (samples, terms) least-squares fit, and the (terms, samples) sinusoids that it weighs.

    Each sinusoid's amplitude and phase may change linearly, which follows a mains frequency that
    is slightly off. An offset and a trend are fitted beside them, and are not removed.
    """
    harmonics_hz = np.unique(np.outer(notches_hz, np.arange(1, HARMONICS + 1)))
    phases = 2 * np.pi * np.outer(harmonics_hz[harmonics_hz < sfreq / 2], np.arange(length) / sfreq)
    ramp = np.linspace(-1, 1, length)
    steady = np.vstack([np.cos(phases), np.sin(phases)])
    sinusoids = np.vstack([steady, steady * ramp])
    design = np.vstack([sinusoids, np.ones(length), ramp])
    fit = design.T @ np.linalg.pinv(design @ design.T, hermitian=True)
    return fit[:, : len(sinusoids)].astype(np.float32), sinusoids.astype(np.float32)


class BandPass(Step):
    """Butterworth high-pass and low-pass filters, forwards and backwards over the window."""

    def __init__(self, setup: Setup, log: CleaningLog) -> None:
        from scipy.signal import butter

        super().__init__(setup, log)
        edges_hz = {"highpass": setup.settings.highpass_hz, "lowpass": setup.settings.lowpass_hz}
        # A recording holds nothing above its Nyquist frequency for a low-pass to remove.
        self._filters = [
            butter(BUTTERWORTH_ORDER, edge_hz, kind, fs=setup.sfreq, output="sos")
            for kind, edge_hz in edges_hz.items()
            if edge_hz and edge_hz < setup.sfreq / 2
        ]

    @staticmethod
    def is_used(settings: Preprocess) -> bool:
        return bool(settings.highpass_hz or settings.lowpass_hz)

    @staticmethod
    def describe(settings: Preprocess) -> str:
        edges_hz = {"high-pass": settings.highpass_hz, "low-pass": settings.lowpass_hz}
        filters = " and ".join(f"{kind} at {hz:g} Hz" for kind, hz in edges_hz.items() if hz)
        return (
            f"Each window was filtered by itself ({filters}; Butterworth of order "
            f"{BUTTERWORTH_ORDER}, forwards and backwards)."
        )

    def apply(self, window: np.ndarray) -> np.ndarray:
        from scipy.signal import sosfiltfilt

        for sections in self._filters:
            window = sosfiltfilt(sections, window, padtype="even", padlen=window.shape[1] - 1)
        return window.astype(np.float32)
