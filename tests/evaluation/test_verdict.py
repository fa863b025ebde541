"""A cause that moves both the prediction and the RT is regressed out, or named."""

import numpy as np
import pandas as pd
import pytest
from scipy import ndimage

from rtlab.evaluation.assessment import assess
from rtlab.evaluation.confounds import confound_columns
from rtlab.evaluation.protocol import Protocol
from rtlab.evaluation.verdict import judge
from rtlab.tasks.classification import Classification
from rtlab.tasks.regression import Regression
from rtlab.trials.copies import Copy
from tests.evaluation.frames import simulated_frame

SUBJECTS, TRIALS = 8, 100
COUNT = SUBJECTS * TRIALS
YES = "The EEG predicts single trials."


def cohort(effect=0.0, **columns):
    """With indices of eyes and muscles that are noise, unless `columns` say otherwise."""
    indices = {"eye_power_0": noise(1), "muscle_power_0": noise(11)}
    return simulated_frame(0, SUBJECTS, TRIALS, effect).assign(**(indices | columns))


def noise(seed):
    return np.random.default_rng(seed).standard_normal(COUNT)


def coin(seed=2):
    return np.sign(noise(seed))


def with_cause(frame, cause):
    return frame.assign(
        rt_ms=frame["rt_ms"] + 50 * cause, eeg_score=frame["eeg_score"] + 30 * cause
    )


def assessed(frame, protocol=None, more_metrics=None, task=None, **facts):
    task = task or Regression()
    predicted = frame[frame.columns.intersection(task.columns)]
    baselines = dict.fromkeys(["mean", "history"], predicted)
    facts = pd.DataFrame(facts, frame.index).assign(scan=frame["recording"])
    return assess(frame, baselines, task, protocol or Protocol(), more_metrics, facts)


def verdict_on(frame, *arguments, **facts):
    return judge(assessed(frame, *arguments, **facts))


def experiment(cause_of, **columns):
    """Trials on a clock, whose RT and prediction share only `cause_of(table)`, in SDs."""
    rng = np.random.default_rng(3)
    scan = np.arange(COUNT) // TRIALS
    table = pd.DataFrame({"scan": scan, "subject": scan, "recording": scan, "fold": 1})
    defaults = {"wait_s": np.nan, "since_stimulus_s": 4.0, "since_press_s": np.nan}
    table = table.assign(**(defaults | {"starts_block": False, "previous_outcome": ""} | columns))
    table["onset_s"] = table.groupby("scan")["since_stimulus_s"].cumsum()
    cause = pd.Series(cause_of(table), dtype=float)
    cause = ((cause - cause.mean()) / cause.std()).fillna(0)
    table["rt_ms"] = 450 + 30 * cause + rng.normal(0, 40, COUNT)
    table["eeg_score"] = table["predicted_ms"] = cause + rng.standard_normal(COUNT)
    return table.join(confound_columns(table, (100, 1000))).assign(hidden_state=np.nan)


CUE, SIDE = coin(4).astype(str), coin(5).astype(str)
TRIAL = np.arange(COUNT) % TRIALS
INTERVALS_S = np.random.default_rng(6).uniform(1.5, 5, COUNT)
IS_TARGET = noise(7) > 0.8
ORDINARY_EXPERIMENTS = {
    "rests reset both": experiment(
        lambda _: TRIAL % 20, since_stimulus_s=np.where(TRIAL % 20, 4.0, 40.0)
    ),
    "blocks without a clock": experiment(lambda _: TRIAL % 20, starts_block=TRIAL % 20 == 0),
    "the first trial after a rest": experiment(
        lambda _: TRIAL % 10 == 0, since_stimulus_s=np.where(TRIAL % 10, 4.0, 40.0)
    ),
    "the previous foreperiod": experiment(lambda t: t["wait_s"].shift(), wait_s=INTERVALS_S),
    "a short or a long foreperiod": experiment(
        lambda _: coin(), wait_s=2 + 0.5 * coin() + 0.01 * noise(12)
    ),
    "a variable interval and no cue": experiment(
        lambda _: np.log(INTERVALS_S), since_stimulus_s=INTERVALS_S
    ),
    "the previous value of another column": experiment(
        lambda _: np.roll(CUE, 1) == "1.0", **{"condition:congruency": CUE}
    ),
    "a task switch": experiment(lambda _: np.roll(CUE, 1) != CUE, **{"design:start:cue": CUE}),
    "the validity of the previous cue": experiment(
        lambda _: np.roll(CUE == SIDE, 1), **{"design:start:cue": CUE, "design:stimulus:side": SIDE}
    ),
    "the trials since the last target": experiment(
        lambda t: t.groupby(np.roll(IS_TARGET, 1).cumsum()).cumcount(),
        **{"design:stimulus:kind": IS_TARGET.astype(str)},
    ),
}


@pytest.mark.parametrize("name", ORDINARY_EXPERIMENTS)
def test_what_an_ordinary_experiment_holds_is_regressed_out_at_both_time_scales(name):
    assessment = assessed(ORDINARY_EXPERIMENTS[name])
    assert assessment.steps["Recording's mean"].r > 0.2
    assert abs(assessment.metrics["test/r_partial"]) < 0.09
    assert judge(assessment).as_number == 0


def test_only_the_confounds_that_were_known_are_named():
    finding = verdict_on(ORDINARY_EXPERIMENTS["rests reset both"]).findings[0]
    assert "the last break" in finding
    assert "foreperiod" not in finding
    assert "condition" not in finding


def test_a_slow_state_is_found_and_is_no_yes():
    state = ndimage.gaussian_filter1d(noise(8), 12)
    frame = experiment(lambda _: state)
    assessment = assessed(frame)
    verdict = judge(assessment)
    assert assessment.metrics["test/p_state"] < 0.01
    assert verdict.headline.startswith("The EEG tracks slow changes of state, but")
    assert verdict.as_number == 0
    assert np.isnan(assessed(frame, Protocol("pooled")).metrics["test/p_state"])
    assert "slow changes" not in verdict_on(frame.assign(muscle_power_0=state)).headline


@pytest.mark.parametrize(
    ("column", "words"),
    [("eye_power_0", "the eyes explain it"), ("muscle_power_0", "muscle activity explains it")],
)
def test_an_artefact_is_named(column, words):
    index = coin() + 0.2 * noise(3)
    verdict = verdict_on(with_cause(cohort(**{column: index}), coin()))
    assert verdict.headline.endswith(f"but {words}.")
    assert verdict.as_number == 0


def test_a_real_effect_gets_a_plain_yes_that_is_reconciled_with_the_baseline():
    verdict = verdict_on(cohort(effect=15))
    assert (verdict.headline, verdict.as_number, verdict.cautions) == (YES, 1, [])
    assert "does not contradict the effect" in verdict.findings[-1]
    assert "_" not in str(verdict)


def test_effects_that_scatter_around_zero_are_no_yes():
    sign = np.repeat([1, 1, 1, 1, 1, -1, -1, -1], TRIALS)
    frame = cohort()
    frame = frame.assign(
        rt_ms=frame["rt_ms"] + 40 * noise(9), eeg_score=frame["eeg_score"] + 40 * sign * noise(9)
    )
    assessment = assessed(frame)
    assert assessment.metrics["test/p_value"] < 0.05
    assert judge(assessment).headline.endswith("does not hold across people.")


def test_with_two_people_the_verdict_speaks_of_those_two():
    verdict = verdict_on(simulated_frame(0, subjects=2, trials=200, effect=20))
    assert verdict.headline == "The EEG predicts single trials in the 2 participants tested."
    assert verdict.as_number == 1


def test_a_no_says_what_was_sought_and_how_often():
    protocol = Protocol(model_input="band power", reads_only_power=True, earlier_runs=9)
    text = str(verdict_on(cohort(), protocol))
    assert "looked at band power. This result says nothing about the phase" in text
    assert "9 earlier runs" in text
    assert "40%" in text  # 1 − 0.95¹⁰


def test_short_recordings_are_told_how_long_they_must_be():
    verdict = verdict_on(simulated_frame(0, subjects=30, trials=5))
    assert "at least 7 test trials each" in verdict.findings[0]


def test_a_missing_index_is_said():
    frame = cohort(effect=15, muscle_power_0=np.nan)
    assert "no index of muscle activity" in verdict_on(frame).cautions[0]
    assert np.isnan(assessed(frame.assign(eye_power_0=np.nan)).metrics["test/r_clean"])


def test_a_code_for_each_picture_costs_no_trials_and_its_effect_is_regressed_out():
    rng = np.random.default_rng(4)
    pictures = np.concatenate([rng.permutation(TRIALS) for _ in range(SUBJECTS)])
    coded = {"design:stimulus:value": pictures.astype(str)}
    plain_r = assessed(cohort(effect=15)).effect.r
    assert assessed(cohort(effect=15, **coded)).effect.r == pytest.approx(plain_r, abs=0.02)

    steps = assessed(with_cause(cohort(**coded), rng.standard_normal(TRIALS)[pictures])).steps
    assert steps["Design"].r < steps["Time on task"].r / 2


@pytest.mark.parametrize("lag", [0, 1])
def test_a_condition_in_another_column_is_named_with_its_setting(lag):
    frame = with_cause(cohort(), np.roll(noise(2), lag))
    verdict = verdict_on(frame, side=coin(5), contrast=noise(2))
    assert "`data.covariates=[contrast]`" in verdict.cautions[0]
    assert verdict.as_number == 0


def test_in_a_table_a_set_duration_explains_an_effect_and_another_measure_does_not():
    frame, protocol = with_cause(cohort(), noise(2)), Protocol(reads_table=True)
    assert verdict_on(frame, protocol, fixation_duration=noise(2)).as_number == 0
    assert "`theta`" in verdict_on(frame, protocol, theta=noise(2) + 0.3 * noise(3)).cautions[0]


def test_what_follows_from_the_rt_is_no_confound_under_any_name():
    frame = cohort(effect=30)
    rt_ms = frame["rt_ms"]
    is_slow = rt_ms > rt_ms.groupby(frame["subject"]).transform("median")
    verdict = verdict_on(frame, a=is_slow.astype(str), b=rt_ms + 500, c=rt_ms + 20 * noise(6))
    assert (verdict.headline, verdict.cautions) == (YES, [])


def test_after_an_offline_filter_an_effect_of_slow_waves_gets_no_verdict():
    protocol = Protocol(offline_filter="a high-pass filter at 1 Hz")
    frame = cohort(**{"ramp:Pz": noise(2)})
    assert verdict_on(with_cause(frame, noise(2)), protocol).tone == "unsure"
    of_a_rhythm = verdict_on(with_cause(frame, noise(3)), protocol)
    assert of_a_rhythm.tone == "yes"
    assert "high-pass filter at 1 Hz" in str(of_a_rhythm)


def test_copies_doubtful_timing_and_trained_on_trials_leave_no_verdict():
    frame = cohort(effect=15)
    verdict = verdict_on(frame, Protocol(copies=[Copy("a", "b")]))
    assert np.isnan(verdict.as_number)
    assert "b repeats a" in str(verdict)
    assert np.isnan(verdict_on(frame, Protocol(timing_cautions=["late"])).as_number)
    verdict = verdict_on(frame, Protocol(), {"test/trained_on": 7})
    assert verdict.tone == "unsure"
    assert "fitted on 7 of these trials" in verdict.cautions[0]


def test_a_classifier_that_never_calls_the_rare_class_gets_a_caution():
    frame = simulated_frame(0).assign(p_fast=0.9, p_slow=0.1, predicted_class="fast")
    frame["true_class"] = np.where(frame["rt_ms"] > 600, "slow", "fast")
    verdict = verdict_on(frame, Protocol("pooled"), {}, Classification("binary", (600,)))
    assert "calls every trial fast" in str(verdict)


def test_constant_predictions_are_named_and_get_no_verdict():
    verdict = verdict_on(simulated_frame(0).assign(predicted_ms=400.0, eeg_score=400.0))
    assert verdict.headline == "No verdict: the model's predictions are constant."


@pytest.mark.parametrize("is_negative", [True, False])
def test_the_bias_of_folds_is_a_caution_only_where_it_makes_r_negative(is_negative):
    frame = simulated_frame(0)
    level_ms = frame.groupby("subject")["rt_ms"].transform("mean")
    mean = frame.assign(predicted_ms=500 - level_ms / 10)[["predicted_ms"]]
    frame["predicted_ms"] = mean["predicted_ms"] if is_negative else frame["rt_ms"]
    assessment = assess(frame, {"mean": mean, "history": mean}, Regression(), Protocol("subject"))
    assert ("runs low" in str(judge(assessment))) == is_negative
