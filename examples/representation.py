"""Compute your own input from each window: python representation.py [SETTING=VALUE ...]"""

import sys

import numpy as np
from scipy.signal import welch

import rtlab


class LogWelch:
    """Welch's estimate of each channel's log power, at whole frequencies up to `highest_hz`."""

    def __init__(self, highest_hz: int = 30) -> None:
        self.highest_hz = highest_hz

    def __call__(self, window: np.ndarray, sfreq: float) -> np.ndarray:
        """(channels, frequencies), from a (channels, samples) window in volts."""
        _, power = welch(window, sfreq, nperseg=round(sfreq / 2), nfft=round(sfreq))
        return np.log10(power[:, 1 : self.highest_hz + 1])


if __name__ == "__main__":
    result = rtlab.train(
        "model=ridge",
        "datamodule=custom",
        "datamodule.transform._target_=representation.LogWelch",
        *sys.argv[1:],
    )
    print(result)
