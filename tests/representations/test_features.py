import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import signal, stats

from rtlab.config.signal import BANDS_HZ, Datamodule, Preprocess
from rtlab.representations.features import FEATURE_NAMES, features
from rtlab.representations.recipe import Recipe
from tests.representations.signals import noise, sine


def features_by_name(window, sfreq):
    """Each feature's mean over the channels."""
    window = np.atleast_2d(window).astype(np.float32)
    means = features(window, sfreq).mean(axis=0)
    return dict(zip(FEATURE_NAMES, means, strict=True))


def atom(centre_s, hz):
    """A short Gaussian burst, in 4 s at 320 Hz."""
    time_s = np.arange(4 * 320) / 320 - centre_s
    envelope = np.exp(-0.5 * (time_s / 0.06) ** 2)
    return envelope * np.cos(2 * np.pi * hz * time_s)


def scipy_power(samples, length):
    """The periodogram at 250 Hz, and its lines in each band."""
    lines_hz, power = signal.periodogram(samples.astype(float), 250, nfft=length, detrend=False)
    by_band = {}
    for band, (low_hz, high_hz) in BANDS_HZ.items():
        by_band[band] = power[..., (lines_hz >= low_hz) & (lines_hz < high_hz)]
    return power, by_band


def test_there_are_110_names():
    assert len(set(FEATURE_NAMES)) == 110


@pytest.mark.parametrize("prefix", ["", "last_"])
def test_features_of_a_sine_have_their_closed_forms(prefix):
    values = features_by_name(3 * sine(10, 1280, 320), 320)

    assert values[f"{prefix}power"] == approx(4.5, rel=1e-3)
    assert values[f"{prefix}hjorth_activity"] == approx(4.5, rel=1e-3)
    assert values[f"{prefix}hjorth_mobility"] == approx(2 * np.sin(np.pi * 10 / 320), rel=0.01)
    assert values[f"{prefix}hjorth_complexity"] == approx(1, rel=0.02)
    assert values[f"{prefix}alpha_share"] == approx(1, abs=1e-3)
    assert values[f"{prefix}spectral_entropy"] == approx(0, abs=1e-3)


def test_features_of_white_noise_have_their_closed_forms():
    values = features_by_name(noise(60, 3200), 320)

    entropy = 1 - (1 - np.euler_gamma) / np.log(1601)
    assert values["hjorth_mobility"] == approx(2**0.5, rel=0.01)
    assert values["hjorth_complexity"] == approx(1.5**0.5, rel=0.01)
    assert values["spectral_entropy"] == approx(entropy, rel=0.005)
    assert values["beta_share"] == approx(23 / 160, rel=0.03)
    assert values["beta_gamma_ratio"] == approx(1, rel=0.03)


def test_band_features_are_scipys():
    window = noise(1, 500)
    power, by_band = scipy_power(window[0], length=500)
    share = by_band["theta"].sum() / power.sum()
    ratio = by_band["theta"].mean() / by_band["alpha"].mean()
    entropy = stats.entropy(power) / np.log(251)

    values = features_by_name(window, 250)

    assert values["theta_share"] == approx(share, rel=1e-4)
    assert values["theta_alpha_ratio"] == approx(ratio, rel=1e-4)
    assert values["spectral_entropy"] == approx(entropy, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "statistic"), [("max", np.max), ("min", np.min), ("median", np.median)]
)
def test_short_time_band_features_are_scipys(name, statistic):
    window = noise(1, 500)
    stretches = window.reshape(20, 25)
    power, by_band = scipy_power(stretches, length=250)
    shares = by_band["alpha"].sum(axis=1) / power.sum(axis=1)
    ratios = by_band["delta"].mean(axis=1) / by_band["theta"].mean(axis=1)

    values = features_by_name(window, 250)

    assert values[f"alpha_share_{name}"] == approx(statistic(shares), rel=1e-4)
    assert values[f"delta_theta_ratio_{name}"] == approx(statistic(ratios), rel=1e-4)


def test_two_atoms_hold_one_bit_more_than_one():
    one = features_by_name(atom(1, 20), 320)
    two = features_by_name(atom(1, 20) + atom(3, 60), 320)
    assert two["renyi"] - one["renyi"] == approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("hz", "tone_band"), [(5, "delta_theta"), (20, "alpha_beta"), (60, "gamma")]
)
def test_a_tone_makes_one_ridge_a_frame_in_its_band(hz, tone_band):
    frames_in_a_stretch = 8

    values = features_by_name(sine(hz, 1280, 320), 320)

    for band in ("delta_theta", "alpha_beta", "gamma"):
        expected = frames_in_a_stretch if band == tone_band else 0
        assert values[f"ridges_{band}_median"] == expected


@given(
    st.floats(0.5, 3),
    st.sampled_from([40.0, 64.0, 100.0, 128.0, 256.0, 1000.0]),
    st.sampled_from([0, 1e-6, 1, 1e5]),
)
def test_features_are_finite_on_flat_short_and_slow_windows(seconds, sfreq, size_uv):
    recipe = Recipe(("C3", "C4"), (None, None), "wait", sfreq, Preprocess(), Datamodule("features"))
    window = noise(2, round(seconds * sfreq)) * np.float32(size_uv)
    window[1] = 7

    values = recipe.represent(window, sfreq).astype(np.float32)

    assert values.shape == (2, 110)
    assert np.isfinite(values).all()


@pytest.mark.parametrize(("scale", "alpha_power"), [("log", np.log10(8)), ("paper", 8)])
def test_a_band_of_the_features_is_its_own_power_whatever_the_other_bands_do(scale, alpha_power):
    recipe = Recipe(("Cz",), (None,), 2.0, 250.0, Preprocess(), Datamodule("features", scale))
    represented = []
    for beta_uv in (1, 30):
        samples = 4 * sine(10, 500, 250) + beta_uv * sine(20, 500, 250)
        window = samples[None].astype(np.float32)
        represented.append(features(window, 250.0, log=scale == "log"))

    alpha = recipe.only_band(np.array(represented), "alpha")

    np.testing.assert_allclose(alpha, alpha_power, rtol=0.01)
