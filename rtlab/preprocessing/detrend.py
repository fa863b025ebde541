"""Removing each channel's offset and linear trend from a window."""

from functools import lru_cache

import numpy as np

from rtlab.config.signal import Preprocess
from rtlab.preprocessing.contract import Step


class Detrend(Step):
    """The last causal step. A representation that reads the trend first removes it itself."""

    @staticmethod
    def is_used(settings: Preprocess) -> bool:
        return settings.is_causal

    @staticmethod
    def describe(settings: Preprocess) -> str:
        return "Each window's own linear trend was separated from the rest of it."

    def apply(self, window: np.ndarray) -> np.ndarray:
        return window if self.setup.keeps_trend else detrend(window)


def detrend(window: np.ndarray) -> np.ndarray:
    """Remove each channel's least-squares line from a (channels, samples) window, in place."""
    # The first sample goes first, so that a constant channel becomes exactly zero.
    window -= window[:, :1].copy()
    basis = line_basis(window.shape[1])
    coefficients = np.vecdot(window[:, None], basis)
    window -= coefficients @ basis
    return window


@lru_cache(maxsize=8)
def line_basis(length: int) -> np.ndarray:
    """(2, length): a constant and a centred ramp, which are orthogonal and of unit norm."""
    constant = np.full(length, length**-0.5, np.float32)
    ramp = np.arange(1 - length, length, 2, dtype=np.float32)
    squared_norm = (length**3 - length) / 3
    return np.stack([constant, ramp * squared_norm**-0.5])
