"""The simulator's known answers, and what the papers' cleaning leaves of them."""

import numpy as np
import pytest

import rtlab
from rtlab.config.data import Reading, Simulate
from rtlab.io.recordings.channels import find_channel
from rtlab.io.recordings.reader import open_recording
from rtlab.io.recordings.simulator import simulate_behaviour
from rtlab.predictor.stream import refuse_offline_models
from rtlab.preprocessing.ica import OcularComponents, clean_as_paper
from rtlab.representations.periodogram import FREQUENCIES_HZ
from tests.helpers import prepared

COHORT = ["data.simulate.subjects=2", "data.simulate.trials=100", "data.simulate.sfreq_hz=100"]


def periodograms(cache, *words):
    _, dataset = prepared(*COHORT, "data.window_s=2", "model=fcnn", f"cache_dir={cache}", *words)
    return dataset


def alpha_follows_state(dataset, channel):
    """The correlation of a channel's alpha power with the hidden state, averaged over subjects."""
    row = dataset.recipe.channels.index(channel)
    is_alpha = (FREQUENCIES_HZ > 8) & (FREQUENCIES_HZ < 12)
    alpha = dataset.x[:, row, is_alpha].mean(axis=1)
    correlations = []
    for _, subject_trials in dataset.table.groupby("subject"):
        states = subject_trials["hidden_state"]
        correlations.append(np.corrcoef(alpha[subject_trials.index], states)[0, 1])
    return np.mean(correlations)


@pytest.mark.parametrize(("subject", "mean_wait_s"), [(0, 3.5), (1, 5), (2, 6)])
def test_behaviour_has_the_waits_skew_and_state_of_its_model(subject, mean_wait_s):
    trials = simulate_behaviour(Simulate(trials=3000), subject, np.random.default_rng(subject))
    wait_s = trials["stimulus"] - trials["start"]
    rt_s = trials["response"] - trials["stimulus"]

    assert wait_s.mean() == pytest.approx(mean_wait_s, abs=0.1)
    assert wait_s.between(0.91, 8.91).all()
    assert rt_s.skew() > 1
    assert rt_s.corr(trials["hidden_state"]) > 0.3
    assert rt_s.corr(wait_s) < 0


def test_the_effect_lies_in_its_region(cache):
    dataset = periodograms(cache, "data.simulate.effect=1")
    assert dataset.trials.simulated
    assert alpha_follows_state(dataset, "CP3") > 0.5
    assert abs(alpha_follows_state(dataset, "F8")) < 0.2


def test_the_effect_can_be_off(cache):
    dataset = periodograms(cache, "data.simulate.effect=0")
    assert abs(alpha_follows_state(dataset, "CP3")) < 0.2


@pytest.mark.slow
def test_ica_removes_the_blinks_and_keeps_the_effect(cache):
    dataset = periodograms(cache, "preprocess=paper")
    assert alpha_follows_state(dataset, "CP3") > 0.5

    for scan in dataset.trials.scans:
        recording = open_recording(scan.source, Reading())
        cleaned = clean_as_paper(
            recording, OcularComponents(**dataset.cleaning[scan.source.name].ocular)
        )
        rows = [find_channel(recording.channels, name) for name in ("Fp1", "VEOG")]
        before = recording.read(rows, 0, recording.n_samples)
        after = cleaned.read(rows, 0, recording.n_samples)

        assert np.corrcoef(before)[0, 1] > 0.7
        assert abs(np.corrcoef(after)[0, 1]) < 0.2
        assert after[0].std() == pytest.approx(1e-6, rel=1e-3)


@pytest.mark.slow
def test_a_paper_preset_is_flagged_drawn_and_kept_from_live_use(places):
    words = ["experiment=thesis", "model=ridge", "data.channels=[CP3,P3]"]
    run = rtlab.train(*words, *COHORT, *places)

    assert "not causal" in run.verdict
    assert "split=pooled" in run.verdict
    assert (run.output_dir / "figures/ocular_components.png").exists()
    with pytest.raises(rtlab.UserError, match="not causal"):
        refuse_offline_models(run.predictor._pipeline)


def test_the_effect_is_only_in_the_groups_and_sessions_that_have_it():
    trials = rtlab.read_trials(
        "data.simulate.subjects=2",
        "data.simulate.trials=80",
        "data.simulate.sfreq_hz=100",
        "data.simulate.effect=3",
        "data.simulate.groups=2",
        "data.simulate.sessions=2",
        "data.simulate.group_effects=[1,-1]",
        "data.simulate.session_effects=[0,1]",
        "data.channels=[CP3]",
    )
    table = trials.table.assign(alpha=trials.represent("bands")[:, 0, 2])
    by_level = table.groupby(["group", "session"])
    r = by_level.apply(lambda rows: rows["alpha"].corr(rows["hidden_state"]))

    assert r["A", "2"] > 0.6
    assert r["B", "2"] < -0.6
    assert max(abs(r["A", "1"]), abs(r["B", "1"])) < 0.3
