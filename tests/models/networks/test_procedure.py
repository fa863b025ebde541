"""The parts of the networks' default procedure."""

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d

from rtlab.config.schema import Trainer
from rtlab.datamodules.lightning import shuffled_in_blocks
from rtlab.models import FCNN
from rtlab.models.contract import FitContext, Part
from rtlab.models.networks.procedure import on_log_scale
from rtlab.models.networks.smoothing import Smoothing

RECORDINGS = 8
TRIALS = 64


@given(st.lists(st.integers(0, 5), min_size=1, max_size=60), st.integers(1, 9))
def test_an_epoch_holds_every_trial_once(groups, block_size):
    rows = shuffled_in_blocks(np.array(groups), block_size, np.random.default_rng(0))
    assert sorted(rows) == list(range(len(groups)))


def test_a_block_comes_from_one_recording():
    groups = np.tile([7, 3, 5], 32)
    blocks = groups[shuffled_in_blocks(groups, 8, np.random.default_rng(0))].reshape(-1, 8)
    assert (blocks == blocks[:, :1]).all()
    assert np.count_nonzero(np.diff(blocks[:, 0])) > 2


def test_log_targets_keep_the_mean_rt():
    rt_ms = np.array([200.0, 400.0, 800.0])
    targets = on_log_scale(rt_ms, rt_ms)
    assert targets.mean() == pytest.approx(rt_ms.mean())
    np.testing.assert_allclose(np.diff(targets), rt_ms.mean() * np.log(2))


def test_smoothing_averages_power_along_the_frequencies():
    x = np.random.default_rng(0).standard_normal((50, 40, 3)).astype(np.float32)
    smoothing = Smoothing((40, 3), frequency_axis=0, noise_sd=1).eval()
    smoothing.fit(Part(x, np.ones(50), np.ones(50), np.zeros(50, int)), sd_bins=2)
    smooth = smoothing(torch.from_numpy(x)) * smoothing.scale + smoothing.centre

    expected = np.log(gaussian_filter1d(np.exp(x), 2, axis=1, truncate=6))
    away_from_edges = np.s_[:, 12:-12]
    np.testing.assert_allclose(smooth[away_from_edges], expected[away_from_edges], atol=1e-4)


def people_who_mislead(seed, classes):
    """Within a person RT rises with the one input. Between people it falls."""
    rng = np.random.default_rng(seed)
    groups = np.repeat(np.arange(RECORDINGS), TRIALS)
    level = np.linspace(-1.5, 1.5, RECORDINGS)[groups]
    state = rng.standard_normal(len(groups))
    x = (state - 2 * level)[:, None].astype(np.float32) / 2
    y = 400 + 40 * state + 50 * level
    if classes:
        y = (y > 400).astype(int)
    return Part(x, y, np.ones(len(y)), groups), state


@pytest.mark.slow
@pytest.mark.parametrize("classes", [0, 2])
@pytest.mark.parametrize(("within_recordings", "sign"), [(True, 1), (False, -1)])
def test_a_network_learns_what_holds_within_a_person(classes, within_recordings, sign):
    train, _ = people_who_mislead(0, classes)
    val, state = people_who_mislead(1, classes)
    trainer = Trainer(max_epochs=3, within_recordings=within_recordings)
    model = FCNN(lr=1e-3)
    model.fit(train, val, FitContext(classes, trainer=trainer))

    slowness = model.predict(val.x).reshape(RECORDINGS, TRIALS, -1)[..., -1]
    deviations = slowness - slowness.mean(axis=1, keepdims=True)
    assert sign * np.corrcoef(deviations.ravel(), state)[0, 1] > 0.3
