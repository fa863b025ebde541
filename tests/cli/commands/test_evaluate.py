"""`rtlab evaluate`, on a run's own test trials and on other recordings."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from tests.helpers import CHANNELS, MARKER_WORDS, ROOT, make_raw, predictions_of, save

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("blank_pictures")]


@pytest.fixture
def evaluate_on(cli, trained):
    """Saves a recording under a name, and scores `trained` on it into a folder of that name."""

    def evaluate(raw, name, code=0):
        path = save(raw, f"{name}_raw.fif")
        words = [f"run={trained.output_dir}", f"data.path={path}", f"output_dir={name}"]
        return cli("evaluate", *words, code=code)

    return evaluate


def test_evaluate_in_a_new_process_gives_the_test_predictions_again(trained, places):
    script = [sys.executable, ROOT / "evaluate.py"]
    words = [f"run={trained.run_id}", "output_dir=again", *places]
    process = subprocess.run([*script, *words], capture_output=True, text=True, check=True)
    assert process.stderr == ""
    pd.testing.assert_frame_equal(predictions_of("again"), predictions_of(trained.output_dir))


def test_other_recordings_may_differ_in_order_and_rate(evaluate_on):
    raw = make_raw(60, seed=5)
    changed = raw.copy().reorder_channels(CHANNELS[::-1]).resample(500, verbose="ERROR")
    evaluate_on(raw, "same")
    evaluate_on(changed, "changed")
    same_ms = predictions_of("same")["predicted_ms"]
    changed_ms = predictions_of("changed")["predicted_ms"]
    assert len(same_ms) == 60
    assert np.corrcoef(same_ms, changed_ms)[0, 1] > 0.99


def test_other_recordings_may_lack_some_channels_but_not_most(evaluate_on):
    raw = make_raw(60, seed=5).drop_channels("Cz")
    assert "has 7 of 8 (it lacks Cz)" in evaluate_on(raw, "fewer")
    assert "That is 6 of 8" in evaluate_on(raw.pick(["Fp1", "Oz"]), "few", code=2)


def test_other_recordings_may_not_be_sampled_too_slowly(evaluate_on):
    raw = make_raw(60, seed=5).resample(64, verbose="ERROR")
    assert "too slowly" in evaluate_on(raw, "slow", code=2)


def test_a_copy_of_a_training_recording_voids_the_scores(evaluate_on):
    assert "voids the scores" in evaluate_on(make_raw(60), "copy")


def test_a_run_on_a_glob_without_a_star_is_scored_again(cli):
    save(make_raw(60), "eeg/s1_raw.fif")
    words = ["data.path=eeg/s?_raw.fif", *MARKER_WORDS, "model=ridge", "datamodule=periodogram"]
    cli("train", *words, "output_dir=first")
    cli("evaluate", "run=first", "output_dir=again")
    pd.testing.assert_frame_equal(predictions_of("again"), predictions_of("first"))
