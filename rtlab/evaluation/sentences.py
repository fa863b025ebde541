"""The sentences of a verdict, worded so that they could stand in a paper."""

import math
from collections.abc import Sequence

from rtlab.errors import counted, listing
from rtlab.evaluation.adjustment import MIN_RECORDING_TRIALS
from rtlab.evaluation.assessment import MIN_VERDICT_LAPSES, MIN_VERDICT_TRIALS, Assessment
from rtlab.evaluation.cautions import more_folds_setting
from rtlab.evaluation.effect import SIGNIFICANCE_LEVEL, Effect, difference
from rtlab.evaluation.time_scales import TimeScale
from rtlab.evaluation.wording import in_a_row, number, p_in_words
from rtlab.trials.copies import Copy

COPIES_HEADLINE = "No verdict: some recordings are copies."
CONSTANT = (
    "What it makes of the EEG is the same for every test trial of a recording, so the scores say "
    "nothing about the EEG. `rtlab inspect` shows whether the signal is flat; if it is not, try "
    "another model, or weaker regularisation."
)
CONSTANT_OUTCOME = (
    "Nothing is left of it in any recording once the confounds are regressed out. Check the RTs "
    "with `rtlab inspect`, and that no column of data.covariates follows from them."
)

_BASELINES_IN_WORDS = {
    "mean": "the training mean",
    "subject_mean": "each person's mean",
    "history": "the person's earlier trials",
}
_SHOWN_COPIES = 20
# Predictions are rounded, so a gain that only shows past this many decimals is none.
_GAIN_DECIMALS = 4


def single_trials(assessment: Assessment) -> str:
    """`r_partial` with its tests; then `r_clean`, or else the largest effect that is allowed."""
    scale = assessment.single_trials
    effect = scale.effect
    sentence = (
        f"Adjusted for {in_a_row(['the person', *effect.confounds])}, the prediction's rank "
        f"correlation with {assessment.task.wording.outcome} was {_with_interval(effect)}, "
        f"{p_in_words(effect.p)}, {effect.trial_count:,} test trials)"
    )
    if effect.is_significant:
        return f"{sentence}{_without_artefacts(scale)}{_across_people(effect)}."
    if effect.high > 0:
        sentence += (
            f", so these trials allow this model an effect of at most r = {number(effect.high)}"
        )
    return f"{sentence}."


def slow_state(assessment: Assessment, is_found: bool, predicts_trials: bool) -> str:
    """`r_state`, and what it says beside `r_partial`."""
    scale = assessment.slow_state
    effect = scale.effect
    opening = (
        "With slow changes left in (adjusted for linear time and the design, but not for earlier "
        f"RTs), it was {_with_interval(effect)}"
    )
    if not assessment.protocol.can_test_slow_state:
        return (
            f"{opening}). That is not tested, since after split=pooled a model can learn any drift "
            "from the neighbouring trials."
        )
    sentence = f"{opening}, {p_in_words(effect.larger_p)})"
    if not effect.passes_both_tests:
        return f"{sentence}: no evidence that the prediction tracks slow changes of state."
    if not is_found:
        return f"{sentence}{_without_artefacts(scale)}{_without_candidate(scale)}."

    excess_low, _ = difference(effect, assessment.effect)
    if excess_low > 0:
        also = " also" if predicts_trials else ""
        return (
            f"{sentence}, which is clearly more: the prediction{also} tracks changes that last for "
            "several trials or for minutes. Earlier RTs show those too, so this counts where there "
            "are no responses to go by."
        )
    if predicts_trials:
        return f"{sentence}, so slow changes of state add nothing clear to the single trials."
    return f"{sentence}. The two do not differ clearly, so the time scale is not settled."


def _with_interval(effect: Effect) -> str:
    """With its bracket left open."""
    return f"r = {number(effect.r)} (95% interval {number(effect.low)} to {number(effect.high)}"


def _across_people(effect: Effect) -> str:
    if math.isnan(effect.p_people):
        return ""
    positive_count = (effect.people["r"] > 0).sum()
    return (
        f"; the correlation was positive in {positive_count} of {len(effect.people)} people "
        f"({p_in_words(effect.p_people)} across people)"
    )


def _without_artefacts(scale: TimeScale) -> str:
    measured = scale.measured_artefacts
    if not measured or math.isnan(scale.clean.r):
        return ""
    return (
        f", and r = {number(scale.clean.r)} ({p_in_words(scale.clean.p)}) "
        f"with {' and '.join(measured)} activity also regressed out"
    )


def _without_candidate(scale: TimeScale) -> str:
    if scale.candidate is None:
        return ""
    return f"; the column `{scale.candidate.column}` leaves r = {number(scale.candidate.effect.r)}"


def what_was_sought(assessment: Assessment) -> str:
    """What a no does not cover."""
    protocol = assessment.protocol
    if not protocol.model_input:
        return "This is about these predictions, and not about what another model might find."
    uncovered = ["a relation that this model cannot learn from so many trials"]
    if len(assessment.subjects) > 1 and protocol.personalize != "fit":
        uncovered.insert(0, "an effect whose sign or place differs between people")
    if protocol.reads_only_power:
        uncovered.insert(0, "the phase of a rhythm")
    return (
        f"The model looked at {protocol.model_input}. "
        f"This result says nothing about {in_a_row(uncovered, 'or')}."
    )


def earlier_runs(count: int) -> str:
    """How many tries there have been, and what the best of them is worth."""
    risk = 1 - (1 - SIGNIFICANCE_LEVEL) ** (count + 1)
    return (
        f"The experiment holds {counted(count, 'earlier run')} on the same data, and these "
        f"p values do not allow for that. Without any effect, the best of {count + 1} runs is "
        f"significant up to {risk:.0%} of the time. `rtlab compare` corrects for it."
    )


def against_baseline(assessment: Assessment, predicts_trials: bool) -> str:
    """The model beside the best baseline without EEG, and why it may lose in spite of an effect."""
    metrics = assessment.metrics
    task = assessment.task
    gain_key = task.gain_key
    if not math.isfinite(metrics[gain_key]):
        return (
            "The test trials are all of one class, "
            "so the model cannot be set against the baselines."
        )
    baseline = assessment.best_baseline
    metric = task.baseline_metric
    label, unit = ("ROC AUC", "") if task.classes else ("RMSE", " ms")
    model_score = number(metrics[f"test/{metric}"], metric)
    baseline_score = number(metrics[f"baseline/{baseline}/{metric}"], metric)
    low = metrics[f"{gain_key}_low"]
    high = metrics[f"{gain_key}_high"]
    sentence = (
        f"The model {_comparison(low, high)} the best baseline without EEG, from "
        f"{_BASELINES_IN_WORDS[baseline]}: {label} {model_score}{unit} against "
        f"{baseline_score}{unit} (95% interval of the gain {number(low, gain_key)} to "
        f"{number(high, gain_key)}{unit})."
    )
    if predicts_trials and not round(low, _GAIN_DECIMALS) > 0:
        sentence += f" {_effect_without_gain(assessment)}"
    return sentence


def _effect_without_gain(assessment: Assessment) -> str:
    if assessment.best_baseline == "mean" or assessment.protocol.personalize != "none":
        return (
            "That does not contradict the effect: a correlation of this size within a person "
            "moves that score little."
        )
    sentence = (
        "That does not contradict the effect: the baseline knows how fast each person is, which "
        "matters more to that score, while the effect is what the prediction adds within a person."
    )
    can_personalize = not assessment.task.classes and assessment.protocol.model_input
    return f"{sentence} personalize=history combines the two." if can_personalize else sentence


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


def too_few_lapses(assessment: Assessment) -> str:
    """How to get enough lapses among the test trials."""
    is_lapse = assessment.frame["lapse"]
    return (
        f"A verdict needs {MIN_VERDICT_LAPSES} test trials with a lapse and as many without, and "
        f"{is_lapse.sum():.0f} of {len(is_lapse):,} have one. {_more_tests(assessment)}"
    )


def too_few(assessment: Assessment) -> str:
    """How many test trials are needed, and how long a recording must be."""
    frame = assessment.frame
    needed = f"A verdict needs {MIN_VERDICT_TRIALS} test trials"
    counting = assessment.single_trials.adjustment.trial_count
    if counting == len(frame):
        return f"{needed}, and there are {counting}. {_more_tests(assessment)}"
    by_recording = frame.groupby("recording")["fold"]
    least = MIN_RECORDING_TRIALS + by_recording.nunique().max() - 1
    return (
        f"{needed} in recordings that have at least {least} test trials each, so that the "
        f"confounds can be regressed out. The median recording has {by_recording.size().median():g}"
        f", and {counting} of {len(frame):,} trials count. "
        f"{_more_tests(assessment, 'Use longer recordings, or join those of one session.')}"
    )


def _more_tests(assessment: Assessment, otherwise: str = "Add recordings.") -> str:
    setting = more_folds_setting(assessment)
    return f"{setting} tests on more of them." if setting else otherwise


def copies(pairs: Sequence[Copy]) -> str:
    """Which recordings repeat which."""
    names = [f"{copy.repeat} repeats {copy.original}" for copy in pairs]
    return (
        f"These hold the same trials: {listing(names, _SHOWN_COPIES)}. A model that has learned "
        "one copy only recalls the other, so remove one of each and run again."
    )
