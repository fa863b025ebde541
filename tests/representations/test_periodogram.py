import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from rtlab.representations.periodogram import FREQUENCIES_HZ, log_periodogram, periodogram
from tests.representations.signals import noise


@given(st.integers(64, 3000), st.sampled_from([128.0, 250.0, 511.9, 1000.0]))
def test_the_papers_periodogram_is_the_dft_formula(samples, sfreq):
    window = noise(2, samples)
    cycles = np.outer(np.arange(samples), np.linspace(1, 35, 72)) / sfreq
    expected = np.abs(window @ np.exp(-2j * np.pi * cycles)) ** 2

    power = periodogram(window, sfreq)

    np.testing.assert_allclose(power, expected, rtol=1e-3, atol=1e-4 * expected.mean())


@given(st.integers(130, 2500))
def test_the_log_periodogram_is_scipys_density_averaged_over_each_bin(samples):
    window = noise(2, samples)
    padded_s = max(3, int(np.ceil(samples / 250 - 0.02)))
    if padded_s == 7:  # not a fast length
        padded_s = 8
    length = max(samples, padded_s * 250)
    lines_hz, density = signal.periodogram(window, 250, nfft=length, detrend=False)
    # The mean over a bin, from 2000 evenly spaced points in it.
    offsets_in_bins = (np.arange(2000) + 0.5 - 1000) / 2000
    points_hz = FREQUENCIES_HZ[:, None] + offsets_in_bins * 34 / 71
    nearest_lines = np.rint(points_hz / lines_hz[1]).astype(int)
    expected = density[:, nearest_lines].mean(axis=-1)

    log_density = log_periodogram(window, 250.0)

    np.testing.assert_allclose(10**log_density, expected, rtol=0.02, atol=1e-5)
