import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rtlab.representations.dft import low_lines
from tests.representations.signals import noise, sine


@given(st.floats(0.5, 9), st.sampled_from([500.0, 512.0, 1000.0, 2048.0, 5000.0]))
def test_thinning_a_fast_window_leaves_its_spectrum_as_it_was(seconds, sfreq):
    samples = round(seconds * sfreq)
    length = round(np.ceil(seconds + 2) * sfreq)
    count = round(35.5 * length / sfreq)
    with_strong_hum = noise(2, samples)
    with_strong_hum += 30 * sine(100, samples, sfreq)
    without_padding = noise(2, length)

    for window in (with_strong_hum, without_padding):
        expected = np.abs(np.fft.rfft(window.astype(float), length)[:, :count])
        parts = low_lines(window, length, count).astype(float)
        amplitudes = np.hypot(parts[:, ::2], parts[:, 1::2])
        np.testing.assert_allclose(amplitudes, expected, atol=1e-3 * expected.mean())
