import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from rtlab.config.schema import BANDS_HZ, Datamodule, Preprocess
from rtlab.errors import UserError
from rtlab.recordings.channels import CAP, GRID, template
from rtlab.representations import reassigned
from rtlab.representations.cuboid import cuboid, grid_weights
from rtlab.representations.features import FEATURE_NAMES, features
from rtlab.representations.recipe import Recipe
from rtlab.representations.spectra import (
    FREQUENCIES_HZ,
    _low_lines,
    band_covariances,
    log_periodogram,
    periodogram,
)
from rtlab.trials.windows import detrend


def noise(channels, samples, seed=0):
    return np.random.default_rng(seed).standard_normal((channels, samples)).astype(np.float32)


def named(window, sfreq):
    return dict(
        zip(
            FEATURE_NAMES,
            features(np.atleast_2d(window).astype(np.float32), sfreq).mean(0),
            strict=True,
        )
    )


def atom(time_s, hz, seconds=4, sfreq=320):
    t = np.arange(seconds * sfreq) / sfreq - time_s
    return np.exp(-0.5 * (t / 0.06) ** 2) * np.cos(2 * np.pi * hz * t)


@given(st.integers(64, 3000), st.sampled_from([128.0, 250.0, 511.9, 1000.0]))
def test_the_papers_periodogram_is_the_dft_formula(samples, sfreq):
    x, hz = noise(2, samples), np.linspace(1, 35, 72)
    expected = np.abs(x @ np.exp(-2j * np.pi * np.outer(np.arange(samples), hz) / sfreq)) ** 2
    np.testing.assert_allclose(
        periodogram(x, sfreq), expected, rtol=1e-3, atol=1e-4 * expected.mean()
    )


@given(st.integers(130, 2500))
def test_the_log_periodogram_is_scipys_density_averaged_over_each_bin(samples):
    x = noise(2, samples)
    seconds = {7: 8}.get(s := max(3, int(np.ceil(samples / 250 - 0.02))), s)
    hz, density = signal.periodogram(x, 250, nfft=max(samples, seconds * 250), detrend=False)
    fine = FREQUENCIES_HZ[:, None] + (np.arange(2000) + 0.5 - 1000) / 2000 * 34 / 71
    expected = density[:, np.rint(fine / hz[1]).astype(int)].mean(-1)
    np.testing.assert_allclose(10 ** log_periodogram(x, 250.0), expected, rtol=0.02, atol=1e-5)


@given(st.floats(0.5, 9), st.sampled_from([500.0, 512.0, 1000.0, 2048.0, 5000.0]))
def test_thinning_a_fast_window_leaves_its_spectrum_as_it_was(seconds, sfreq):
    x, length = noise(2, round(seconds * sfreq)), round(np.ceil(seconds + 2) * sfreq)
    x += 30 * np.sin(2 * np.pi * 100 * np.arange(x.shape[1]) / sfreq)
    for window in (x, noise(2, length)):
        count = round(35.5 * length / sfreq)
        parts = _low_lines(window, length, count).astype(float)
        expected = np.abs(np.fft.rfft(window.astype(float), length)[:, :count])
        np.testing.assert_allclose(
            np.hypot(parts[:, ::2], parts[:, 1::2]), expected, atol=1e-3 * expected.mean()
        )


def test_band_covariances_hold_each_sines_variance_in_its_band():
    t = np.arange(1000) / 250
    alpha, beta = 3 * np.sin(2 * np.pi * 10 * t), 2 * np.sin(2 * np.pi * 20 * t)
    found = band_covariances(np.array([alpha + beta, -alpha], np.float32), 250.0)
    np.testing.assert_allclose(found[2], [[4.5, -4.5], [-4.5, 4.5]], atol=0.01)
    np.testing.assert_allclose(found[3], [[2, 0], [0, 0]], atol=0.01)
    assert np.abs(found[:2]).max() < 0.01


def test_detrend_is_scipys():
    x = noise(3, 400) + np.linspace(3e4, 3.01e4, 400, dtype=np.float32)
    np.testing.assert_allclose(detrend(x.copy()), signal.detrend(x.astype(float)), atol=1e-3)


@pytest.mark.parametrize("kind", ["periodogram", "paper", "features", "covariance", "waveform"])
def test_an_input_does_not_depend_on_the_sampling_rate(kind):
    rng = np.random.default_rng(0)
    hz, phase = rng.uniform(1, 55, 300), rng.uniform(0, 7, (2, 300, 1))
    datamodule = Datamodule("periodogram", "paper") if kind == "paper" else Datamodule(kind)
    recipe = Recipe(("C3", "C4"), (None, None), 2.0, 128.0, Preprocess(), datamodule)

    def at(sfreq):
        t = (np.arange(2 * sfreq) + 0.5) / sfreq
        return recipe.represent(
            np.sin(2 * np.pi * hz[:, None] * t + phase).sum(1).astype(np.float32), sfreq
        )

    slow, fast = at(128), at(1000)
    assert slow.shape == fast.shape == recipe.shape
    assert np.median(np.abs(slow - fast)) < 0.02 * np.median(np.abs(slow))


def test_the_cuboid_puts_the_cap_on_the_grid_and_fills_five_cells_from_their_neighbours():
    spectra = noise(30, 72)[None]
    cube, at = (
        cuboid(spectra, CAP, [template()[name] for name in CAP])[0],
        dict(zip(CAP, spectra[0], strict=True)),
    )
    assert cube.shape == (72, 7, 5) and sum(name is None for row in GRID for name in row) == 5
    np.testing.assert_allclose(cube[:, 4, 1], at["CP3"])
    np.testing.assert_allclose(cube[:, 0, 0], (at["Fp1"] + at["F7"] + at["F3"]) / 3, atol=1e-6)
    np.testing.assert_allclose(
        cube[:, 0, 2], sum(at[n] for n in ("Fp1", "Fp2", "F3", "Fz", "F4")) / 5, atol=1e-6
    )


@given(st.sets(st.sampled_from([*CAP, "TP9", "AF7", "AF8", "TP10", "POz"]), min_size=1))
def test_every_cell_of_any_cap_is_a_mean_of_channels(names):
    names = tuple(sorted(names))
    weights = grid_weights(names, tuple(template()[name] for name in names))
    assert weights.min() >= 0
    np.testing.assert_allclose(weights.sum(2), 1, atol=1e-6)


def test_a_cuboid_without_positions_is_refused():
    with pytest.raises(UserError, match="model=cnn1d"):
        grid_weights(("Ch1", "Ch2"), (None, None))


def test_features_of_a_sine_have_their_closed_forms():
    found = named(3 * np.sin(2 * np.pi * 10 * np.arange(1280) / 320), 320)
    assert len(set(FEATURE_NAMES)) == 110
    for prefix in ("", "last_"):
        assert found[f"{prefix}power"] == pytest.approx(4.5, rel=1e-3)
        assert found[f"{prefix}hjorth_activity"] == pytest.approx(4.5, rel=1e-3)
        assert found[f"{prefix}hjorth_mobility"] == pytest.approx(
            2 * np.sin(np.pi * 10 / 320), rel=0.01
        )
        assert found[f"{prefix}hjorth_complexity"] == pytest.approx(1, rel=0.02)
        assert found[f"{prefix}alpha_share"] == pytest.approx(1, abs=1e-3)
        assert found[f"{prefix}spectral_entropy"] == pytest.approx(0, abs=1e-3)


def test_features_of_white_noise_have_their_closed_forms():
    found = named(noise(60, 3200), 320)
    assert found["hjorth_mobility"] == pytest.approx(2**0.5, rel=0.01)
    assert found["hjorth_complexity"] == pytest.approx(1.5**0.5, rel=0.01)
    assert found["spectral_entropy"] == pytest.approx(
        1 - (1 - np.euler_gamma) / np.log(1601), rel=0.005
    )
    assert found["beta_share"] == pytest.approx(23 / 160, rel=0.03)
    assert found["beta_gamma_ratio"] == pytest.approx(1, rel=0.03)


def test_band_features_are_scipys():
    x = noise(1, 500)
    found = named(x, 250)

    def bands(piece, nfft):
        hz, power = signal.periodogram(piece, 250, nfft=nfft, detrend=False)
        return power, {
            name: power[..., (hz >= low) & (hz < high)] for name, (low, high) in BANDS_HZ.items()
        }

    power, whole = bands(x[0].astype(float), 500)
    assert found["theta_share"] == pytest.approx(whole["theta"].sum() / power.sum(), rel=1e-4)
    assert found["theta_alpha_ratio"] == pytest.approx(
        whole["theta"].mean() / whole["alpha"].mean(), rel=1e-4
    )
    assert found["spectral_entropy"] == pytest.approx(stats.entropy(power) / np.log(251), rel=1e-4)
    power, short = bands(x.reshape(20, 25).astype(float), 250)
    shares, ratios = (
        short["alpha"].sum(1) / power.sum(1),
        short["delta"].mean(1) / short["theta"].mean(1),
    )
    for name, statistic in (("max", np.max), ("min", np.min), ("median", np.median)):
        assert found[f"alpha_share_{name}"] == pytest.approx(statistic(shares), rel=1e-4)
        assert found[f"delta_theta_ratio_{name}"] == pytest.approx(statistic(ratios), rel=1e-4)


def test_two_atoms_hold_one_bit_more_than_one():
    one, two = named(atom(1, 20), 320)["renyi"], named(atom(1, 20) + atom(3, 60), 320)["renyi"]
    assert two - one == pytest.approx(1, abs=0.02)


def test_reassignment_gathers_a_tone_on_its_frequency_and_a_click_on_its_time():
    tone = np.sin(2 * np.pi * 20.6 * np.arange(640) / 320)
    click = np.eye(1, 640, 345)[0]
    energy = reassigned.reassigned_spectrogram(np.array([tone, click], np.float32), 320.0)
    assert (
        energy[8, 0].sum() > 0.9 * energy[:, 0].sum()
    )  # 20 Hz; a plain spectrogram puts under half there
    assert energy[:, 1, 21].sum() > 0.99 * energy[:, 1].sum()


@pytest.mark.parametrize(("hz", "band"), [(5, "delta_theta"), (20, "alpha_beta"), (60, "gamma")])
def test_a_tone_makes_one_ridge_a_frame_in_its_band(hz, band):
    found = named(np.sin(2 * np.pi * hz * np.arange(1280) / 320), 320)
    medians = {
        name: found[f"ridges_{name}_median"] for name in ("delta_theta", "alpha_beta", "gamma")
    }
    assert medians == {name: 8 * (name == band) for name in medians}


@given(
    st.floats(0.5, 3),
    st.sampled_from([40.0, 64.0, 100.0, 128.0, 256.0, 1000.0]),
    st.sampled_from([0, 1e-6, 1, 1e5]),
)
def test_features_are_finite_on_flat_short_and_slow_windows(seconds, sfreq, size):
    recipe = Recipe(("C3", "C4"), (None, None), "wait", sfreq, Preprocess(), Datamodule("features"))
    window = noise(2, round(seconds * sfreq)) * np.float32(size)
    window[1] = 7
    values = recipe.represent(window, sfreq).astype(np.float32)
    assert values.shape == (2, 110) and np.isfinite(values).all()


@pytest.mark.parametrize("scale", ["log", "paper"])
def test_a_band_of_the_features_is_its_own_power_whatever_the_other_bands_do(scale):
    recipe = Recipe(("Cz",), (None,), 2.0, 250.0, Preprocess(), Datamodule("features", scale))
    alpha, beta = np.sin(2 * np.pi * np.outer([10, 20], np.arange(500) / 250))
    x = np.array(
        [
            features((4 * alpha + size * beta)[None].astype("f"), 250.0, scale == "log")
            for size in (1, 30)
        ]
    )
    np.testing.assert_allclose(
        recipe.only_band(x, "alpha"), np.log10(8) if scale == "log" else 8, rtol=0.01
    )
