"""The estimator against least squares and SciPy, and its tests against tables with no effect."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from rtlab.evaluation.adjustment import Adjustment
from rtlab.evaluation.confounds import SINGLE_TRIALS, SLOW_STATE, Confound, Step
from rtlab.evaluation.effect import estimate, mean_r, person_effects
from tests.evaluation.frames import simulated_frame

LINES = Confound("lines", ("onset_s", "wait_s"), is_ranked=True)


def effect_of(frame, steps=SINGLE_TRIALS, overlap=0.0):
    return estimate(Adjustment.of(frame, steps), overlap)


def by_least_squares(frame, are_shared):
    """Each person's correlation of the residual ranks, from one regression of all trials."""
    ranked = frame.groupby("recording")[["eeg_score", "rt_ms", "onset_s", "wait_s"]].rank()
    people = pd.get_dummies(frame["subject"]).to_numpy(float)
    lines = ranked[["onset_s", "wait_s"]].to_numpy()
    if not are_shared:
        lines = np.hstack([people * line[:, np.newaxis] for line in lines.T])
    design = np.hstack([people, lines])
    pair = ranked[["eeg_score", "rt_ms"]].to_numpy()

    def residuals(values):
        return values - design @ np.linalg.lstsq(design, values)[0]

    left = residuals(pair)
    for column, fitted in zip(left.T, (pair - left - pair.mean(axis=0)).T, strict=True):
        bends = residuals(np.column_stack([fitted**2, fitted**3]))
        column -= bends @ np.linalg.lstsq(bends, column)[0]
    return [stats.pearsonr(*left[is_own == 1].T).statistic for is_own in people.T]


@given(st.integers(0, 10**6), st.booleans())
def test_the_effect_is_the_mean_of_each_persons_partial_rank_correlation(seed, are_shared):
    frame = simulated_frame(seed, subjects=4, trials=20, effect=10)
    effect = effect_of(frame, [Step("", (LINES,), 0 if are_shared else 1)])
    by_person = by_least_squares(frame, are_shared)
    across_people = stats.ttest_1samp(by_person, 0, alternative="greater")
    assert effect.people["r"].tolist() == pytest.approx(by_person, abs=1e-3)
    assert (effect.r, effect.p_people) == pytest.approx(
        (np.mean(by_person), across_people.pvalue), abs=1e-3
    )
    expected = stats.ttest_1samp(by_person, 0).confidence_interval()
    assert (effect.low, effect.high) == pytest.approx(np.clip(expected, -1, 1), abs=1e-3)


def test_each_persons_effect_on_some_trials_is_spearmans_correlation():
    some = simulated_frame(0, subjects=3, trials=60, effect=10).iloc[::2]
    expected = [
        stats.spearmanr(own["eeg_score"], own["rt_ms"]).statistic
        for _, own in some.groupby("subject")
    ]
    assert person_effects(some, steps=())["r"].tolist() == pytest.approx(expected)


def test_no_monotonic_change_of_a_persons_rts_or_predictions_matters():
    frame = simulated_frame(0, effect=10)
    changed = frame.assign(
        rt_ms=np.exp(frame["rt_ms"] / 50) * (1 + frame["subject"]),
        eeg_score=frame["eeg_score"] ** 3,
    )
    assert effect_of(changed).r == pytest.approx(effect_of(frame).r)


def test_a_person_with_very_few_trials_does_not_count():
    frame = simulated_frame(0, subjects=5, trials=100).drop(range(10, 100))
    assert effect_of(frame).people.index.tolist() == [1, 2, 3, 4]


def test_short_recordings_are_adjusted_for_every_confound_and_keep_their_trials():
    frame = simulated_frame(0, subjects=60, trials=12)
    conditions = np.random.default_rng(1).integers(2, size=(6, len(frame)))
    frame[[f"design:{number}" for number in range(6)]] = conditions.T.astype(str)
    frame[["rt_ms", "eeg_score"]] += 50 * conditions.sum(axis=0)[:, np.newaxis]
    adjustment = Adjustment.of(frame, SINGLE_TRIALS)
    assert mean_r(Adjustment.of(frame)) > 0.6
    assert abs(mean_r(adjustment)) < 0.12
    assert adjustment.degrees_of_freedom > 0.45 * len(frame)


def test_strong_confounds_that_add_up_leave_no_correlation_in_the_ranks():
    frame = simulated_frame(0, subjects=60, trials=100)
    conditions = np.random.default_rng(1).integers(2, size=(3, len(frame)))
    frame[[f"design:{number}" for number in range(3)]] = conditions.T.astype(str)
    frame[["rt_ms", "eeg_score"]] += 80 * conditions.sum(axis=0)[:, np.newaxis]
    assert abs(mean_r(Adjustment.of(frame, SINGLE_TRIALS))) < 0.035


def test_the_p_value_is_that_of_the_method_done_step_by_step():
    steps = [Step("", (LINES,), 1)]
    adjustment = Adjustment.of(simulated_frame(0, subjects=3, trials=40), steps)
    rng = np.random.default_rng(0)
    sums, variances = np.zeros((2, 10_000))
    for recording in adjustment.recordings:
        score, outcome = adjustment.score[recording.rows], adjustment.outcome[recording.rows]
        score, outcome = score / np.linalg.norm(score), outcome / np.linalg.norm(outcome)
        shifted = np.array([np.roll(score, shift) for shift in range(40)])
        left = shifted - shifted @ recording.basis @ recording.basis.T
        shifts = np.insert(rng.integers(40, size=9999), 0, 0)
        sums += (left @ outcome / np.linalg.norm(left, axis=1))[shifts]
        variances += (shifted**2 @ outcome**2)[shifts]
    statistics = sums / np.sqrt(variances)
    assert estimate(adjustment).p == pytest.approx(np.mean(statistics >= statistics[0]))


def test_a_constant_prediction_scores_nothing():
    effect = effect_of(simulated_frame(0).assign(eeg_score=400.0))
    assert (effect.r, effect.p) == (0, 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("subjects", "trials", "echo"), [(8, 60, 0), (8, 60, 2), (1, 150, 0), (20, 15, 0)]
)
def test_p_falls_under_5_percent_about_5_percent_of_the_time(subjects, trials, echo):
    frames = [simulated_frame(seed, subjects, trials, echo=echo) for seed in range(150)]
    false_positives = sum(effect_of(frame).p < 0.05 for frame in frames)
    assert 1 <= false_positives <= stats.binom.ppf(0.998, 150, 0.05)


@pytest.mark.slow
def test_unrelated_random_walks_seldom_pass_for_a_slow_state():
    frame = simulated_frame(0, subjects=5, trials=100).drop(columns="wait_s")
    found = naively_found = 0
    for seed in range(150):
        steps = np.random.default_rng(seed).standard_normal((2, 5, 100))
        frame["rt_ms"], frame["eeg_score"] = steps.cumsum(axis=2).reshape(2, -1)
        effect = effect_of(frame, SLOW_STATE)
        found += effect.passes_both_tests
        naively_found += effect.r > 1.645 / np.sqrt(len(frame))
    assert found <= stats.binom.ppf(0.995, 150, 0.05) < naively_found / 2


@pytest.mark.slow
def test_folds_that_train_each_other_need_the_wider_null():
    frame = simulated_frame(0, subjects=10, trials=30)
    fold = frame["subject"].to_numpy() % 5
    is_other_fold = fold[:, np.newaxis] != fold
    naive = widened = 0
    for seed in range(250):
        rng = np.random.default_rng(seed)
        inputs, frame["rt_ms"] = rng.standard_normal((300, 200)), rng.standard_normal(300)
        frame["eeg_score"] = (inputs @ inputs.T * is_other_fold) @ frame["rt_ms"]
        adjustment = Adjustment.of(frame)
        naive += estimate(adjustment).p < 0.05
        widened += estimate(adjustment, overlap=1).p < 0.05
    assert widened <= 20 < naive


@pytest.mark.slow
def test_rare_lapses_that_come_where_the_prediction_varies_most_are_no_effect():
    frame = simulated_frame(0, subjects=4, trials=200)
    is_drowsy = frame.index % 200 < 40
    frame["design:state"] = is_drowsy.astype(str)
    steps = [Step("", (Confound("state", ("design:",)),), 1)]
    found = 0
    for seed in range(150):
        rng = np.random.default_rng(seed)
        frame["eeg_score"] = rng.standard_normal(800) * is_drowsy
        frame["lapse"] = (rng.random(800) < 0.3) * is_drowsy * 1.0
        found += effect_of(frame, steps).p < 0.05
    assert found <= stats.binom.ppf(0.995, 150, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("subjects", "trials"), [(12, 40), (2, 200)])
def test_the_interval_covers_the_long_run_value(subjects, trials):
    effects = [effect_of(simulated_frame(seed, subjects, trials, 15)) for seed in range(80)]
    long_run_r = np.mean([effect.r for effect in effects])
    assert np.mean([effect.low <= long_run_r <= effect.high for effect in effects]) >= 0.87
