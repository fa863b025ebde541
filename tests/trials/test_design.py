import numpy as np
import pandas as pd
import pytest

from rtlab.datamodules.splits import Fold
from rtlab.errors import UserError
from rtlab.evaluation.baselines import Baselines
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
