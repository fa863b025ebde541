"""A cause that moves both the score and the RT is taken out, or named."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from rtlab.evaluation.assessment import assess
from rtlab.evaluation.people import p_people
from rtlab.evaluation.protocol import Protocol
from rtlab.evaluation.verdict import judge
from rtlab.tasks.regression import Regression
from rtlab.trials.copies import Copy
from tests.evaluation.frames import simulated_frame

SUBJECTS, TRIALS = 8, 100
YES = "The EEG predicts single trials."


def cohort(effect=0.0, **columns):
    """With indices of eyes and muscles that are noise, unless `columns` say otherwise."""
    noise = np.random.default_rng(1).standard_normal((2, SUBJECTS * TRIALS))
    indices = {"eye_power_0": noise[0], "muscle_power_0": noise[1]}
    frame = simulated_frame(0, SUBJECTS, TRIALS, effect)
    return frame.assign(hidden_state=np.nan, **(indices | columns))


def with_cause(frame, cause):
    return frame.assign(
        rt_ms=frame["rt_ms"] + 50 * cause, eeg_score=frame["eeg_score"] + 30 * cause
    )


def assessed(frame, **facts):
    baselines = dict.fromkeys(["mean", "history"], frame[["predicted_ms"]])
    return assess(frame, baselines, Regression(), 0, facts=pd.DataFrame(facts, frame.index))


def verdict_on(frame, **facts):
    return judge(assessed(frame, **facts), Protocol())


def coin(seed=2):
    return np.random.default_rng(seed).choice([-1.0, 1.0], SUBJECTS * TRIALS)


@pytest.mark.parametrize(
    ("column", "above", "rung"),
    [("design:start:marker", "history", "design"), ("previous_outcome", "person", "history")],
)
def test_a_known_cause_goes_at_its_own_rung(column, above, rung):
    frame = with_cause(cohort(**{column: coin().astype(str)}), coin())
    ladder = assessed(frame).ladder
    assert getattr(ladder, above).r > 0.5
    assert abs(getattr(ladder, rung).r) < 0.1
    assert verdict_on(frame).as_number == 0


@pytest.mark.parametrize(
    ("column", "words"),
    [("eye_power_0", "the eyes explain it"), ("muscle_power_0", "muscle activity explains it")],
)
def test_an_artefact_is_named(column, words):
    index = coin() + np.random.default_rng(3).normal(0, 0.2, SUBJECTS * TRIALS)
    verdict = verdict_on(with_cause(cohort(**{column: index}), coin()))
    assert verdict.headline.endswith(f"but {words}.")
    assert verdict.as_number == 0


def test_a_real_effect_gets_a_plain_yes_in_three_sentences_without_metric_keys():
    verdict = verdict_on(cohort(effect=15))
    assert (verdict.headline, verdict.as_number, verdict.cautions) == (YES, 1, [])
    assert len(verdict.findings) == 2
    assert "_" not in str(verdict)


def test_the_last_rung_is_the_partial_correlation_of_least_squares():
    frame = simulated_frame(0, subjects=1, trials=14, effect=20).assign(hidden_state=np.nan)
    frame["previous_rt_ms"] = np.nan
    frame["design:age"] = np.random.default_rng(0).random(14)
    design = np.column_stack([np.ones(14), frame[["onset_s", "wait_s", "design:age"]]])
    pair = frame[["eeg_score", "rt_ms"]].to_numpy()
    left = pair - design @ np.linalg.lstsq(design, pair)[0]
    assert assessed(frame).ladder.muscles.r == pytest.approx(stats.pearsonr(*left.T).statistic)


def test_a_missing_index_is_said():
    frame = cohort(effect=15, muscle_power_0=np.nan)
    assert "no index of muscle activity" in verdict_on(frame).cautions[0]
    assert np.isnan(assessed(frame.assign(eye_power_0=np.nan)).metrics["test/r_clean"])


def test_a_code_for_each_picture_costs_no_trials_and_its_effect_is_taken_out():
    rng = np.random.default_rng(4)
    pictures = np.concatenate([rng.permutation(TRIALS) for _ in range(SUBJECTS)])
    coded = {"design:stimulus:value": pictures.astype(str)}
    plain_r = assessed(cohort(effect=15)).ladder.design.r
    assert assessed(cohort(effect=15, **coded)).ladder.design.r == pytest.approx(plain_r, abs=0.02)

    ladder = assessed(with_cause(cohort(**coded), rng.standard_normal(TRIALS)[pictures])).ladder
    assert ladder.design.r < ladder.history.r / 2


def test_a_condition_in_another_column_is_named_with_its_setting():
    verdict = verdict_on(with_cause(cohort(), coin()), side=coin(5), block=coin().astype(str))
    assert "`data.covariates=[block]`" in verdict.cautions[0]
    assert verdict.as_number == 0


def test_what_follows_from_the_rt_is_no_suspect_under_any_name():
    frame = cohort(effect=30)
    rt_ms = frame["rt_ms"]
    noise_ms = np.random.default_rng(6).normal(0, 20, len(frame))
    is_slow = rt_ms > rt_ms.groupby(frame["subject"]).transform("median")
    verdict = verdict_on(frame, a=is_slow.astype(str), b=rt_ms + 500, c=rt_ms + noise_ms)
    assert (verdict.headline, verdict.cautions) == (YES, [])


def test_one_person_who_carries_the_effect_is_named():
    others = simulated_frame(0, subjects=6, trials=40)
    carrier = simulated_frame(1, subjects=1, trials=600, effect=20).assign(subject=9, recording=9)
    frame = pd.concat([others, carrier], ignore_index=True).assign(hidden_state=np.nan)
    assert "One person, 9, carries the effect" in str(verdict_on(frame))


def test_the_test_across_people_is_a_t_test():
    z = np.array([0.1, 0.3, -0.05, 0.2])
    assert p_people(z, 0) == pytest.approx(stats.ttest_1samp(z, 0, alternative="greater").pvalue)
    assert np.isnan(p_people(z[:2], 0))


def test_copies_and_doubtful_timing_leave_no_verdict():
    assessment = assessed(cohort(effect=15))
    verdict = judge(assessment, replace(Protocol(), copies=[Copy("a", "b")]))
    assert np.isnan(verdict.as_number)
    assert "b repeats a" in str(verdict)
    assert np.isnan(judge(assessment, replace(Protocol(), timing_cautions=["late"])).as_number)
