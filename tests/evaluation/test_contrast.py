from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from mne.stats import f_mway_rm
from scipy import linalg, stats

from rtlab.errors import UserError
from rtlab.evaluation.contrast import contrast, contrast_values
from rtlab.evaluation.effect import person_effects
from rtlab.evaluation.group_tests import compare_groups, compare_paired, regress_within
from tests.evaluation.frames import simulated_frame


def study(*effects, people=10):
    """A session for each effect. Its column `session` counts from 1."""
    sessions = [
        simulated_frame(seed, people, 80, effect).assign(session=seed + 1)
        for seed, effect in enumerate(effects)
    ]
    frame = pd.concat(sessions, ignore_index=True)
    return frame.assign(recording=frame["recording"] * 10 + frame["session"])


def effects_of(frame, session):
    return person_effects(frame[frame["session"] == session])["r"]


def test_a_planted_difference_between_sessions_gets_scipys_paired_test():
    frame = study(0, 20)
    result = contrast(frame, frame["session"])

    first, second = effects_of(frame, 1), effects_of(frame, 2)
    expected = stats.ttest_rel(second, first)
    metrics = result.metrics
    assert metrics["contrast/p_value"] == pytest.approx(expected.pvalue)
    assert expected.pvalue < 0.001
    ends = [metrics["contrast/difference_low"], metrics["contrast/difference_high"]]
    np.testing.assert_allclose(ends, expected.confidence_interval())
    np.testing.assert_allclose(
        result.levels.loc[1, ["r_partial_low", "r_partial_high"]].astype(float),
        stats.ttest_1samp(second, 0).confidence_interval(),
    )
    assert str(result).startswith("The effect differed by session (a paired t-test of 10")


def test_a_paired_test_leaves_out_and_counts_whoever_lacks_a_level():
    frame = study(0, 20).query("subject > 0 or session == 1")
    result = contrast(frame, frame["session"])
    expected = stats.ttest_rel(effects_of(frame, 2), effects_of(frame, 1).drop(0))
    assert result.test.p == pytest.approx(expected.pvalue)
    assert "without 1 who" in str(result)


def test_groups_get_welchs_test():
    frame = study(0, 20).query("(subject < 4) == (session == 1)")
    result = contrast(frame, frame["session"].map({1: "control", 2: "patient"}))
    expected = stats.ttest_ind(effects_of(frame, 2), effects_of(frame, 1), equal_var=False)
    assert result.test.p == pytest.approx(expected.pvalue)
    assert result.levels["people"].tolist() == [4, 6]


def test_a_number_between_people_gets_scipys_regression():
    frame = study(10)
    result = contrast(frame, (20 + frame["subject"] ** 2).rename("age"))
    expected = stats.linregress(20 + np.arange(10) ** 2, effects_of(frame, 1))
    assert result.test.p == pytest.approx(expected.pvalue)
    assert result.metrics["contrast/slope"] == pytest.approx(expected.slope)
    heights = expected.intercept + expected.slope * result.levels["level"]
    np.testing.assert_allclose(result.levels["r_partial"], heights)


def test_a_dose_within_people_gets_the_t_test_of_their_slopes():
    frame = study(0, 8, 20)
    result = contrast(frame, frame["session"].map({1: 0, 2: 50, 3: 200}).rename("dose"))
    effects = [effects_of(frame, session) for session in (1, 2, 3)]
    slopes = np.polyfit([0, 50, 200], effects, 1)[0]
    assert result.test.p == pytest.approx(stats.ttest_1samp(slopes, 0).pvalue)
    assert result.metrics["contrast/slope"] == pytest.approx(slopes.mean())


def test_a_moderator_that_varies_by_trial_is_found_in_thirds():
    with_effect, without = (simulated_frame(0, 10, 150, effect) for effect in (30, 0))
    pupil = pd.Series(np.random.default_rng(0).random(len(without)), name="pupil")
    frame = without.assign(eeg_score=with_effect["eeg_score"].where(pupil > 0.5, without.eeg_score))
    result = contrast(frame, pupil)
    assert len(result.people) == 30
    assert result.metrics["contrast/slope_low"] > 0


def test_three_groups_get_welchs_analysis_of_variance():
    rng = np.random.default_rng(0)
    groups = [rng.normal(0, sd, size) for sd, size in [(1, 5), (2, 9), (3, 7)]]
    expected = stats.f_oneway(*groups, equal_var=False).pvalue
    assert compare_groups(groups).p == pytest.approx(expected)


def test_three_sessions_get_the_greenhouse_geisser_correction():
    values = np.random.default_rng(0).normal([0, 1, 1], [1, 1, 3], (12, 3))
    f, _ = f_mway_rm(values, [3], "A", correction=False)
    eigenvalues = np.linalg.eigvalsh(np.cov(linalg.helmert(3) @ values.T))
    epsilon = eigenvalues.sum() ** 2 / (2 * np.sum(eigenvalues**2))
    assert compare_paired(values).p == pytest.approx(stats.f.sf(f, 2 * epsilon, 22 * epsilon))


def test_slopes_on_each_persons_own_values_are_significant_in_5_percent_of_null_tables():
    rng = np.random.default_rng(0)
    people = np.repeat(np.arange(15), 3)
    p_values = [
        regress_within(rng.normal(people), rng.normal(people), people, np.zeros(0))[0].p
        for _ in range(2000)
    ]
    assert 0.03 < np.mean(np.array(p_values) < 0.05) < 0.065


def test_a_constant_prediction_gives_no_test():
    frame = study(0, 0, people=4).assign(eeg_score=1.0)
    result = contrast(frame, frame["session"])
    assert np.isnan(result.metrics["contrast/p_value"])
    assert "could not be compared" in str(result)


@pytest.mark.parametrize(
    ("by_person", "tested_people", "message"),
    [
        (["a", "a", "b", "b", "", "b"], 6, "has no value for subject 4"),
        (["a", "a", "a", "a", "a", "b"], 6, "only one person has trials of level b"),
        (["a", "a", "a", "a", "a", "a"], 6, "needs two values"),
        (["a", "a", "a", "b", "b", "b"], 4, "test trials of level b.*split.folds=5"),
        (None, 6, "follows the RT itself"),
    ],
)
def test_a_column_that_cannot_be_tested_is_refused(by_person, tested_people, message):
    kept = simulated_frame(0, 6, 10)
    column = np.repeat(by_person, 10) if by_person else kept["rt_ms"] / 1000
    metadata = kept[["subject", "recording"]].assign(column=column).astype(str)
    trials = SimpleNamespace(kept=kept, metadata=metadata)
    with pytest.raises(UserError, match=message):
        contrast_values(trials, "column", np.arange(10 * tested_people))
