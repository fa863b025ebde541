import numpy as np
import pytest

import rtlab
from rtlab.config.schema import Simulate
from rtlab.predictor.stream import refuse_offline_models
from rtlab.recordings.reader import open_recording
from rtlab.recordings.simulator import simulate_behaviour
from rtlab.representations.spectra import FREQUENCIES_HZ
from rtlab.trials.ica import clean_as_paper
from tests.helpers import prepared

COHORT = [
    "data.simulate.subjects=2",
    "data.simulate.trials=100",
    "data.simulate.sfreq_hz=100",
    "data.window_s=2",
]


def alpha_follows_state(dataset, channel):
    table = dataset.table
    alpha = dataset.x[
        :, dataset.recipe.channels.index(channel), (FREQUENCIES_HZ > 8) & (FREQUENCIES_HZ < 12)
    ].mean(1)
    return np.mean(
        [
            np.corrcoef(alpha[own.index], own["hidden_state"])[0, 1]
            for _, own in table.groupby("subject")
        ]
    )


def test_behaviour_has_the_waits_skew_and_state_of_its_model():
    for subject, mean_wait_s in enumerate((3.5, 5, 6)):
        trials = simulate_behaviour(Simulate(trials=3000), subject, np.random.default_rng(subject))
        wait, rt = trials["stimulus"] - trials["start"], trials["response"] - trials["stimulus"]
        assert wait.mean() == pytest.approx(mean_wait_s, abs=0.1) and wait.between(0.91, 8.91).all()
        assert rt.skew() > 1 and rt.corr(trials["hidden_state"]) > 0.3 and rt.corr(wait) < 0


def test_the_effect_lies_in_its_region_and_can_be_off(cache):
    on, off = (
        prepared(*COHORT, "model=fcnn", f"data.simulate.effect={e}", f"cache_dir={cache}")[1]
        for e in (1, 0)
    )
    assert on.trials.simulated and alpha_follows_state(on, "CP3") > 0.5
    assert abs(alpha_follows_state(on, "F8")) < 0.2 and abs(alpha_follows_state(off, "CP3")) < 0.2


def test_ica_removes_the_blinks_and_keeps_the_effect(cache):
    _, dataset = prepared(*COHORT, "model=fcnn", "preprocess=paper", f"cache_dir={cache}")
    assert alpha_follows_state(dataset, "CP3") > 0.5
    for scan in dataset.trials.scans:
        raw = open_recording(scan.source, dataset.trials.data)
        clean = clean_as_paper(raw, lambda name=scan.source.name: dataset.ocular[name])
        rows = [[channel.name for channel in raw.channels].index(name) for name in ("Fp1", "VEOG")]
        before, after = (own.read(rows, 0, raw.n_samples) for own in (raw, clean))
        assert np.corrcoef(before)[0, 1] > 0.7 and abs(np.corrcoef(after)[0, 1]) < 0.2
        assert after[0].std() == pytest.approx(1e-6, rel=1e-3)


def test_a_paper_preset_is_flagged_drawn_and_kept_from_live_use(places):
    result = rtlab.train(
        "experiment=thesis", "model=ridge", *COHORT[:3], "data.channels=[CP3,P3]", *places
    )
    assert "not causal" in result.verdict and "split=pooled" in result.verdict
    assert (result.output_dir / "figures/ocular_components.png").exists()
    with pytest.raises(rtlab.UserError, match="not causal"):
        refuse_offline_models(result.predictor._pipeline)
