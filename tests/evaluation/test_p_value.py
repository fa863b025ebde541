import numpy as np
import pytest

from rtlab.evaluation.metrics import score
from rtlab.evaluation.p_value import p_value
from rtlab.evaluation.r_partial import residuals
from rtlab.tasks.regression import Regression
from tests.evaluation.frames import simulated_frame


@pytest.mark.slow
@pytest.mark.parametrize(
    ("subjects", "trials", "echo"), [(8, 60, 0), (8, 60, 2), (1, 150, 0), (20, 15, 0)]
)
def test_p_falls_under_5_percent_about_5_percent_of_the_time(subjects, trials, echo):
    false_alarms = []
    for seed in range(300):
        frame = simulated_frame(seed, subjects, trials, echo=echo)
        false_alarms.append(p_value(residuals(frame)) < 0.05)
    # 300 draws of a true 5% stay in this range 99.8% of the time.
    assert 0.015 <= np.mean(false_alarms) <= 0.09


def test_a_planted_effect_is_found():
    for seed in range(20):
        frame = simulated_frame(seed, effect=12)
        assert p_value(residuals(frame)) < 0.05


def test_the_p_value_is_that_of_the_method_done_step_by_step():
    recordings = residuals(simulated_frame(0, subjects=3, trials=40))
    rng = np.random.default_rng(0)
    observed = 0.0
    null = np.zeros(9999)
    for recording in recordings:
        sums = []
        for shift in range(40):
            shifted = np.roll(recording.score, shift)
            shifted -= recording.basis @ (recording.basis.T @ shifted)
            shifted *= np.linalg.norm(recording.score) / np.linalg.norm(shifted)
            sums.append(shifted @ recording.outcome)
        observed += sums[0]
        null += np.array(sums)[rng.integers(40, size=9999)]
    assert p_value(recordings) == (1 + np.sum(null >= observed)) / 10_000


def cross_validated_noise(seed):
    """The frame of a linear model of noise, cross-validated over subjects."""
    frame = simulated_frame(seed, subjects=10, trials=30)
    inputs = np.random.default_rng([1, seed]).standard_normal((300, 200))
    rt_ms = np.zeros(300)
    for recording in residuals(frame):
        rt_ms[recording.rows] = recording.outcome
    fold = frame["subject"].to_numpy() % 5
    is_other_fold = fold[:, np.newaxis] != fold
    likeness = inputs @ inputs.T
    return frame.assign(eeg_score=(likeness * is_other_fold) @ rt_ms)


@pytest.mark.slow
def test_folds_that_train_each_other_need_the_wider_null():
    naive_alarms = []
    widened_alarms = []
    for seed in range(400):
        recordings = residuals(cross_validated_noise(seed))
        naive_alarms.append(p_value(recordings) < 0.05)
        widened_alarms.append(p_value(recordings, mutual=1) < 0.05)
    assert np.mean(naive_alarms) > 0.09
    assert 0.02 < np.mean(widened_alarms) < 0.08


def test_a_pure_echo_or_a_constant_scores_nothing():
    frame = simulated_frame(0)
    subject_means_ms = frame.groupby("subject")["previous_rt_ms"].transform("mean")
    echo_ms = frame["previous_rt_ms"].fillna(subject_means_ms)
    for eeg_score in (echo_ms, 400.0):
        metrics = score(frame.assign(eeg_score=eeg_score), Regression())
        assert metrics["r_partial"] == 0
        assert metrics["p_value"] == 1
