import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats
from sklearn import metrics as sk

from rtlab.config.schema import Task
from rtlab.evaluation.assessment import assess
from rtlab.evaluation.comparison import ScoredRun, compare
from rtlab.evaluation.metrics import interval, resample, score
from rtlab.evaluation.partial import holm, p_value, residuals
from rtlab.evaluation.protocol import Protocol
from rtlab.evaluation.verdict import judge
from rtlab.trials.spread import Spread


def table(seed, subjects=8, trials=60, effect=0.0, echo=0.0):
    """No EEG effect but `effect`: prediction and RT share offsets, drifts and waits that differ between subjects."""
    rng, parts = np.random.default_rng(seed), []
    for subject in range(subjects):
        time, wait, state = (
            np.linspace(-1, 1, trials),
            rng.uniform(1, 6, trials),
            rng.standard_normal(trials),
        )
        offset, drift, bend, waiting = rng.normal(0, [80, 50, 25, 10])
        shared = offset + drift * time + bend * time**2 + waiting * wait
        own = signal.lfilter([1], [1, -0.4], rng.standard_normal((2, trials)))
        rt_ms = 400 + shared + 50 * np.exp(0.5 * own[0]) + 30 * state
        previous = np.r_[np.nan, rt_ms[:-1]]
        guess = (
            400
            + shared
            + 20 * own[1]
            + effect * state
            + echo * (np.nan_to_num(previous, nan=400) - 400)
        )
        columns = {
            "onset_s": time,
            "wait_s": wait,
            "rt_ms": rt_ms,
            "previous_rt_ms": previous,
            "predicted_ms": guess,
        }
        parts.append(
            pd.DataFrame(columns).assign(
                subject=subject, recording=subject, fold=1, eeg_score=guess
            )
        )
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize(
    ("subjects", "trials", "echo"), [(8, 60, 0), (8, 60, 2), (1, 150, 0), (20, 15, 0)]
)
def test_p_falls_under_5_percent_about_5_percent_of_the_time(subjects, trials, echo):
    p = np.array(
        [p_value(residuals(table(seed, subjects, trials, echo=echo))) for seed in range(300)]
    )
    assert (
        0.015 <= np.mean(p < 0.05) <= 0.09
    )  # 300 draws of a true 5% stay in this range 99.8% of the time


def test_a_planted_effect_is_found():
    assert all(p_value(residuals(table(seed, effect=12))) < 0.05 for seed in range(20))


def test_folds_that_train_each_other_need_the_wider_null():
    """A linear model of noise, cross-validated over subjects."""
    rates = []
    for seed in range(400):
        frame = table(seed, 10, 30)
        x, y = np.random.default_rng([1, seed]).standard_normal((300, 200)), np.zeros(300)
        for part in residuals(frame):
            y[part.rows] = part.rt
        fold = frame["subject"].to_numpy() % 5
        frame["eeg_score"] = (x @ x.T * (fold[:, None] != fold)) @ y
        parts = residuals(frame)
        rates.append([p_value(parts) < 0.05, p_value(parts, mutual=1) < 0.05])
    naive, widened = np.mean(rates, axis=0)
    assert naive > 0.09 and 0.02 < widened < 0.08


def test_a_pure_echo_or_a_constant_scores_nothing():
    frame = table(0)
    for guess in (
        frame["previous_rt_ms"].fillna(
            frame.groupby("subject")["previous_rt_ms"].transform("mean")
        ),
        400.0,
    ):
        found = score(frame.assign(eeg_score=guess), ())
        assert (found["r_partial"], found["p_value"]) == (0, 1)


@given(st.integers(0, 10**6))
def test_regression_metrics_are_their_formulas(seed):
    frame = table(seed, 3, 12)
    found, x, y = score(frame, ()), frame["predicted_ms"], frame["rt_ms"]
    within = [own - own.groupby(frame["recording"]).transform("mean") for own in (x, y)]
    rest = []
    for _, own in frame.groupby("recording"):
        design = (
            own[["onset_s", "wait_s", "previous_rt_ms", "fold"]]
            .fillna(own["previous_rt_ms"].mean())
            .to_numpy()
        )
        both = own[["eeg_score", "rt_ms"]].to_numpy()
        rest.append(both - design @ np.linalg.lstsq(design, both)[0])
    expected = {
        "r": stats.pearsonr(x, y)[0],
        "rmse_ms": sk.root_mean_squared_error(y, x),
        "mae_ms": sk.mean_absolute_error(y, x),
        "nrmse": sk.root_mean_squared_error(y, x) / np.std(y),
        "r_within": stats.pearsonr(*within)[0],
        "r_partial": stats.pearsonr(*np.concatenate(rest).T)[0],
    }
    assert {key: found[key] for key in expected} == pytest.approx(expected)


@given(st.integers(0, 10**6), st.sampled_from([("fast", "slow"), ("fast", "medium", "slow")]))
def test_class_metrics_are_scikit_learns(seed, classes):
    rng, count = np.random.default_rng(seed), len(classes)
    true, odds = (
        rng.permutation(np.r_[np.arange(count), rng.integers(count, size=36 - count)]),
        rng.integers(1, 5, (36, count)),
    )
    chances, called = odds / odds.sum(1, keepdims=True), odds.argmax(1)
    frame = table(seed, 3, 12).assign(
        true_class=np.array(classes)[true], predicted_class=np.array(classes)[called]
    )
    frame[[f"p_{name}" for name in classes]] = chances
    precision, recall, f1, _ = sk.precision_recall_fscore_support(
        true, called, average="macro", zero_division=0
    )
    expected = {
        "precision": precision,
        "recall": recall,
        "f1": f1,
        "accuracy": sk.accuracy_score(true, called),
    }
    expected["balanced_accuracy"] = sk.balanced_accuracy_score(true, called)
    expected["roc_auc"] = np.mean(
        [sk.roc_auc_score(true == k, chances[:, k]) for k in range(count)]
    )
    found = score(frame, classes)
    assert {key: found[key] for key in expected} == pytest.approx(expected)


@pytest.mark.parametrize(("subjects", "trials"), [(20, 30), (2, 200)])
def test_intervals_cover_the_long_run_value(subjects, trials):
    frames = [table(seed, subjects, trials, effect=15) for seed in range(80)]
    truth = np.mean([score(frame, ())["r_partial"] for frame in frames])
    covered = [
        low <= truth <= high
        for low, high in (interval(resample(frame, ())["r_partial"]) for frame in frames)
    ]
    assert 0.85 <= np.mean(covered) < 1


def test_holm():
    np.testing.assert_allclose(
        holm(np.array([0.04, np.nan, 0.01, 0.03])), [0.06, np.nan, 0.03, 0.06]
    )


def test_a_dozen_trials_do_not_rule_a_lapse_out():
    spread = Spread.fit(np.full(12, 400.0), np.linspace(340, 480, 12))
    chances = spread.chance_over(np.linspace(300, 750, 200), 500)
    assert chances[0] > 0 and chances[-1] < 1 and (np.diff(chances) >= 0).all()
    assert spread.chance_over(np.array([400.0]), 480.01)[0] == pytest.approx(1 / 13, abs=0.01)


def test_the_spread_of_a_lognormal():
    predicted = np.full(20_000, 400.0)
    spread = Spread.fit(predicted, 400 * np.exp(np.random.default_rng(0).normal(0, 0.2, 20_000)))
    assert spread.quantile_ms(predicted, 0.95)[0] == pytest.approx(
        400 * np.exp(0.2 * 1.645), rel=0.01
    )
    assert spread.chance_over(predicted, 500)[0] == pytest.approx(
        stats.norm.sf(np.log(1.25) / 0.2), abs=0.01
    )


def test_runs_rank_on_validation_with_seeds_averaged_and_a_paired_test():
    def run(model, seed, val, test, trials="same"):
        subjects = pd.DataFrame(
            {"subject": [*"abcdefgh"], "r_partial": test * np.linspace(1, 2, 8)}
        )
        metrics = {"val/r_partial": val, "test/r_partial": test}
        return ScoredRun({"model.name": model, "seed": seed}, metrics, subjects, trials, model)

    runs = [
        run("a", 0, 0.1, 0.9),
        run("a", 1, 0.3, 0.9),
        run("b", 0, 0.4, 0.1),
        run("c", 0, 0.0, 0.1, "other"),
    ]
    result = compare(runs, "val/r_partial")
    assert result.table["name"].tolist() == ["b", "a", "c"] and result.table["val/r_partial"][
        1
    ] == pytest.approx(0.2)
    assert result.table["p_vs_first"][1] == pytest.approx(
        2 * stats.ttest_1samp(np.linspace(1, 2, 8), 0).pvalue
    )
    assert (
        result.table["same_trials"].tolist() == [True, True, False]
        and "Not scored on the same" in result.notes[-1]
    )


def test_a_classifier_that_never_calls_the_rare_class_is_told_on():
    frame, task = (
        table(0).assign(p_fast=0.9, p_slow=0.1, predicted_class="fast", hidden_state=np.nan),
        Task("binary", (600,)),
    )
    frame["true_class"] = np.where(frame["rt_ms"] > 600, "slow", "fast")
    baselines = dict.fromkeys(("mean", "history"), frame[["p_fast", "p_slow", "predicted_class"]])
    assert "calls every trial fast" in str(
        judge(assess(frame, baselines, task, 0), Protocol("pooled", task=task.name))
    )
