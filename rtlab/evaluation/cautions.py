"""What flatters a run's scores, or makes them easy to misread."""

from rtlab.errors import counted
from rtlab.evaluation.assessment import Assessment
from rtlab.evaluation.bootstrap import MIN_SUBJECTS_TO_DRAW
from rtlab.evaluation.p_value import SIGNIFICANCE_LEVEL
from rtlab.evaluation.protocol import Protocol
from rtlab.evaluation.wording import number, p_in_words

_ADVISED_FOLDS = 5
# A key press in fewer of the windows than this is not worth a caution.
_NOTABLE_PRESS_SHARE = 0.05
# A constant should score an ROC AUC of 0.5 and an r of 0. Under these it is clearly lower.
_LOW_ROC_AUC = 0.45
_LOW_R = -0.1
# An overall correlation above this could be taken for a finding. It is put down to differences
# between recordings if it is also this many times `r_within`.
_NOTABLE_R = 0.15
_TIMES_R_WITHIN = 3
_IMPLAUSIBLE_R = 0.5  # for features of unknown origin


def protocol_cautions(protocol: Protocol, simulated: bool) -> list[str]:
    """What flatters a score, whatever the score is."""
    cautions = list(protocol.trial_cautions)
    if simulated:
        cautions.append(
            "Simulated data: this shows that the method works, and says nothing about real EEG."
        )
    cautions += _choice_of_trials(protocol)
    cautions += _choice_of_inputs(protocol)
    return cautions


def leak_cautions(assessment: Assessment) -> list[str]:
    """A caution if the model has been fitted on some of the trials that test it."""
    seen_trials = assessment.metrics.get("test/trained_on")
    if not seen_trials:
        return []
    return [
        f"The model was fitted on {seen_trials:,} of these trials, "
        "which voids the scores as a test."
    ]


def score_cautions(assessment: Assessment, protocol: Protocol) -> list[str]:
    """What only these trials and their scores show."""
    cautions = [
        _from_levels(assessment),
        _previous_press(assessment),
        _one_class_called(assessment, protocol),
        _low_across_folds(assessment, protocol),
        _few_subjects(assessment, protocol),
    ]
    return [caution for caution in cautions if caution is not None]


def effect_cautions(assessment: Assessment, protocol: Protocol) -> list[str]:
    """What may lie behind an `r_partial` that is more than chance."""
    cautions = [
        _suspect_column(assessment, protocol),
        _too_good(assessment) if protocol.reads_table else _no_index(assessment),
        _not_across_people(assessment),
    ]
    return [caution for caution in cautions if caution is not None]


def more_folds_setting(assessment: Assessment, split: str) -> str:
    """The setting to type so that more trials are tested."""
    if split == "subject" and assessment.metrics["data/subjects"] < _ADVISED_FOLDS:
        return "split.folds=all"
    return f"split.folds={_ADVISED_FOLDS}"


def _choice_of_trials(protocol: Protocol) -> list[str]:
    cautions = []
    if protocol.split == "pooled":
        cautions.append(
            "split=pooled puts each person's trials on both sides, which flatters the scores: "
            "a model can learn who the person is. split=subject shows how it does on new people."
        )
    if protocol.balance == "all" and protocol.split:
        cautions.append(
            "balance=all thins the test trials too, "
            "which flatters the scores against RTs as they occur."
        )
    return [*cautions, *protocol.task_cautions]


def _choice_of_inputs(protocol: Protocol) -> list[str]:
    cautions = []
    if protocol.reads_table:
        cautions.append(
            "rtlab cannot check where these features came from. If their window, filter, baseline "
            "or scaling reached past the stimulus, they hold the response and foretell nothing. "
            "Nor are the eyes and muscles ruled out, unless data.covariates measures them."
        )
    if not protocol.is_causal:
        cautions.append(
            "preprocess=paper is not causal: it scales by the whole recording, "
            "which carries the response back into the input. "
            "The scores may be flattered, and the model cannot run live."
        )
    if protocol.reads_whole_wait:
        cautions.append(
            "data.window_s=wait gives the length of the wait away, "
            "which can raise the plain correlations with no help from the brain."
        )
    if protocol.reads_non_eeg:
        cautions.append("The model also reads non-EEG inputs; the verdict holds them fixed.")
    return cautions


def _suspect_column(assessment: Assessment, protocol: Protocol) -> str | None:
    suspect = assessment.suspect
    if suspect is None:
        return None
    return (
        f"The column `{suspect.column}` goes with both the {protocol.input_in_words} and "
        f"{assessment.task.wording.outcome}. With it taken out, r = {number(suspect.r)} "
        f"({p_in_words(suspect.p)}) is left. If it was set before the stimulus, "
        f"add `data.covariates=[{suspect.column}]`."
    )


def _too_good(assessment: Assessment) -> str | None:
    if assessment.ladder.design.r < _IMPLAUSIBLE_R:
        return None
    return (
        "This effect is far larger than those of real EEG before a stimulus, which seldom pass "
        "r = 0.2. Check that no feature was computed from the response, or from after the stimulus."
    )


def _no_index(assessment: Assessment) -> str | None:
    rungs = {"eye": assessment.ladder.eyes, "muscle": assessment.ladder.muscles}
    missing = [name for name, rung in rungs.items() if not rung.is_measured]
    if not missing:
        return None
    return (
        f"These channels at this rate allow no index of {' or '.join(missing)} activity, "
        "so that is not ruled out."
    )


def _not_across_people(assessment: Assessment) -> str | None:
    people = assessment.people
    if people.carrier is not None:
        return f"One person, {people.carrier}, carries the effect: without them it could be chance."
    if people.count >= MIN_SUBJECTS_TO_DRAW and people.p >= SIGNIFICANCE_LEVEL:
        return "The effect holds for these people, but may not show in a new sample of people."
    return None


def _from_levels(assessment: Assessment) -> str | None:
    """Where a good overall score comes mostly from telling people and recordings apart."""
    metrics = assessment.metrics
    if assessment.task.classes:
        overall = f"ROC AUC of {number(metrics['test/roc_auc'])}"
        overall_r = 2 * metrics["test/roc_auc"] - 1  # 0 for chance and 1 at best, as for r
    else:
        overall = f"r of {number(metrics['test/r'])}"
        overall_r = metrics["test/r"]
    r_within = metrics["test/r_within"]
    if overall_r > _NOTABLE_R and r_within < overall_r / _TIMES_R_WITHIN:
        return (
            f"The overall {overall} comes from differences between people and recordings, "
            f"not from single trials: within recordings, r is {number(r_within)}."
        )
    return None


def _previous_press(assessment: Assessment) -> str | None:
    share = assessment.metrics.get("data/previous_press_share", 0)
    if share >= _NOTABLE_PRESS_SHARE:
        return (
            f"{share:.0%} of the windows hold the previous key press, which gives away the "
            "previous RT. The verdict allows for it; the other scores do not."
        )
    return None


def _one_class_called(assessment: Assessment, protocol: Protocol) -> str | None:
    if not assessment.task.classes:
        return None
    called = assessment.frame["predicted_class"].unique()
    if len(called) != 1:
        return None
    caution = (
        f"The model calls every trial {called[0]}, so its accuracy is only that class's share."
    )
    if protocol.balance == "none" and not assessment.task.has_binary_outcome:
        caution += " balance=weights gives the rare classes their turn."
    return caution


def _low_across_folds(assessment: Assessment, protocol: Protocol) -> str | None:
    """Explains a score under chance. The `mean` baseline's own score shows the bias of pooling."""
    if protocol.split != "subject":
        return None
    if assessment.task.classes:
        metric, label, low = "roc_auc", "ROC AUC", _LOW_ROC_AUC
    else:
        metric, label, low = "r", "r", _LOW_R
    constant_score = assessment.metrics[f"baseline/mean/{metric}"]
    runs_low = constant_score < low and assessment.metrics[f"test/{metric}"] < low
    if not runs_low:
        return None
    return (
        f"Across folds, {label} runs low: leaving slow people out makes their model fast. "
        f"Even the training mean gets {number(constant_score)}. "
        "The verdict and each fold's own run are free of that."
    )


def _few_subjects(assessment: Assessment, protocol: Protocol) -> str | None:
    subject_count = len(assessment.subjects)
    if subject_count >= MIN_SUBJECTS_TO_DRAW:
        return None
    subjects = counted(subject_count, "test subject")
    caution = f"The intervals hold for the {subjects}, not for new people."
    if protocol.split == "subject" and protocol.folds == 1:
        caution += f" {more_folds_setting(assessment, protocol.split)} tests on everyone."
    return caution
