"""Whether the EEG predicts single trials: the rules that decide it."""

import math
from dataclasses import dataclass, field

from rtlab.evaluation import sentences
from rtlab.evaluation.assessment import MIN_VERDICT_LAPSES, MIN_VERDICT_TRIALS, Assessment
from rtlab.evaluation.cautions import (
    effect_cautions,
    leak_cautions,
    protocol_cautions,
    score_cautions,
)
from rtlab.evaluation.ladder import Ladder
from rtlab.evaluation.p_value import SIGNIFICANCE_LEVEL
from rtlab.evaluation.protocol import Protocol

# No index catches all of a cause. So an effect counts as explained if under this share is left,
_EXPLAINED_SHARE = 1 / 3
# or under this one, if what is left could also be chance.
_EXPLAINED_SHARE_IF_CHANCE = 2 / 3
# The eyes or the muscles are named if they take this share of what the two take together.
_NAMED_SHARE = 1 / 3


@dataclass(frozen=True)
class Verdict:
    """What a run or an analysis shows.

    Attributes:
        headline: The answer, in a sentence.
        tone: "yes", "no" or "unsure". For a run, "unsure" is no verdict.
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

    @property
    def as_number(self) -> float:
        """The metric `verdict/eeg_predicts`."""
        return {"yes": 1, "no": 0, "unsure": math.nan}[self.tone]


def judge(assessment: Assessment, protocol: Protocol) -> Verdict:
    """Give the verdict on a test.

    A "yes" needs enough trials, a positive `r_partial` with p under 0.05 that neither the eyes,
    the muscles nor another column explains, an input from before the stimulus, and test trials
    that are new to the model. It does not need the model to beat the baselines: that is a finding
    of its own.
    """
    simulated = bool(assessment.metrics.get("data/simulated"))
    leaks = [*protocol.timing_cautions, *leak_cautions(assessment)]
    flatteries = [*protocol_cautions(protocol, simulated), *score_cautions(assessment, protocol)]
    cautions = [*leaks, *flatteries]

    no_verdict = obstacle(assessment, protocol)
    if no_verdict:
        headline, reason = no_verdict
        return Verdict(headline, "unsure", [reason], cautions)

    against_baseline = sentences.against_baseline(assessment)
    if not assessment.is_significant:
        findings = [sentences.no_effect(assessment), against_baseline]
        headline = f"No evidence that the {protocol.input_in_words} predicts single trials."
        return Verdict(headline, "no", findings, cautions)

    headline, tone = _judge_effect(assessment, protocol)
    findings = [sentences.effect(assessment), against_baseline]
    if assessment.task.has_binary_outcome:
        findings.append(sentences.alarms(assessment))
    return Verdict(
        headline, tone, findings, [*leaks, *effect_cautions(assessment, protocol), *flatteries]
    )


def obstacle(assessment: Assessment, protocol: Protocol) -> tuple[str, str] | None:
    """Why there can be no verdict, as a headline and its reason."""
    if protocol.copies:
        return sentences.COPIES_HEADLINE, sentences.copies(protocol.copies)
    if _is_constant(assessment):
        return "No verdict: the model's predictions are constant.", sentences.CONSTANT
    if assessment.r_partial_trials < MIN_VERDICT_TRIALS:
        return "No verdict: there are too few test trials.", sentences.too_few(assessment, protocol)
    if assessment.task.has_binary_outcome and _rarer_count(assessment) < MIN_VERDICT_LAPSES:
        reason = sentences.too_few_lapses(assessment, protocol)
        return "No verdict: the test trials hold too few lapses, or too few others.", reason
    return None


def _rarer_count(assessment: Assessment) -> int:
    lapse_count = int(assessment.frame["lapse"].sum())
    return min(lapse_count, len(assessment.frame) - lapse_count)


def _is_constant(assessment: Assessment) -> bool:
    """Whether no fold's model tells any two trials of a recording apart, where there are two."""
    scores = assessment.frame.groupby(["fold", "recording"])["eeg_score"]
    return bool(scores.size().max() > 1 and scores.nunique().max() == 1)


def _judge_effect(assessment: Assessment, protocol: Protocol) -> tuple[str, str]:
    """The headline and the tone, for an `r_partial` that is more than chance."""
    ladder = assessment.ladder
    clean = ladder.muscles
    suspect = assessment.suspect
    name = protocol.input_in_words
    was_trained_on = assessment.metrics.get("test/trained_on")

    if _is_explained(ladder.design.r, clean.r, clean.p):
        return f"The signal tracks single trials, but {_artefacts_in_words(ladder)}.", "no"
    # In a table of measures, another measure is more likely a second view of the EEG than a cause.
    is_a_cause = suspect is not None and not (protocol.reads_table and suspect.is_measure)
    if suspect and is_a_cause and _is_explained(ladder.design.r, suspect.r, suspect.p):
        return (
            f"The {name} tracks single trials, but the column {suspect.column} explains it.",
            "no",
        )
    if not protocol.is_causal or was_trained_on or protocol.timing_cautions:
        doubt = "The input tracks single trials, but this run cannot show that it foretells them."
        return doubt, "unsure"
    if clean.p >= SIGNIFICANCE_LEVEL:
        weak = "No clear evidence: the effect could be chance once eyes and muscles are taken out."
        return weak, "no"
    return f"The {name} predicts single trials.", "yes"


def _is_explained(r_before: float, r_left: float, p_left: float) -> bool:
    share = _EXPLAINED_SHARE_IF_CHANCE if p_left >= SIGNIFICANCE_LEVEL else _EXPLAINED_SHARE
    return r_left < share * r_before


def _artefacts_in_words(ladder: Ladder) -> str:
    eye_share = (ladder.design.r - ladder.eyes.r) / (ladder.design.r - ladder.muscles.r)
    if eye_share < _NAMED_SHARE:
        return "muscle activity explains it"
    if 1 - eye_share < _NAMED_SHARE:
        return "the eyes explain it"
    return "the eyes and muscle activity explain it"
