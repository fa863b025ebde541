"""An assessment in plain words: whether the EEG predicts single trials."""

import math
from dataclasses import dataclass, field

from rtlab.evaluation.assessment import Assessment
from rtlab.evaluation.cautions import (
    leak_cautions,
    more_folds_setting,
    protocol_cautions,
    score_cautions,
)
from rtlab.evaluation.p_value import SIGNIFICANCE_LEVEL
from rtlab.evaluation.protocol import Protocol
from rtlab.evaluation.wording import number, p_in_words, with_interval

MIN_VERDICT_TRIALS = 50

# Predictions are rounded, so a gain that only shows past this many decimals is none.
_GAIN_DECIMALS = 4
# An overall correlation above this could be taken for a finding. It is put down to differences
# between recordings if it is also this many times `r_within`.
_NOTABLE_R = 0.15
_TIMES_R_WITHIN = 3


@dataclass(frozen=True)
class Verdict:
    """What a run or an analysis shows.

    Attributes:
        headline: The answer, in a sentence.
        tone: "yes", "no" or "unsure".
        findings: The figures behind the answer, a paragraph each.
        cautions: What flatters those figures, a paragraph each.
    """

    headline: str
    tone: str
    findings: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        cautions = [f"Caution: {text}" for text in self.cautions]
        return "\n\n".join([self.headline, *self.findings, *cautions])


def judge(assessment: Assessment, protocol: Protocol) -> Verdict:
    """Give the verdict on a test.

    A "yes" needs enough trials, a positive `r_partial` with p under 0.05, causal preprocessing,
    and test trials that are new to the model. It does not need the model to beat the baselines:
    that is a finding of its own.
    """
    headline, tone = _headline_and_tone(assessment, protocol)

    findings = [_evidence(assessment, protocol), _against_baseline(assessment, protocol)]
    if _comes_from_levels(assessment):
        findings.append(_levels_finding(assessment))
    if tone == "yes" and _history_would_help(assessment, protocol):
        findings.append("personalize=history adds the person's own level to what the EEG gives.")

    simulated = bool(assessment.metrics.get("data/simulated"))
    cautions = [
        *leak_cautions(assessment),
        *protocol_cautions(protocol, simulated),
        *score_cautions(assessment, protocol),
    ]
    return Verdict(headline, tone, findings, cautions)


def _has_enough_trials(assessment: Assessment) -> bool:
    return assessment.r_partial_trials >= MIN_VERDICT_TRIALS


def _is_constant(assessment: Assessment) -> bool:
    """Whether no fold's model tells any two trials of a recording apart, where there are two."""
    scores = assessment.frame.groupby(["fold", "recording"])["eeg_score"]
    return bool(scores.size().max() > 1 and scores.nunique().max() == 1)


def _headline_and_tone(assessment: Assessment, protocol: Protocol) -> tuple[str, str]:
    metrics = assessment.metrics
    if _is_constant(assessment):
        return "No verdict: the model's predictions are constant.", "unsure"
    if not _has_enough_trials(assessment):
        return "No verdict: there are too few test trials.", "unsure"
    if metrics["test/p_value"] >= SIGNIFICANCE_LEVEL or metrics["test/r_partial"] <= 0:
        return "No evidence that the EEG predicts single trials.", "no"
    if not protocol.is_causal or metrics.get("test/trained_on"):
        headline = (
            "The input tracks single trials, but this run cannot show that it foretells them."
        )
        return headline, "unsure"
    return "The EEG predicts single trials.", "yes"


def _evidence(assessment: Assessment, protocol: Protocol) -> str:
    """`r_partial` with its p value, or else how to get enough trials for them."""
    if _is_constant(assessment):
        return (
            "What it makes of the EEG is the same for every test trial of a recording, so the "
            "scores say nothing about the EEG. `rtlab inspect` shows whether the signal is flat; "
            "if it is not, try another model, or one that is held back less."
        )
    if _has_enough_trials(assessment):
        r_partial = with_interval(assessment.metrics, "test/r_partial")
        p = p_in_words(assessment.metrics["test/p_value"])
        return (
            "With the person, the wait, the time on task and the previous RT taken out, "
            f"r_partial is {r_partial}, {p}."
        )
    if protocol.split and protocol.folds == 1:
        advice = f"{more_folds_setting(assessment, protocol.split)} tests on more of them."
    else:
        advice = "Add recordings."
    return (
        f"A verdict needs {MIN_VERDICT_TRIALS} test trials in recordings that have enough for "
        f"r_partial, and there are {assessment.r_partial_trials} of {len(assessment.frame)}. "
        f"{advice}"
    )


def _against_baseline(assessment: Assessment, protocol: Protocol) -> str:
    metrics = assessment.metrics
    if not math.isfinite(metrics[assessment.gain_key]):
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
    gain = with_interval(metrics, assessment.gain_key)

    # A model that is built on this very baseline differs from it only by the EEG.
    gain_words = "the EEG adds" if protocol.personalize == baseline else "a gain of"
    return (
        f"The model {_outcome(assessment)} the best baseline without EEG, `{baseline}`: "
        f"{label} {model_score}{unit} against {baseline_score}{unit}, {gain_words} {gain}{unit}."
    )


def _outcome(assessment: Assessment) -> str:
    """A model beats the baseline if the whole interval of its gain is above zero."""
    if _has_enough_trials(assessment):
        low = assessment.metrics[f"{assessment.gain_key}_low"]
        high = assessment.metrics[f"{assessment.gain_key}_high"]
        if round(low, _GAIN_DECIMALS) > 0:
            return "beats"
        if round(high, _GAIN_DECIMALS) < 0:
            return "is worse than"
    return "does not clearly beat"


def _comes_from_levels(assessment: Assessment) -> bool:
    """Whether a good overall score comes mostly from telling people and recordings apart."""
    overall = _overall_r(assessment)
    r_within = assessment.metrics["test/r_within"]
    return overall > _NOTABLE_R and r_within < overall / _TIMES_R_WITHIN


def _overall_r(assessment: Assessment) -> float:
    """`r`, or a classifier's ROC AUC on the same scale: 0 for chance and 1 at best."""
    if assessment.task.classes:
        return 2 * assessment.metrics["test/roc_auc"] - 1
    return assessment.metrics["test/r"]


def _levels_finding(assessment: Assessment) -> str:
    metrics = assessment.metrics
    if assessment.task.classes:
        overall = f"ROC AUC of {metrics['test/roc_auc']:.2f}"
    else:
        overall = f"r of {metrics['test/r']:.2f}"
    r_within = number(metrics["test/r_within"])
    return (
        f"The {overall} comes from differences between people and recordings, "
        f"not from single trials: within recordings, r_within is {r_within}."
    )


def _history_would_help(assessment: Assessment, protocol: Protocol) -> bool:
    """Whether a regression fails to beat the baseline, and is not told the person's level."""
    if assessment.task.classes or protocol.personalize != "none" or protocol.split == "pooled":
        return False
    return assessment.metrics["test/gain_ms_low"] <= 0
