from typing import get_args, get_type_hints

import numpy as np
import pytest
from scipy import signal

from rtlab.config.signal import Datamodule, Preprocess
from rtlab.preprocessing.detrend import detrend
from rtlab.representations.recipe import REPRESENTATIONS, Recipe
from tests.representations.signals import noise


def recipe_for(datamodule, channels=("C3", "C4")):
    positions = (None,) * len(channels)
    return Recipe(channels, positions, 2.0, 128.0, Preprocess(), datamodule)


def test_every_datamodule_setting_has_a_representation():
    allowed_names = get_args(get_type_hints(Datamodule)["name"])
    assert set(REPRESENTATIONS) == set(allowed_names)


def test_detrend_is_scipys():
    drift = np.linspace(3e4, 3.01e4, 400, dtype=np.float32)
    window = noise(3, 400) + drift
    expected = signal.detrend(window.astype(float))
    np.testing.assert_allclose(detrend(window), expected, atol=1e-3)


@pytest.mark.parametrize(
    ("name", "scale"),
    [
        ("periodogram", "log"),
        ("periodogram", "paper"),
        ("features", "log"),
        ("covariance", "log"),
        ("waveform", "log"),
        ("bands", "log"),
    ],
)
def test_an_input_does_not_depend_on_the_sampling_rate(name, scale):
    rng = np.random.default_rng(0)
    tones_hz = rng.uniform(1, 55, 300)
    phases = rng.uniform(0, 7, (2, 300, 1))
    recipe = recipe_for(Datamodule(name, scale))

    def represented_at(sfreq):
        time_s = (np.arange(2 * sfreq) + 0.5) / sfreq
        tones = np.sin(2 * np.pi * tones_hz[:, None] * time_s + phases)
        window = tones.sum(axis=1).astype(np.float32)
        return recipe.represent(window, sfreq)

    slow = represented_at(128)
    fast = represented_at(1000)

    assert slow.shape == fast.shape == recipe.shape
    assert np.median(np.abs(slow - fast)) < 0.02 * np.median(np.abs(slow))


@pytest.mark.parametrize("name", sorted(REPRESENTATIONS.keys() - {"table", "custom"}))
def test_a_channels_values_are_those_that_it_has_alone(name):
    recipe = recipe_for(Datamodule(name), channels=("C3", "Cz", "C4"))
    windows = [noise(3, 256, seed) for seed in range(5)]
    x = np.array([recipe.represent(window, 128.0) for window in windows])

    by_channel = recipe.by_channel(x)
    cz_recipe, cz_x = recipe.only_channels(x, ["Cz"])

    assert by_channel.ndim == 3
    assert by_channel.shape[:2] == (5, 3)
    assert cz_x.shape == (5, *cz_recipe.shape)
    np.testing.assert_array_equal(by_channel[:, 1].ravel(), cz_x.ravel())
