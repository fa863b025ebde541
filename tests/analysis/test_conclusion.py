"""A choice gets the verdict that training would give it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from rtlab.analysis.channels_grow import channels_grow
from rtlab.analysis.conclusion import conclude
from rtlab.analysis.evaluator import CandidateEvaluator
from rtlab.analysis.study import Study
from rtlab.cli.composing import Composer
from rtlab.datamodules.splits import make_plan
from tests.helpers import MARKERS, dataset_of, make_raw, save

SFREQ = 100
TRIALS = 150


def raw_with_bumps(channel, bump, seed=0):
    """`bump`, of 0.4 s, comes before each stimulus, and is the larger the slower the response."""
    raw = make_raw(TRIALS, SFREQ, seed, channels=["Fp1", "Cz", "P3"])
    markers = raw.annotations
    rng = np.random.default_rng([seed, 1])
    sizes = rng.random(TRIALS)
    go_s = markers.onset[markers.description == "go"]
    markers.onset[markers.description == "press"] = go_s + 0.25 + 0.4 * sizes

    def add_bumps(volts):
        for onset, size in zip(np.round(SFREQ * go_s).astype(int), sizes, strict=True):
            sign = rng.choice([-1, 1])  # an average locked to the stimulus would look ill-timed
            volts[onset - 60 : onset - 20] += 100e-6 * sign * size * bump
        return volts

    return raw.apply_function(add_bumps, picks=[channel])


def grow_on(path):
    words = ["analysis=channels_grow", "analysis.max_channels=1", "model=ridge", "task=regression"]
    settings = Composer().settings([*words, "datamodule=periodogram", "split.test_fraction=0.3"])
    dataset = dataset_of(path, **MARKERS)
    return channels_grow(Study(dataset, make_plan(dataset.table, settings), settings))


BLINK = np.hanning(40)
ALPHA = BLINK * np.sin(2 * np.pi * np.arange(40) / 10)


@pytest.mark.parametrize(
    ("channel", "bump", "is_brain"), [("Fp1", BLINK, False), ("P3", ALPHA, True)]
)
def test_blinks_are_no_finding_and_a_rhythm_is(channel, bump, is_brain):
    for seed in (1, 2):
        path = save(raw_with_bumps(channel, bump, seed), f"eeg/s{seed}_raw.fif")
    finding = grow_on(path.parent)
    assert finding.channels == (channel,), finding.verdict
    assert finding.metrics["test/p_value"] < 0.01
    assert finding.metrics["verdict/eeg_predicts"] == is_brain, finding.verdict
    assert finding.advises_channels == is_brain
    assert ("the eyes explain it" in finding.verdict.headline) != is_brain


def test_among_copies_nothing_is_chosen():
    raw = raw_with_bumps("P3", ALPHA)
    save(raw, "copies/s1_raw.fif")
    finding = grow_on(save(raw, "copies/s2_raw.fif").parent)
    assert finding.verdict.headline == "No verdict: some recordings are copies."
    assert finding.channels == ()


def test_one_short_recording_is_not_called_noise():
    """With n trials there are n shifts, so no p value is under 1 / n."""
    finding = grow_on(save(raw_with_bumps("P3", ALPHA), "a_raw.fif"))
    assert finding.ranking["val_r_partial"][0] > 0.5
    assert finding.verdict.headline == "No verdict: nothing could stand out."


@pytest.mark.parametrize(("p_holm", "tone"), [(0.02, "unsure"), (0.3, "no")])
def test_a_near_miss_is_not_called_noise(two_subjects, p_holm, tone):
    words = ["model=ridge", "analysis=bands", "split=pooled"]
    words += ["split.val_fraction=0.5", "split.test_fraction=0.1"]
    settings = Composer().settings(words)
    dataset = dataset_of(two_subjects, **MARKERS)
    evaluator = CandidateEvaluator(Study(dataset, make_plan(dataset.table, settings), settings))
    ranking = pd.DataFrame({"name": ["a", "b"], "p_holm": [p_holm, 1], "stands_out": False})
    verdict = conclude(evaluator, ranking, chosen=None, noun="band", headline="").verdict
    assert verdict.tone == tone
    assert ("is noise" in str(verdict)) == (tone == "no")


def test_a_caution_on_the_trials_is_given_once():
    settings = Composer().settings(["model=ridge", "datamodule=periodogram"])
    dataset = dataset_of(save(make_raw(), "s1_raw.fif"), **MARKERS)
    dataset = replace(dataset, trials=replace(dataset.trials, cautions=("These are no lapses.",)))
    study = Study(dataset, make_plan(dataset.table, settings), settings)

    assert study.cautions.count("These are no lapses.") == 1


@pytest.mark.parametrize(
    ("word", "has_surrogate"),
    [("seed=0", True), ("model=ensemble", False), ("analysis.scout=false", False)],
)
def test_a_surrogate_model_serves_spectra_unless_turned_off(two_subjects, word, has_surrogate):
    settings = Composer().settings(["analysis=channels_grow", "split=pooled", word])
    dataset = dataset_of(two_subjects, **MARKERS)
    evaluator = CandidateEvaluator(Study(dataset, make_plan(dataset.table, settings), settings))
    assert (evaluator.surrogate is not evaluator) == has_surrogate
