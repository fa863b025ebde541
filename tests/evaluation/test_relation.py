"""Many measures against an outcome: their correlations, their marks, and slow against fast."""

import numpy as np
import pytest
from scipy import signal, stats

from rtlab.evaluation.adjustment import Adjustment
from rtlab.evaluation.confounds import SINGLE_TRIALS
from rtlab.evaluation.relation import (
    Means,
    corrected_p_values,
    correlations,
    outcome_by_quintile,
    slow_against_fast,
)
from tests.evaluation.frames import simulated_frame


def noise(frame, count, seed=1):
    return np.random.default_rng(seed).standard_normal((len(frame), count))


def test_r_is_the_mean_of_each_persons_correlation_with_students_interval():
    frame = simulated_frame(0, subjects=9, trials=40)
    measure = noise(frame, 1) + frame[["rt_ms"]].to_numpy() / 200
    by_person = [
        stats.spearmanr(measure[rows, 0], frame["rt_ms"][rows]).statistic
        for rows in frame.groupby("subject").indices.values()
    ]
    adjustment = Adjustment.of(frame)
    (found,) = correlations(adjustment, adjustment.outcome, measure).itertuples()
    assert found.r == pytest.approx(np.mean(by_person))
    expected = stats.ttest_1samp(by_person, 0).confidence_interval()
    assert (found.low, found.high) == pytest.approx(tuple(expected))
    assert (found.people, found.agree) == (9, np.sum(np.array(by_person) > 0))


def test_only_the_measure_that_shares_more_than_the_design_is_marked():
    frame = simulated_frame(0, subjects=4, trials=100)
    state, cue = noise(frame, 2, seed=2).T
    frame["design:cue"] = cue > 0
    frame["rt_ms"] += 60 * frame["design:cue"] - 40 * state
    causes = np.column_stack([state, 3 * frame["design:cue"], 3 * frame["onset_s"]])
    p = corrected_p_values(Adjustment.of(frame, SINGLE_TRIALS), causes + noise(frame, 3))
    assert (p < 0.05).tolist() == [True, False, False]


def test_a_flat_measure_has_no_r_and_a_gap_costs_only_its_trial():
    frame = simulated_frame(0, subjects=2, trials=100)
    measures = np.column_stack([np.full(len(frame), 7.0), frame["rt_ms"]])
    measures[5, 1] = np.nan
    adjustment = Adjustment.of(frame)
    flat_r, gapped_r = correlations(adjustment, adjustment.outcome, measures)["r"]
    assert np.isnan(flat_r)
    assert gapped_r > 0.97
    assert np.isnan(corrected_p_values(adjustment, measures)).tolist() == [True, False]


def test_slow_wandering_is_seldom_marked_where_a_test_of_independent_trials_mostly_is():
    frame = simulated_frame(0, subjects=2, trials=150)
    marked = naively_marked = 0
    for seed in range(60):
        series = signal.lfilter([1], [1, -0.8], noise(frame, 21, seed), axis=0)
        frame["rt_ms"], measures = series[:, 0], series[:, 1:]
        adjustment = Adjustment.of(frame)
        marked += (corrected_p_values(adjustment, measures) < 0.05).any()
        naive_p = stats.pearsonr(measures, series[:, :1], axis=0).pvalue
        naively_marked += (naive_p < 0.05 / 20).any()
    assert marked <= stats.binom.ppf(0.995, 60, 0.05)
    assert naively_marked > 30


def test_the_difference_of_two_means_has_the_interval_of_a_paired_test():
    first, second = np.random.default_rng(0).standard_normal((2, 12, 1))
    difference = Means.of(first, np.ones((12, 1))) - Means.of(second, np.ones((12, 1)))
    low, high = stats.ttest_rel(first, second).confidence_interval()
    assert difference.margins == pytest.approx((high - low) / 2)


def test_slow_and_fast_are_each_recordings_own_thirds():
    frame = simulated_frame(0, subjects=8, trials=30)
    rank = frame.groupby("recording")["rt_ms"].rank().to_numpy()[:, np.newaxis]
    contrast = slow_against_fast(Adjustment.of(frame), rank, is_binary=False)
    assert contrast.loc[0, ["slow", "fast", "difference"]].tolist() == pytest.approx(
        [25.5, 5.5, 20]
    )


def test_lapses_are_set_against_the_rest_only_in_recordings_that_have_both():
    frame = simulated_frame(0, subjects=8, trials=30)
    frame["lapse"] = ((frame.index % 5 == 0) & (frame["subject"] < 4)).astype(float)
    measure = 3 * frame[["lapse"]].to_numpy() + frame[["subject"]].to_numpy()
    contrast = slow_against_fast(Adjustment.of(frame), measure, is_binary=True)
    assert contrast.loc[0, "difference"] == pytest.approx(3)


def test_quintiles_are_those_of_each_recordings_own_predictions():
    frame = simulated_frame(0, subjects=8, trials=50, effect=20)
    by_recording = frame.groupby("recording")
    quintile = (by_recording["eeg_score"].rank() - 1) // 10
    rt_ms = frame["rt_ms"] - by_recording["rt_ms"].transform("mean") + frame["rt_ms"].mean()
    found = outcome_by_quintile(Adjustment.of(frame))
    assert found["mean"].tolist() == pytest.approx(rt_ms.groupby(quintile).mean().tolist())
    assert found["trials"].tolist() == [80] * 5


def test_measures_that_are_ranked_in_blocks_give_the_same_correlations(monkeypatch):
    frame = simulated_frame(0, subjects=3, trials=40)
    adjustment = Adjustment.of(frame, SINGLE_TRIALS)
    at_once = correlations(adjustment, adjustment.outcome, noise(frame, 7))
    monkeypatch.setattr("rtlab.evaluation.relation._VALUES_AT_ONCE", 3 * len(frame))
    np.testing.assert_allclose(
        correlations(adjustment, adjustment.outcome, noise(frame, 7)), at_once
    )
