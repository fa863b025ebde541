"""The models on covariances find rhythms and slow waves in new people, with any amplifier."""

from functools import cache

import numpy as np
import pytest

from rtlab import models
from rtlab.config.fitting import Trainer
from rtlab.config.signal import Datamodule, Preprocess
from rtlab.datamodules.inputs import Scaler
from rtlab.models.contract import FitContext, Part
from rtlab.representations.recipe import Recipe

SFREQ = 100
PEOPLE = 9
TRIALS = 80
CHANNELS = ("Fz", "Cz", "Pz")
TIMES_S = np.arange(SFREQ) / SFREQ
AT_CZ = np.array([[0.3], [1], [0.3]])
RECIPE = Recipe(
    CHANNELS, (None,) * 3, 1.0, SFREQ, Preprocess(), Datamodule("covariance", slow_potentials=True)
)
MODELS = ["Ensemble", pytest.param("Spatial", marks=pytest.mark.slow)]


@cache
def cohort(effect):
    """(people, trials, channels, samples) windows in µV, and (people, trials) RTs.

    People differ in their gain, and not in their mean RT.
    """
    rng = np.random.default_rng(0)
    state = rng.standard_normal((PEOPLE, TRIALS, 1, 1))
    windows = rng.normal(0, 10, (PEOPLE, TRIALS, len(CHANNELS), SFREQ))
    if effect == "slow wave":
        windows += 10 * state * AT_CZ * TIMES_S
    else:
        windows += 8 * np.exp(0.4 * state) * AT_CZ * np.sin(2 * np.pi * 6 * TIMES_S)
    gains = rng.lognormal(0, 0.4, (PEOPLE, 1, 1, 1))
    rt_ms = 400 + 45 * state[..., 0, 0] + rng.normal(0, 30, (PEOPLE, TRIALS))
    return gains * windows, rt_ms


def represented(windows):
    flat = windows.reshape(-1, len(CHANNELS), SFREQ).astype(np.float32)
    return np.array([RECIPE.represent(window, SFREQ) for window in flat], np.float32)


def predictor_for(name, windows, rt_ms):
    """Trained on the first six people. It takes windows, and gives (people, trials) RTs."""
    x = represented(windows[:6])
    scaler = Scaler.fit(x, RECIPE)
    groups = np.repeat(np.arange(6), TRIALS)
    known = Part(scaler.apply(x, RECIPE), rt_ms[:6].ravel(), np.ones(len(x)), groups)
    model = getattr(models, name)()
    context = FitContext(trainer=Trainer(max_epochs=15))
    model.fit(known.where(groups < 5), known.where(groups == 5), context)
    return lambda new: model.predict(scaler.apply(represented(new), RECIPE)).reshape(-1, TRIALS)


def mean_r(predicted_ms, rt_ms):
    return np.mean([np.corrcoef(*pair)[0, 1] for pair in zip(predicted_ms, rt_ms, strict=True)])


def drifts(sd_uv_per_s):
    return np.random.default_rng(1).normal(0, sd_uv_per_s, (PEOPLE, 1, len(CHANNELS), 1)) * TIMES_S


@pytest.mark.parametrize("name", MODELS)
def test_a_slow_wave_is_found_and_a_new_drift_does_bounded_harm(name):
    windows, rt_ms = cohort("slow wave")
    predict = predictor_for(name, windows, rt_ms)

    assert mean_r(predict(windows[6:]), rt_ms[6:]) > 0.6
    for sd_uv_per_s in (50, 5000):
        drifting = windows + drifts(sd_uv_per_s)
        assert np.abs(predict(drifting[6:]) - 400).max() < 200


def test_the_ensemble_finds_a_slow_wave_under_larger_drifts():
    windows, rt_ms = cohort("slow wave")
    drifting = windows + drifts(100)
    predict = predictor_for("Ensemble", drifting, rt_ms)
    assert mean_r(predict(drifting[6:]), rt_ms[6:]) > 0.6


def test_the_ensemble_ignores_a_drift_where_slow_potentials_told_nothing():
    windows, rt_ms = cohort("theta")
    predict = predictor_for("Ensemble", windows, rt_ms)
    drifting = windows + drifts(10)
    np.testing.assert_allclose(predict(drifting[6:]), predict(windows[6:]), atol=0.01)


@pytest.mark.parametrize("name", MODELS)
def test_new_people_with_other_gains_are_predicted_better_than_by_the_mean(name):
    windows, rt_ms = cohort("theta")
    predicted_ms = predictor_for(name, windows, rt_ms)(windows[6:])

    assert mean_r(predicted_ms, rt_ms[6:]) > 0.6
    assert np.mean((predicted_ms - rt_ms[6:]) ** 2) < np.mean((400 - rt_ms[6:]) ** 2)
