import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn import metrics as sk

from rtlab.config.metric_names import VAL_METRICS
from rtlab.evaluation.metrics import score
from rtlab.tasks.classification import Classification
from rtlab.tasks.lapse import Lapse
from rtlab.tasks.regression import Regression, coverage_range
from tests.evaluation.frames import simulated_frame

SEEDS = st.integers(0, 10**6)
CLASS_SETS = st.sampled_from([("fast", "slow"), ("fast", "medium", "slow")])


def within_recordings(frame, column):
    return frame[column] - frame.groupby("recording")[column].transform("mean")


@given(SEEDS)
def test_regression_metrics_are_their_formulas(seed):
    frame = simulated_frame(seed, subjects=3, trials=12)
    predicted_ms = frame["predicted_ms"]
    rt_ms = frame["rt_ms"]
    rmse_ms = sk.root_mean_squared_error(rt_ms, predicted_ms)
    predicted_within = within_recordings(frame, "predicted_ms")
    rt_within = within_recordings(frame, "rt_ms")
    expected = {
        "r": stats.pearsonr(predicted_ms, rt_ms).statistic,
        "rmse_ms": rmse_ms,
        "mae_ms": sk.mean_absolute_error(rt_ms, predicted_ms),
        "nrmse": rmse_ms / np.std(rt_ms),
        "r_within": stats.pearsonr(predicted_within, rt_within).statistic,
    }
    metrics = score(frame, Regression())
    assert {name: metrics[name] for name in expected} == pytest.approx(expected)


@given(SEEDS, CLASS_SETS)
def test_class_metrics_are_scikit_learns(seed, classes):
    rng = np.random.default_rng(seed)
    class_count = len(classes)
    each_class_once = np.arange(class_count)
    other_trials = rng.integers(class_count, size=36 - class_count)
    true = rng.permutation(np.concatenate([each_class_once, other_trials]))
    odds = rng.integers(1, 5, (36, class_count))
    probabilities = odds / odds.sum(axis=1, keepdims=True)
    called = odds.argmax(axis=1)

    frame = simulated_frame(seed, subjects=3, trials=12)
    frame["true_class"] = np.array(classes)[true]
    frame["predicted_class"] = np.array(classes)[called]
    frame[[f"p_{name}" for name in classes]] = probabilities

    precision, recall, f1, _ = sk.precision_recall_fscore_support(
        true, called, average="macro", zero_division=0
    )
    areas = [
        sk.roc_auc_score(true == index, probabilities[:, index]) for index in range(class_count)
    ]
    expected = {
        "precision": precision,
        "recall": recall,
        "f1": f1,
        "accuracy": sk.accuracy_score(true, called),
        "balanced_accuracy": sk.balanced_accuracy_score(true, called),
        "roc_auc": np.mean(areas),
    }
    metrics = score(frame, Classification(thresholds_ms=(315, 515)[: class_count - 1]))
    assert {name: metrics[name] for name in expected} == pytest.approx(expected)


def test_the_lowest_and_highest_coverage_of_a_person():
    rt_ms = [300, 400, 500, 600, 400, 450, 700, 400]
    frame = pd.DataFrame({"subject": list("aaaabbbb"), "rt_ms": rt_ms})
    frame = frame.assign(lower_ms=350, upper_ms=550)
    assert coverage_range(frame) == {"coverage_min": 0.5, "coverage_max": 0.75}


def test_the_metrics_that_may_rank_runs_are_those_that_are_computed():
    frame = simulated_frame(0, subjects=2, trials=20)
    is_lapse = frame["rt_ms"] > frame["rt_ms"].median()
    of_rts = frame.assign(lower_ms=300.0, upper_ms=600.0)
    of_lapses = frame.assign(
        lapse=is_lapse.astype(float),
        true_class=np.where(is_lapse, "lapse", "ok"),
        predicted_class="ok",
        p_ok=0.6,
        p_lapse=0.4,
        pace_s=3.0,
    )
    names = [*score(of_rts, Regression()), *score(of_lapses, Lapse("lapse"))]

    assert {f"val/{name}" for name in names} == set(VAL_METRICS)
    assert {type(name) for name in names} == {str}  # as YAML and MLflow need
