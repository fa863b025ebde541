"""The parts of the networks' default procedure."""

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d

from rtlab.config.fitting import Trainer
from rtlab.datamodules.lightning import Batch, shuffled_in_blocks
from rtlab.models import FCNN
from rtlab.models.contract import FitContext, Part
from rtlab.models.networks.procedure import SpectrumSwap, on_log_scale
from rtlab.models.networks.rescaling import OutputRescaling
from rtlab.models.networks.spectrum import SpectrumLayer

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
    smoothing = SpectrumLayer((40, 3), frequency_axis=0, noise_sd=1).eval()
    smoothing.fit(Part(x, np.ones(50), np.ones(50), np.zeros(50, int)), sd_bins=2, is_weighed=True)
    smooth = smoothing(torch.from_numpy(x)) / smoothing.gain + smoothing.centre

    expected = np.log(gaussian_filter1d(np.exp(x), 2, axis=1, truncate=6))
    away_from_edges = np.s_[:, 12:-12]
    np.testing.assert_allclose(smooth[away_from_edges], expected[away_from_edges], atol=1e-4)


@pytest.mark.parametrize("frequency_axis", [0, 1])
def test_weighing_favours_what_follows_rt_within_recordings(frequency_axis):
    rng = np.random.default_rng(0)
    groups = np.repeat(np.arange(RECORDINGS), TRIALS)
    state = rng.standard_normal(len(groups))
    x = rng.standard_normal((len(groups), 6, 9)).astype(np.float32)
    x[:, 2, 7] -= state
    x[:, 4, 1] += groups  # tells only whose trial it is
    layer = SpectrumLayer((6, 9), frequency_axis).eval()
    train = Part(x, 400 + 40 * state + 30 * groups, np.ones(len(x)), groups)
    layer.fit(train, sd_bins=0, is_weighed=True)

    assert layer.gain[2, 7] > 5 * layer.gain[4, 1] > 0
    by_recording = layer(torch.from_numpy(x)).reshape(RECORDINGS, TRIALS, -1)
    assert by_recording.var(dim=1).mean().item() == pytest.approx(1, abs=1e-3)


def test_a_spectrum_passes_if_nothing_varies_within_a_recording():
    x = np.random.default_rng(0).standard_normal((10, 3, 4)).astype(np.float32)
    layer = SpectrumLayer((3, 4), frequency_axis=1).eval()
    layer.fit(Part(x, np.arange(10), np.ones(10), np.arange(10)), sd_bins=0, is_weighed=True)
    np.testing.assert_allclose(layer(torch.from_numpy(x)), x - x.mean(axis=0), atol=1e-5)


def test_a_swap_keeps_a_trials_deviation_and_forgets_its_recording():
    trials = 1000
    groups = np.repeat([9, 4], trials)
    levels = np.repeat([-10, 10], trials)
    deviations = np.tile(np.linspace(-1, 1, trials), 2)
    x = (levels + deviations)[:, None].astype(np.float32)
    ones = np.ones(len(x))
    batch = Batch(*map(torch.tensor, (x, ones, ones, groups, groups)))

    torch.manual_seed(0)
    swapped = SpectrumSwap(Part(x, ones, ones, groups))(batch).x[:, 0].numpy()
    new_levels = swapped - deviations
    np.testing.assert_allclose(np.abs(new_levels), 10, atol=0.1)
    assert abs(np.corrcoef(new_levels, levels)[0, 1]) < 0.1


def outputs_that_stray():
    """Their variance is 1 within each of two recordings, and 3 between them."""
    groups = np.repeat([0, 1], 1000)
    outputs = np.tile([-1.0, 1.0], 1000) + np.sqrt(3) * (2 * groups - 1)
    return torch.tensor(outputs).float(), groups


def test_levelling_shrinks_what_strays_and_meets_the_mean_rt():
    outputs, groups = outputs_that_stray()
    levelling = OutputRescaling(1)
    levelling.fit(outputs, np.linspace(300, 500, len(groups)), np.ones(len(groups)), groups)
    assert levelling.slope.item() == pytest.approx(1 / 4, abs=1e-3)
    assert levelling(outputs).mean().item() == pytest.approx(400)


def test_levelling_meets_the_weighted_share_of_each_class():
    outputs, groups = outputs_that_stray()
    logits = torch.stack([-outputs, outputs], dim=1)
    is_slow = np.arange(len(groups)) % 5 == 0
    weights = np.where(is_slow, 2.0, 1.0)
    levelling = OutputRescaling(2)
    levelling.fit(logits, is_slow.astype(int), weights, groups)
    p_slow = levelling(logits).softmax(dim=1)[:, 1]
    assert np.average(p_slow, weights=weights) == pytest.approx(1 / 3, abs=1e-4)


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
