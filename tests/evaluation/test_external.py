"""Predictions that were made elsewhere are matched with their trials, or refused."""

import numpy as np
import pandas as pd
import pytest

from rtlab.errors import UserError
from rtlab.evaluation.external import baseline_folds, interleaves_folds, matched_predictions
from rtlab.tasks.classification import Classification
from rtlab.tasks.regression import Regression

TABLE = pd.DataFrame(
    {
        "subject": np.repeat(["a", "b"], 60),
        "recording": np.repeat(["01", "02"], 60),
        "scan": np.repeat([0, 1], 60),
        "trial": np.tile(np.arange(60) + 1, 2),
        "rt_ms": 300.0 + 3 * np.arange(120),
        "dropped": ["too fast"] + [""] * 119,
    }
)
GOOD = TABLE[["recording", "trial", "rt_ms"]].assign(predicted_ms=np.arange(120.0))
BINARY = Classification("binary", (500,))


def test_rows_in_any_order_find_their_trials_and_dropped_ones_are_left_out():
    shuffled = GOOD.sample(frac=1, random_state=0).astype({"recording": int})
    matched = matched_predictions(shuffled, TABLE, Regression())
    assert matched["eeg_score"].tolist() == matched.index.tolist() == list(range(1, 120))


def test_one_probability_is_enough_for_two_classes():
    matched = matched_predictions(GOOD.assign(p_slow=0.7), TABLE, BINARY)
    assert matched.iloc[0].tolist() == ["slow", pytest.approx(0.3), 0.7, 0.7]


@pytest.mark.parametrize(
    ("predictions", "task", "message"),
    [
        (GOOD.drop(columns="predicted_ms"), Regression(), "lack predicted_ms"),
        (GOOD[:0], Regression(), "no rows"),
        (pd.concat([GOOD, GOOD[5:6]]), Regression(), "repeat an earlier row's trial: 01 trial 6"),
        (GOOD.assign(recording="x"), Regression(), "name no recording"),
        (GOOD.assign(trial=GOOD["trial"] - 1), Regression(), "name no trial"),
        (GOOD[:50].assign(trial=GOOD["trial"] + 1), Regression(), "another rt_ms"),
        (GOOD.replace({"predicted_ms": {7: np.inf}}), Regression(), "no finite number"),
        (GOOD.assign(lower_ms=1), Regression(), "both lower_ms and upper_ms"),
        (GOOD.assign(p_slow=1.4), BINARY, "hold no probabilities"),
        (GOOD.assign(p_slow=0.4, predicted_class="late"), BINARY, "unknown predicted_class"),
    ],
)
def test_what_cannot_be_scored_is_refused(predictions, task, message):
    with pytest.raises(UserError, match=message):
        matched_predictions(predictions, TABLE, task)


@pytest.mark.parametrize("rows", [range(1, 120), range(100, 120)])
def test_no_baseline_is_fitted_on_the_trials_that_it_predicts(rows):
    folds = baseline_folds(pd.DataFrame({"fold": 1}, rows), TABLE, Regression())
    assert sorted(np.concatenate([fold.test for fold in folds])) == list(rows)
    assert not any(set(fold.train) & set(fold.test) for fold in folds)


def test_folds_that_alternate_within_a_recording_are_a_pooled_split():
    assert interleaves_folds(pd.DataFrame({"fold": TABLE.index % 3}), TABLE)
    assert not interleaves_folds(pd.DataFrame({"fold": TABLE.index // 20}), TABLE)
