import numpy as np
import pytest

from rtlab.evaluation.assessment import assess
from rtlab.evaluation.protocol import Protocol
from rtlab.evaluation.verdict import judge
from rtlab.tasks.classification import Classification
from rtlab.tasks.regression import Regression
from tests.evaluation.frames import simulated_frame


def test_a_classifier_that_never_calls_the_rare_class_is_told_on():
    task = Classification("binary", (600,))
    frame = simulated_frame(0)
    frame = frame.assign(p_fast=0.9, p_slow=0.1, predicted_class="fast", hidden_state=np.nan)
    frame["true_class"] = np.where(frame["rt_ms"] > 600, "slow", "fast")
    predicted = frame[["p_fast", "p_slow", "predicted_class"]]
    assessment = assess(frame, {"mean": predicted, "history": predicted}, task, mutual=0)
    verdict = judge(assessment, Protocol("pooled"))
    assert "calls every trial fast" in str(verdict)


def test_more_metrics_come_last_and_reach_the_verdict():
    frame = simulated_frame(0, effect=12).assign(hidden_state=np.nan)
    predicted = frame[["predicted_ms"]]
    baselines = {"mean": predicted, "history": predicted}
    assessment = assess(
        frame, baselines, Regression(), mutual=0, more_metrics={"test/trained_on": 7}
    )
    assert list(assessment.metrics)[-1] == "test/trained_on"

    verdict = judge(assessment, Protocol())
    assert verdict.tone == "unsure"
    assert "fitted on 7 of these trials" in verdict.cautions[0]


def test_constant_predictions_are_named_and_get_no_verdict():
    frame = simulated_frame(0).assign(hidden_state=np.nan, predicted_ms=400.0, eeg_score=400.0)
    predicted = frame[["predicted_ms"]]
    assessment = assess(frame, {"mean": predicted, "history": predicted}, Regression(), mutual=0)
    verdict = judge(assessment, Protocol())
    assert verdict.headline == "No verdict: the model's predictions are constant."


@pytest.mark.parametrize("is_under_chance", [True, False])
def test_the_bias_of_folds_is_a_caution_only_where_it_puts_the_model_under_chance(is_under_chance):
    frame = simulated_frame(0).assign(hidden_state=np.nan)
    level_ms = frame.groupby("subject")["rt_ms"].transform("mean")
    mean = frame.assign(predicted_ms=500 - level_ms / 10)[["predicted_ms"]]
    frame["predicted_ms"] = mean["predicted_ms"] if is_under_chance else frame["rt_ms"]
    assessment = assess(frame, {"mean": mean, "history": mean}, Regression(), mutual=0)
    assert ("runs low" in str(judge(assessment, Protocol("subject")))) == is_under_chance
