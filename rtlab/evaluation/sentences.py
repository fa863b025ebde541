"""The sentences of a verdict, worded so that they could stand in a paper."""

import math
from collections.abc import Sequence

from rtlab.errors import listing
from rtlab.evaluation.assessment import MIN_VERDICT_LAPSES, MIN_VERDICT_TRIALS, Assessment
from rtlab.evaluation.cautions import more_folds_setting
from rtlab.evaluation.ladder import Ladder
from rtlab.evaluation.protocol import Protocol
from rtlab.evaluation.wording import number, p_in_words
from rtlab.trials.copies import Copy

COPIES_HEADLINE = "No verdict: some recordings are copies."
CONSTANT = (
    "What it makes of the EEG is the same for every test trial of a recording, so the scores say "
    "nothing about the EEG. `rtlab inspect` shows whether the signal is flat; if it is not, try "
    "another model, or one that is held back less."
)

_BASELINES_IN_WORDS = {
    "mean": "the training mean",
    "subject_mean": "each person's mean",
    "history": "the person's earlier trials",
}
_SHOWN_COPIES = 20
# Predictions are rounded, so a gain that only shows past this many decimals is none.
_GAIN_DECIMALS = 4


def no_effect(assessment: Assessment) -> str:
    """`r_partial`, and the largest effect that its interval allows."""
    high = assessment.ladder.design.high
    if high > 0:
        return (
            f"{_partial_correlation(assessment)}, "
            f"so these trials allow this model an effect of at most r = {number(high)}."
        )
    return f"{_partial_correlation(assessment)}."


def effect(assessment: Assessment) -> str:
    """`r_partial`, `r_clean` and the test across people."""
    sentence = _partial_correlation(assessment) + _without_artefacts(assessment.ladder)
    people = assessment.people
    if math.isfinite(people.p):
        sentence += (
            f"; the correlation was positive in {people.positive} of {people.count} people "
            f"({p_in_words(people.p)} across people)"
        )
    return f"{sentence}."


def _partial_correlation(assessment: Assessment) -> str:
    rung = assessment.ladder.design
    return (
        "With the person, time on task, the wait, earlier trials and the design taken out, "
        f"the prediction correlated with {assessment.task.wording.outcome} "
        f"at r = {number(rung.r)} "
        f"(95% interval {number(rung.low)} to {number(rung.high)}, {p_in_words(rung.p)}, "
        f"{assessment.r_partial_trials:,} test trials)"
    )


def _without_artefacts(ladder: Ladder) -> str:
    measured = ladder.measured_artefacts
    clean = ladder.muscles
    if not measured or not math.isfinite(clean.r):
        return ""
    return (
        f", and at r = {number(clean.r)} ({p_in_words(clean.p)}) "
        f"with {' and '.join(measured)} activity also taken out"
    )


def against_baseline(assessment: Assessment) -> str:
    """The model beside the best baseline without EEG."""
    metrics = assessment.metrics
    gain_key = assessment.gain_key
    if not math.isfinite(metrics[gain_key]):
        return (
            "The test trials are all of one class, "
            "so the model cannot be set against the baselines."
        )
    baseline = assessment.best_baseline
    yardstick = assessment.yardstick
    label = "ROC AUC" if assessment.task.classes else "RMSE"
    unit = "" if assessment.task.classes else " ms"
    model_score = number(metrics[f"test/{yardstick}"], yardstick)
    baseline_score = number(metrics[f"baseline/{baseline}/{yardstick}"], yardstick)
    low = metrics[f"{gain_key}_low"]
    high = metrics[f"{gain_key}_high"]
    return (
        f"The model {_comparison(low, high)} the best baseline without EEG, from "
        f"{_BASELINES_IN_WORDS[baseline]}: {label} {model_score}{unit} against "
        f"{baseline_score}{unit} (95% interval of the gain {number(low, gain_key)} to "
        f"{number(high, gain_key)}{unit})."
    )


def _comparison(gain_low: float, gain_high: float) -> str:
    """A model beats the baseline if the whole interval of its gain is above zero."""
    if round(gain_low, _GAIN_DECIMALS) > 0:
        return "beats"
    if round(gain_high, _GAIN_DECIMALS) < 0:
        return "is worse than"
    return "does not clearly beat"


def alarms(assessment: Assessment) -> str:
    """How many lapses the model's alarms caught, and at what cost."""
    metrics = assessment.metrics
    is_lapse = assessment.frame["lapse"]
    sentence = (
        f"{is_lapse.mean():.1%} of the test trials were lapses ({assessment.task.definition}). "
        f"The model's alarms caught {metrics['test/recall']:.0%} of them, "
        f"and {metrics['test/precision']:.0%} of its alarms were right"
    )
    if math.isfinite(metrics["test/false_alarms_per_hour"]):
        sentence += f": {metrics['test/false_alarms_per_hour']:.0f} false alarms an hour"
    return f"{sentence}."


def too_few_lapses(assessment: Assessment, protocol: Protocol) -> str:
    """How to get enough lapses among the test trials."""
    is_lapse = assessment.frame["lapse"]
    return (
        f"A verdict needs {MIN_VERDICT_LAPSES} test trials with a lapse and as many without, and "
        f"{is_lapse.sum():.0f} of {len(is_lapse):,} have one. {_more_tests(assessment, protocol)}"
    )


def _more_tests(assessment: Assessment, protocol: Protocol) -> str:
    if protocol.split and protocol.folds == 1:
        return f"{more_folds_setting(assessment, protocol.split)} tests on more of them."
    return "Add recordings."


def too_few(assessment: Assessment, protocol: Protocol) -> str:
    """How to get enough test trials."""
    return (
        f"A verdict needs {MIN_VERDICT_TRIALS} test trials in recordings that are long enough to "
        f"take other explanations out, and there are {assessment.r_partial_trials} of "
        f"{len(assessment.frame)}. {_more_tests(assessment, protocol)}"
    )


def copies(pairs: Sequence[Copy]) -> str:
    """Which recordings repeat which."""
    names = [f"{copy.repeat} repeats {copy.original}" for copy in pairs]
    return (
        f"These hold the same trials: {listing(names, _SHOWN_COPIES)}. A model that has learned "
        "one copy only recalls the other, so remove one of each and run again."
    )
