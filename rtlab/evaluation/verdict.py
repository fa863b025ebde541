"""Whether the EEG predicts single trials, or slow changes of state: the rules that decide it."""

import math
from dataclasses import dataclass, field

from rtlab.errors import counted, listing
from rtlab.evaluation import sentences
from rtlab.evaluation.assessment import MIN_VERDICT_LAPSES, MIN_VERDICT_TRIALS, Assessment
from rtlab.evaluation.cautions import (
    effect_cautions,
    leak_cautions,
    protocol_cautions,
    score_cautions,
)
from rtlab.evaluation.effect import MIN_PEOPLE, Effect
from rtlab.evaluation.time_scales import TimeScale
from rtlab.trials.columns import outcomes

# No index catches all of a cause. So an effect counts as explained if under this share is left of
# its correlation or its covariance,
_EXPLAINED_SHARE = 1 / 3
# or under this one, if what is left is not significant.
_MOSTLY_LEFT_SHARE = 2 / 3
# The eyes or the muscles are named if they take this share of what the two take together.
_NAMED_SHARE = 1 / 3


@dataclass(frozen=True)
class Verdict:
    """What a run or an analysis shows.

    Attributes:
        headline: The answer, in a sentence.
        tone: "yes", "no" or "unsure". For a run it is about single trials, and "unsure" is no
            verdict.
        findings: The figures behind the answer, a paragraph each.
        cautions: What biases those figures or limits their meaning, a paragraph each.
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


def judge(assessment: Assessment) -> Verdict:
    """Give the verdict on a test.

    A yes needs enough trials, and a positive `r_partial` that passes both tests and meets no
    objection. It does not need the model to beat the baselines: that is a finding of its own.
    """
    protocol = assessment.protocol
    simulated = bool(assessment.metrics.get("data/simulated"))
    leaks = leak_cautions(assessment)
    biases = [*protocol_cautions(protocol, simulated), *score_cautions(assessment)]

    without_verdict = no_verdict(assessment)
    if without_verdict:
        headline, reason = without_verdict
        return Verdict(headline, "unsure", [reason], [*leaks, *biases])

    single_trials, slow_state = assessment.single_trials, assessment.slow_state
    headline, tone = _on_single_trials(assessment)
    tracks_state = (
        protocol.can_test_slow_state
        and slow_state.effect.passes_both_tests
        and _objection(assessment, slow_state) is None
    )
    # A headline that names what explains the effect says more than one about the slow state.
    is_explained = single_trials.effect.is_significant and _explanation(assessment, single_trials)
    deciding = single_trials
    is_mostly_slow = single_trials.effect.r < _MOSTLY_LEFT_SHARE * slow_state.effect.r
    if tone == "no" and tracks_state and is_mostly_slow and not is_explained:
        deciding = slow_state
        headline = (
            f"The {protocol.input_in_words} tracks slow changes of state{_in_whom(slow_state)}, "
            "but there is no clear evidence that it predicts single trials."
        )

    findings = [
        sentences.single_trials(assessment),
        sentences.slow_state(assessment, tracks_state, predicts_trials=tone == "yes"),
        sentences.against_baseline(assessment, predicts_trials=tone == "yes"),
    ]
    if not single_trials.effect.is_significant:
        findings.append(sentences.what_was_sought(assessment))
    elif assessment.task.has_binary_outcome:
        findings.append(sentences.alarms(assessment))
    if protocol.earlier_runs:
        findings.append(sentences.earlier_runs(protocol.earlier_runs))
    on_effect = effect_cautions(assessment, deciding) if deciding.effect.is_significant else []
    return Verdict(headline, tone, findings, [*leaks, *on_effect, *biases])


def no_verdict(assessment: Assessment) -> tuple[str, str] | None:
    """Why there can be no verdict, as a headline and its reason."""
    if assessment.protocol.copies:
        return sentences.COPIES_HEADLINE, sentences.copies(assessment.protocol.copies)
    if _is_constant(assessment):
        return "No verdict: the model's predictions are constant.", sentences.CONSTANT
    if assessment.single_trials.adjustment.trial_count < MIN_VERDICT_TRIALS:
        return "No verdict: there are too few test trials.", sentences.too_few(assessment)
    if assessment.task.has_binary_outcome and _rarer_count(assessment) < MIN_VERDICT_LAPSES:
        reason = sentences.too_few_lapses(assessment)
        return "No verdict: the test trials hold too few lapses, or too few others.", reason
    if assessment.effect.people.empty:
        return "No verdict: the outcome does not vary.", sentences.CONSTANT_OUTCOME
    return None


def _rarer_count(assessment: Assessment) -> int:
    lapse_count = int(outcomes(assessment.frame).sum())
    return min(lapse_count, len(assessment.frame) - lapse_count)


def _is_constant(assessment: Assessment) -> bool:
    """Whether no fold's model tells any two trials of a recording apart, where there are two."""
    scores = assessment.frame.groupby(["fold", "recording"])["eeg_score"]
    return bool(scores.size().max() > 1 and scores.nunique().max() == 1)


def _on_single_trials(assessment: Assessment) -> tuple[str, str]:
    """The headline and the tone."""
    scale = assessment.single_trials
    name = assessment.protocol.input_in_words
    extra_features = assessment.protocol.extra_features
    beyond = f" beyond {listing(extra_features)}" if extra_features else ""
    if not scale.effect.is_significant:
        return f"No evidence that the {name} predicts single trials{beyond}.", "no"
    objection = _objection(assessment, scale)
    return objection or (f"The {name} predicts single trials{beyond}{_in_whom(scale)}.", "yes")


def _in_whom(scale: TimeScale) -> str:
    """Without the test across people, a verdict is about those who were tested."""
    count = len(scale.effect.people)
    if count >= MIN_PEOPLE:
        return ""
    return f" in the {'one participant' if count == 1 else counted(count, 'participant')} tested"


def _objection(assessment: Assessment, scale: TimeScale) -> tuple[str, str] | None:
    """Why a significant effect gets no yes, as a headline and a tone."""
    protocol = assessment.protocol
    explanation = _explanation(assessment, scale)
    if explanation:
        return explanation, "no"
    was_trained_on = assessment.metrics.get("test/trained_on")
    rests_on_slow_waves = scale.without_slow_waves.r < _MOSTLY_LEFT_SHARE * scale.effect.r
    if not protocol.is_causal or was_trained_on or protocol.timing_cautions or rests_on_slow_waves:
        doubt = "The input tracks single trials, but this run cannot show that it foretells them."
        return doubt, "unsure"
    if not scale.effect.passes_both_tests:
        return "No clear evidence: the effect does not hold across people.", "no"
    if not scale.clean.is_significant:
        weak = "the effect is not significant once eye and muscle activity are regressed out"
        return f"No clear evidence: {weak}.", "no"
    return None


def _explanation(assessment: Assessment, scale: TimeScale) -> str | None:
    """The headline that names the artefact or the column which explains an effect."""
    if _is_explained(scale.effect, scale.clean):
        return f"The signal tracks single trials, but {_artefacts_in_words(scale)}."
    candidate = scale.candidate
    if candidate is None or not _is_explained(scale.effect, candidate.effect):
        return None
    # In a table of measures, another measure is more likely a second view of the EEG than a cause.
    if assessment.protocol.reads_table and candidate.is_measure:
        return None
    name = assessment.protocol.input_in_words
    return f"The {name} tracks single trials, but the column {candidate.column} explains it."


def _is_explained(before: Effect, left: Effect) -> bool:
    if left.r < _EXPLAINED_SHARE * before.r:
        return True
    if 0 <= left.covariance < _EXPLAINED_SHARE * before.covariance:
        return True
    return not left.is_significant and left.r < _MOSTLY_LEFT_SHARE * before.r


def _artefacts_in_words(scale: TimeScale) -> str:
    by_eyes = scale.effect.covariance - scale.without_eyes.covariance
    by_both = scale.effect.covariance - scale.clean.covariance
    if by_eyes < _NAMED_SHARE * by_both:
        return "muscle activity explains it"
    if by_both - by_eyes < _NAMED_SHARE * by_both:
        return "the eyes explain it"
    return "the eyes and muscle activity explain it"
