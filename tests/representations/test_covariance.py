import numpy as np

from rtlab.representations.covariance import band_covariances
from tests.representations.signals import sine


def test_band_covariances_hold_each_sines_variance_in_its_band():
    alpha_wave = 3 * sine(10, 1000, 250)
    beta_wave = 2 * sine(20, 1000, 250)
    window = np.array([alpha_wave + beta_wave, -alpha_wave], np.float32)

    delta, theta, alpha, beta = band_covariances(window, 250.0)

    np.testing.assert_allclose(alpha, [[4.5, -4.5], [-4.5, 4.5]], atol=0.01)
    np.testing.assert_allclose(beta, [[2, 0], [0, 0]], atol=0.01)
    assert np.abs([delta, theta]).max() < 0.01
