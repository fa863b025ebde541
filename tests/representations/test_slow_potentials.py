import numpy as np
import pytest
from numpy.polynomial import legendre
from scipy import signal

from rtlab.config.signal import Datamodule, Preprocess
from rtlab.datamodules.inputs import Scaler
from rtlab.representations.recipe import Recipe
from rtlab.representations.slow_potentials import covariances_and_slow, slow_potentials
from tests.representations.signals import noise

SFREQ = 128.0
SAMPLES = 256
CHANNELS = ("C3", "Cz", "C4")
RAMP = np.linspace(-1, 1, SAMPLES, dtype=np.float32)


def recipe_for(name, slow=True):
    datamodule = Datamodule(name, slow_potentials=slow)
    return Recipe(CHANNELS, (None,) * 3, 2.0, SFREQ, Preprocess(), datamodule)


def represented(name, window, slow=True):
    return recipe_for(name, slow).represent(window.copy(), SFREQ)


def trials(name, slow=True):
    return np.array([represented(name, noise(3, SAMPLES, seed), slow) for seed in range(5)])


@pytest.mark.parametrize("samples", [400, 3000])
def test_the_potentials_are_the_rms_of_each_legendre_polynomial(samples):
    amplitudes_uv = np.array([-12, 5, 2])
    course = legendre.legval(np.linspace(-1, 1, samples), [40, *amplitudes_uv])
    expected_uv = amplitudes_uv / np.sqrt([3, 5, 7])
    np.testing.assert_allclose(slow_potentials(course[None])[0], expected_uv, atol=0.07)


@pytest.mark.parametrize("name", ["covariance", "waveform"])
def test_an_offset_changes_nothing(name):
    window = 10 * noise(3, SAMPLES) + 5 * RAMP
    offsets_uv = np.array([[3e4], [-1e4], [0]], np.float32)
    expected = represented(name, window)
    np.testing.assert_allclose(represented(name, window + offsets_uv), expected, atol=0.01)


def test_a_drift_reaches_only_the_ramp_beside_the_covariances():
    window = noise(3, SAMPLES)
    covariances, slow = covariances_and_slow(represented("covariance", window + 300 * RAMP)[None])

    np.testing.assert_allclose(covariances[0], represented("covariance", window, False), atol=1e-4)
    added_uv = slow[0] - slow_potentials(window)
    np.testing.assert_allclose(added_uv, [[300 * RAMP.std(), 0, 0]] * 3, atol=1e-3)


def test_a_waveform_keeps_a_slow_wave_whole():
    window = 10 * noise(3, SAMPLES) - 12 * RAMP
    expected = signal.detrend(window, type="constant")
    np.testing.assert_allclose(represented("waveform", window), expected, atol=1e-3)


def test_a_drift_cannot_swamp_a_waveform():
    window = noise(3, SAMPLES)
    rhythms = signal.detrend(window)
    waveform = represented("waveform", window + 300 * RAMP)

    np.testing.assert_allclose(signal.detrend(waveform), rhythms, atol=1e-3)
    np.testing.assert_allclose((waveform - rhythms).std(axis=1), 2 * rhythms.std(axis=1), rtol=1e-3)


@pytest.mark.parametrize("name", ["covariance", "waveform"])
def test_a_band_holds_no_slow_potentials(name):
    recipe = recipe_for(name)
    plain_recipe = recipe_for(name, slow=False)
    band = recipe.only_band(trials(name), "delta")
    plain_band = plain_recipe.only_band(trials(name, slow=False), "delta")

    scaled = Scaler.fit(band, recipe).apply(band, recipe)
    expected = Scaler.fit(plain_band, plain_recipe).apply(plain_band, plain_recipe)
    np.testing.assert_allclose(scaled, expected, atol=1e-4)


def test_chosen_channels_are_represented_as_they_are_alone():
    recipe = recipe_for("covariance")
    x = trials("covariance")
    chosen_recipe, chosen_x = recipe.only_channels(x, ["C4", "C3"])

    alone = chosen_recipe.represent(noise(3, SAMPLES, 0)[[2, 0]], SFREQ)
    assert alone.shape == chosen_recipe.shape
    np.testing.assert_allclose(chosen_x[0], alone, atol=1e-5)
    np.testing.assert_array_equal(
        chosen_recipe.by_channel(chosen_x), recipe.by_channel(x)[:, [2, 0]]
    )
