"""What biases a run's scores, or makes them easy to misread."""

from rtlab.errors import counted
from rtlab.evaluation.assessment import Assessment
from rtlab.evaluation.bootstrap import MIN_SUBJECTS_TO_DRAW
from rtlab.evaluation.effect import MIN_PEOPLE
from rtlab.evaluation.protocol import Protocol
from rtlab.evaluation.time_scales import TimeScale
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
    """What biases a score, whatever the score is."""
    cautions = list(protocol.trial_cautions)
    if simulated:
        cautions.append(
            "Simulated data: this shows that the method works, and says nothing about real EEG."
        )
    cautions += _choice_of_trials(protocol)
    cautions += _choice_of_inputs(protocol)
    return cautions


def leak_cautions(assessment: Assessment) -> list[str]:
    """Where the windows may hold the response, or the model was fitted on its test trials."""
    cautions = list(assessment.protocol.timing_cautions)
    seen_trials = assessment.metrics.get("test/trained_on")
    if seen_trials:
        cautions.append(
            f"The model was fitted on {seen_trials:,} of these trials, "
            "which voids the scores as a test."
        )
    return cautions


def score_cautions(assessment: Assessment) -> list[str]:
    """What only these trials and their scores show."""
    cautions = [
        _left_out(assessment),
        _from_levels(assessment),
        _previous_press(assessment),
        _one_class_called(assessment),
        _low_across_folds(assessment),
        _few_subjects(assessment),
    ]
    return [caution for caution in cautions if caution is not None]


def effect_cautions(assessment: Assessment, scale: TimeScale) -> list[str]:
    """What may lie behind a significant effect."""
    cautions = [
        _candidate_confound(assessment, scale),
        _slow_waves(scale),
        _too_good(scale) if assessment.protocol.reads_table else _no_index(scale),
        _one_person(scale),
    ]
    return [caution for caution in cautions if caution is not None]


def more_folds_setting(assessment: Assessment) -> str | None:
    """The setting to type so that more trials are tested, if there is one."""
    protocol = assessment.protocol
    is_drawn = protocol.split and not protocol.test_rules
    if not is_drawn or protocol.folds != 1 or not protocol.model_input:
        return None
    if protocol.split == "subject" and assessment.metrics["data/subjects"] < _ADVISED_FOLDS:
        return "split.folds=all"
    return f"split.folds={_ADVISED_FOLDS}"


def _choice_of_trials(protocol: Protocol) -> list[str]:
    cautions = []
    if protocol.is_split_unknown:
        cautions.append(
            "rtlab cannot know how the trials were split for these predictions. They are a test "
            "only if their model was neither fitted nor chosen on these trials, and read nothing "
            "from after the stimulus."
        )
    if protocol.split == "pooled" and protocol.test_rules:
        cautions.append(
            "The trials of split.test lie between training trials of the same recordings, so the "
            "scores are optimistic: a model can learn the person's level and its drift."
        )
    elif protocol.split == "pooled":
        cautions.append(
            "split=pooled puts each person's trials on both sides, so the scores are optimistic: "
            "a model can learn who the person is. split=subject shows how it does on new people."
        )
    if protocol.balance == "all" and protocol.split:
        cautions.append(
            "balance=all thins the test trials too, "
            "so the scores are higher than on RTs as they occur."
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
            "The scores may be optimistic, and the model cannot run live."
        )
    if protocol.offline_filter:
        cautions.append(
            f"The files show {protocol.offline_filter}. Applied offline, that uses later samples "
            "too, and can carry the response back into the window. If you have the unprocessed "
            "recordings, use those."
        )
    if protocol.reads_whole_wait:
        cautions.append(
            "data.window_s=wait reveals the length of the foreperiod, "
            "which can raise the plain correlations with no help from the brain."
        )
    if protocol.reads_non_eeg:
        cautions.append("The model also reads non-EEG inputs; the verdict holds them fixed.")
    return cautions


def _left_out(assessment: Assessment) -> str | None:
    count = int(assessment.metrics.get("test/left_out", 0))
    if not count:
        return None
    return f"Not scored: {counted(count, 'prediction')} for trials that these settings leave out."


def _candidate_confound(assessment: Assessment, scale: TimeScale) -> str | None:
    if scale.candidate is None:
        return None
    column, left = scale.candidate.column, scale.candidate.effect
    return (
        f"The column `{column}` goes with both the {assessment.protocol.input_in_words} and "
        f"{assessment.task.wording.outcome}. With it regressed out, r = {number(left.r)} "
        f"({p_in_words(left.p)}) is left. If it was set before the stimulus, "
        f"add `data.covariates=[{column}]`."
    )


def _slow_waves(scale: TimeScale) -> str | None:
    left = scale.without_slow_waves
    if left is scale.effect:
        return None
    return (
        "What an offline high-pass or detrending carries back is a slow wave. With each channel's "
        f"linear trend regressed out, r = {number(left.r)} ({p_in_words(left.p)}) is left. "
        "datamodule.slow_potentials=false keeps the trends from the model."
    )


def _too_good(scale: TimeScale) -> str | None:
    if scale.effect.r < _IMPLAUSIBLE_R:
        return None
    return (
        "This effect is far larger than those of real EEG before a stimulus, which seldom pass "
        "r = 0.2. Check that no feature was computed from the response, or from after the stimulus."
    )


def _no_index(scale: TimeScale) -> str | None:
    missing = [kind for kind in ("eye", "muscle") if kind not in scale.measured_artefacts]
    if not missing:
        return None
    return (
        f"These channels at this rate allow no index of {' or '.join(missing)} activity, "
        "so that is not ruled out."
    )


def _one_person(scale: TimeScale) -> str | None:
    """Where the effect fails the test across people, and one person gives most of it."""
    r = scale.effect.people["r"]
    if scale.effect.passes_both_tests or r.max() <= r.sum() - r.max():
        return None
    return f"One person, {r.idxmax()}, carries the effect, with r = {number(r.max())}."


def _from_levels(assessment: Assessment) -> str | None:
    """Where a good overall score comes mostly from telling people and recordings apart."""
    metrics = assessment.metrics
    if assessment.task.classes:
        overall = f"ROC AUC of {number(metrics['test/roc_auc'])}"
        overall_r = 2 * metrics["test/roc_auc"] - 1  # 0 at random and 1 at best, as for r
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


def _one_class_called(assessment: Assessment) -> str | None:
    if not assessment.task.classes:
        return None
    called = assessment.frame["predicted_class"].unique()
    if len(called) != 1:
        return None
    caution = (
        f"The model calls every trial {called[0]}, so its accuracy is only that class's share."
    )
    if assessment.protocol.balance == "none" and not assessment.task.has_binary_outcome:
        caution += " balance=weights gives the rare classes more weight."
    return caution


def _low_across_folds(assessment: Assessment) -> str | None:
    """Explains a negative score. The `mean` baseline's own score shows the bias of pooling."""
    if assessment.protocol.split != "subject":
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


def _few_subjects(assessment: Assessment) -> str | None:
    subject_count = len(assessment.subjects)
    if subject_count >= MIN_SUBJECTS_TO_DRAW:
        return None
    intervals = "intervals" if subject_count < MIN_PEOPLE else "intervals of the unadjusted scores"
    subjects = counted(subject_count, "test subject")
    caution = f"The {intervals} hold for the {subjects}, not for new people."
    setting = more_folds_setting(assessment)
    if setting and assessment.protocol.split == "subject":
        caution += f" {setting} cross-validates over all subjects."
    return caution
