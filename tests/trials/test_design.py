import tempfile
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from rtlab.datamodules.splits import Fold
from rtlab.errors import UserError
from rtlab.evaluation.baselines import Baselines
from rtlab.evaluation.confounds import SINGLE_TRIALS, confound_columns
from rtlab.tasks.regression import Regression
from rtlab.trials.columns import design_columns
from rtlab.trials.design import other_facts
from tests.helpers import make_raw, save, trials_of

COUNT = 60
IS_HARD = np.random.default_rng(0).random(COUNT) < 0.5
IS_LEFT = np.arange(COUNT) % 2 == 0
ROLES = {"start": "cue*", "stimulus": "go*", "response": "press"}


@pytest.fixture
def path():
    """A hard cue and a stimulus on the left each cost 100 ms. Trial 3 is missed, and 5 wrong."""
    go_s = 3 * np.arange(COUNT) + 2.5
    cues = {"onset": go_s - 1.5, "trial_type": np.where(IS_HARD, "cue_hard", "cue_easy")}
    stimuli = {
        "onset": go_s,
        "trial_type": np.where(IS_LEFT, "go_left", "go_right"),
        "Block": np.arange(COUNT) // 10,
        "correct": np.where(np.arange(COUNT) == 5, "no", "yes"),
    }
    presses = {"onset": np.delete(go_s + 0.3 + 0.1 * IS_HARD + 0.1 * IS_LEFT, 3)}
    rows = [
        pd.DataFrame(cues),
        pd.DataFrame(stimuli),
        pd.DataFrame(presses).assign(trial_type="press"),
    ]
    pd.concat(rows).sort_values("onset").to_csv("a_events.tsv", sep="\t", index=False)
    return save(make_raw(COUNT).set_annotations(None), "a_eeg.fif")


def test_markers_are_the_design_and_other_columns_only_if_asked(path):
    trials = trials_of(path, **ROLES)
    assert design_columns(trials.table) == ["design:start:trial_type", "design:stimulus:trial_type"]
    assert (trials.table["design:start:trial_type"] == "cue_hard").tolist() == IS_HARD.tolist()
    assert other_facts(trials.scans)["block"].tolist() == list(np.arange(COUNT) // 10)
    assert "design:block" in trials_of(path, covariates=["Block"], **ROLES).table


def test_the_previous_trials_end_is_known(path):
    outcomes = trials_of(path, **ROLES).table["previous_outcome"]
    assert outcomes[3:8].tolist() == ["yes", "no response", "yes", "no", "yes"]


def test_a_misspelt_covariate_is_refused(path):
    with pytest.raises(UserError, match=r"data.covariates.*Did you mean block"):
        trials_of(path, covariates=["blok"], **ROLES)


def test_the_history_baseline_knows_the_cue_but_not_the_stimulus(path):
    table = trials_of(path, **ROLES).table
    fold = Fold(train=np.arange(4, 45), val=np.arange(45, 50), test=np.arange(50, COUNT))
    shifts_ms = Baselines.fit(table, fold, Regression()).shifts_ms
    by_cue_ms = shifts_ms["design:start:trial_type"]
    assert by_cue_ms["cue_hard"] - by_cue_ms["cue_easy"] == pytest.approx(100, abs=35)
    assert "design:stimulus:trial_type" not in shifts_ms


def table_of_epochs(rt_ms, names, **values):
    """Epochs whose metadata hold the RT in three forms."""
    metadata = pd.DataFrame({"rt_ms": rt_ms, "points": 1000 - rt_ms})
    metadata["speed"] = np.where(rt_ms > np.median(rt_ms), "slow", "quick")
    kinds, codes = np.unique(names, return_inverse=True)
    events = np.column_stack([np.arange(COUNT) * 200, np.zeros(COUNT, int), codes + 1])
    volts = np.random.default_rng(0).normal(0, 1e-5, (COUNT, 1, 100))
    event_id = {str(kind): code + 1 for code, kind in enumerate(kinds)}
    info = mne.create_info(["Cz"], 100.0, "eeg")
    epochs = mne.EpochsArray(volts, info, events, -1, event_id, metadata=metadata, verbose="ERROR")
    path = Path(tempfile.mkdtemp(dir=".")) / "a-epo.fif"
    epochs.save(path, verbose="ERROR")
    return trials_of(path, rt_column="rt_ms", **values).table


NAMINGS = {
    "by the side": lambda _: np.where(IS_LEFT, "left", "right"),
    "by a median split": lambda rt_ms: np.where(rt_ms > np.median(rt_ms), "b", "a"),
    "by side and outcome": lambda rt_ms: np.char.add(
        np.where(IS_LEFT, "left/", "right/"), np.where(rt_ms > 400, "miss", "hit")
    ),
    "by the RT": lambda rt_ms: rt_ms.astype(int).astype(str),
}


@settings(max_examples=12, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.integers(0, 10**6), st.sampled_from([1, 4, 20]), st.sampled_from(list(NAMINGS)))
def test_nothing_that_follows_from_a_trials_outcome_is_among_its_confounds(seed, grid_ms, naming):
    """Two experiments that differ only in the later RTs have the same confounds up to there."""
    rng = np.random.default_rng(seed)
    rt_ms = grid_ms * np.round(rng.uniform(300, 500, COUNT) / grid_ms)
    changed_ms = np.concatenate([rt_ms[:30], rng.permutation(rt_ms[30:])])
    confounds = []
    for each_ms in (rt_ms, changed_ms):
        table = table_of_epochs(each_ms, NAMINGS[naming](each_ms), stimulus="*")
        frame = table.join(confound_columns(table, (100, 1000)))
        used = [name for step in SINGLE_TRIALS for c in step.confounds for name in c.columns(frame)]
        confounds.append(frame.loc[:30, used])
        assert all(table[name].nunique() <= 2 for name in design_columns(table))
    pd.testing.assert_frame_equal(*confounds, check_like=True)


@pytest.mark.parametrize("covariate", ["rt_ms", "points", "speed"])
def test_a_covariate_that_follows_from_the_rt_is_refused(covariate):
    rt_ms = np.random.default_rng(0).uniform(300, 500, COUNT)
    with pytest.raises(UserError, match=f"{covariate} follows from the RT"):
        table_of_epochs(rt_ms, ["go"] * COUNT, stimulus="go", covariates=[covariate])


def test_a_cue_that_the_user_did_not_name_is_known_all_the_same(path):
    table = trials_of(path, stimulus="go*", response="press").table
    assert (table["other_marker"] == "cue_hard").tolist() == IS_HARD.tolist()
    assert table["since_marker_s"].tolist() == pytest.approx([1.5] * COUNT)


def test_a_new_block_is_a_break_and_no_condition_of_the_previous_trial(path):
    table = trials_of(path, **ROLES).table
    assert np.flatnonzero(table["starts_block"]).tolist() == [10, 20, 30, 40, 50]
    assert "condition:block" not in table
