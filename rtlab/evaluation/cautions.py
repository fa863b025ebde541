"""What flatters a run's scores, or makes them easy to misread."""

from rtlab.errors import counted
from rtlab.evaluation.assessment import Assessment
from rtlab.evaluation.bootstrap import MIN_SUBJECTS_TO_DRAW
from rtlab.evaluation.protocol import Protocol
from rtlab.evaluation.wording import number

_ADVISED_FOLDS = 5
# A key press in fewer of the windows than this is not worth a caution.
_NOTABLE_PRESS_SHARE = 0.05
# A constant should score an ROC AUC of 0.5 and an r of 0. Under these it is clearly lower.
_LOW_ROC_AUC = 0.45
_LOW_R = -0.1


def protocol_cautions(protocol: Protocol, simulated: bool) -> list[str]:
    """What flatters a score, whatever the score is."""
    cautions = []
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
        _previous_press(assessment),
        _one_class_called(assessment, protocol),
        _low_across_folds(assessment, protocol),
        _few_subjects(assessment, protocol),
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
    if protocol.task == "extremes":
        cautions.append("task=extremes leaves out the medium trials, the hardest to call.")
    return cautions


def _choice_of_inputs(protocol: Protocol) -> list[str]:
    cautions = []
    if not protocol.is_causal:
        cautions.append(
            "preprocess=paper is not causal: it scales by the whole recording, "
            "which carries the response back into the input. "
            "The scores may be flattered, and the model cannot run live."
        )
    if protocol.reads_whole_wait:
        cautions.append(
            "data.window_s=wait gives the length of the wait away, "
            "which can raise r and r_within with no help from the brain."
        )
    if protocol.reads_non_eeg:
        cautions.append("The model also reads non-EEG inputs; r_partial holds them fixed.")
    return cautions


def _previous_press(assessment: Assessment) -> str | None:
    share = assessment.metrics.get("data/previous_press_share", 0)
    if share >= _NOTABLE_PRESS_SHARE:
        return (
            f"{share:.0%} of the windows hold the previous key press, which gives away the "
            "previous RT. r_partial allows for it; the other scores do not."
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
    if protocol.balance == "none":
        caution += " balance=weights gives the rare classes their turn."
    return caution


def _low_across_folds(assessment: Assessment, protocol: Protocol) -> str | None:
    """The `mean` baseline is constant within a fold, so its score shows the bias of pooling."""
    if protocol.split != "subject":
        return None
    if assessment.task.classes:
        label = "ROC AUC"
        constant_score = assessment.metrics["baseline/mean/roc_auc"]
        runs_low = constant_score < _LOW_ROC_AUC
    else:
        label = "r"
        constant_score = assessment.metrics["baseline/mean/r"]
        runs_low = constant_score < _LOW_R
    if not runs_low:
        return None
    return (
        f"Across folds, {label} runs low: leaving slow people out makes their model fast. "
        f"Even `mean` gets {number(constant_score)}. "
        "r_partial and each fold's own run are free of that."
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
