"""Signals whose spectra are known."""

import numpy as np


def noise(channels, samples, seed=0):
    """White noise of unit variance."""
    rng = np.random.default_rng(seed)
    return rng.standard_normal((channels, samples)).astype(np.float32)


def sine(hz, samples, sfreq):
    """A sine of unit amplitude, as one row of samples."""
    return np.sin(2 * np.pi * hz * np.arange(samples) / sfreq)
