"""The report of a trained or evaluated model."""

import math
from collections.abc import Sequence

from rtlab.analysis.description import Description
from rtlab.config.schema import Training
from rtlab.datamodules.named_test import named_test_in_words
from rtlab.errors import counted
from rtlab.evaluation.assessment import Assessment
from rtlab.evaluation.protocol import UNKNOWN_SPLIT
from rtlab.evaluation.verdict import Verdict
from rtlab.evaluation.wording import number, with_interval
from rtlab.reporting.calibration_figure import calibration_figure
from rtlab.reporting.contrast_section import contrast_section
from rtlab.reporting.description_sections import description_sections
from rtlab.reporting.effect_sections import quintile_section, steps_section
from rtlab.reporting.labels import label
from rtlab.reporting.lapses import lapse_section
from rtlab.reporting.methods import Methods
from rtlab.reporting.ocular import ocular_section
from rtlab.reporting.page import Page, Section
from rtlab.reporting.result_figures import Curves, learning_curves
from rtlab.reporting.score_figures import by_subject, confusion_matrices, predicted_against_actual
from rtlab.reporting.sections import data_section, repeat_section
from rtlab.reporting.signal_quality import quality_sections
from rtlab.reporting.stimulus_average import average_sections
from rtlab.reporting.tables import Table
from rtlab.representations.dataset import Dataset

_SPLIT_IN_WORDS = {
    "subject": "tested on people it was not trained on",
    "chronological": "tested on each person's later trials",
    "pooled": "tested on a random draw of everyone's trials",
    "": "tested on other recordings",
    UNKNOWN_SPLIT: "predictions that were made elsewhere",
}
# The rows of the score table, in order. A run has only those of its task.
_SCORES = (
    "r",
    "rmse_ms",
    "mae_ms",
    "nrmse",
    "accuracy",
    "balanced_accuracy",
    "precision",
    "recall",
    "f1",
    "false_alarms_per_hour",
    "brier",
    "roc_auc",
    "r_within",
    "r_partial",
    "p_value",
    "r_clean",
    "p_clean",
    "p_people",
    "r_state",
    "p_state",
)
# Left out of the table of subjects, so that it fits the page.
_MINOR_SCORES = ["mae_ms", "precision", "recall", "f1"]
_SCORES_IN_WORDS = (
    "In brackets: 95% intervals. The three partial correlations are of ranks, and are means over "
    "people. The baselines use no EEG: the training mean (for classes, the commonest) is the same "
    "for every trial of a fold, and the one from earlier trials also knows the start marker, the "
    "foreperiod and the time on task."
)
_BASELINE_LABELS = {
    "mean": "Training mean",
    "subject_mean": "Each person's mean",
    "history": "From earlier trials",
}


def result_page(
    assessment: Assessment,
    verdict: Verdict,
    dataset: Dataset,
    settings: Training,
    *,
    description: Description | None,
    methods: Methods,
    curves: Sequence[Curves],
    command: str,
) -> Page:
    """Everything about one run, from its scores to the command that repeats it.

    `curves` has each fold's learning curves, which are empty for a model without epochs.
    """
    sections = [contrast_section(assessment.contrast)] if assessment.contrast else []
    sections += [
        steps_section(assessment.steps, assessment.task.wording.outcome),
        quintile_section(assessment),
        *description_sections(description, assessment, dataset.recipe),
        _scores_section(assessment, settings),
    ]
    if assessment.task.has_binary_outcome:
        sections.append(lapse_section(assessment))
    sections += [_predictions_section(assessment), _subjects_section(assessment)]
    if any(curves):
        sections.append(_learning_section(curves))
    ocular = ocular_section(dataset.cleaning)
    if ocular is not None:
        sections.append(ocular)
    sections += average_sections(dataset.timing)
    sections += [data_section(dataset.trials), *quality_sections(dataset)]
    sections.append(_methods_section(methods))
    sections.append(repeat_section(command, settings))

    unit = dataset.recipe.representation.input_noun
    channel_count = counted(len(dataset.recipe.channels), unit)
    model_input = f"{settings.datamodule.name} of {channel_count}"
    subtitle = f"{model_input}, {_test_in_words(assessment, dataset)}"
    simulated = bool(assessment.metrics.get("data/simulated"))
    return Page(settings.title, subtitle, sections, verdict, simulated)


def score_table(assessment: Assessment, intervals: bool = True) -> Table:
    """A row a test score, with a column for the model and one for each baseline.

    The model's scores always have their 95% intervals; the baselines' only with `intervals`.
    """
    metrics = assessment.metrics
    header = ["test", "model"]
    header += [f"{baseline} (no EEG)" for baseline in assessment.baselines]

    rows = []
    for score in _SCORES:
        if f"test/{score}" not in metrics:
            continue
        row = [score, with_interval(metrics, f"test/{score}")]
        for baseline in assessment.baselines:
            key = f"baseline/{baseline}/{score}"
            if key not in metrics:
                row.append("")
            elif intervals:
                row.append(with_interval(metrics, key))
            else:
                row.append(number(metrics[key], key))
        rows.append(row)
    return Table(header, rows)


def _test_in_words(assessment: Assessment, dataset: Dataset) -> str:
    split, rules = assessment.protocol.split, assessment.protocol.test_rules
    if rules:
        test_rows = assessment.frame.index.to_numpy()
        return f"tested on {named_test_in_words(rules, dataset.trials, test_rows)}"
    trial_count = counted(len(assessment.frame), "trial")
    subject_count = counted(len(assessment.subjects), "subject")
    text = f"{_SPLIT_IN_WORDS[split]}: {trial_count} of {subject_count}"
    folds = assessment.frame["fold"].nunique()
    if folds > 1:
        text += f", in {folds} folds"
    return text


def _scores_section(assessment: Assessment, settings: Training) -> Section:
    metrics = assessment.metrics
    caption = [_SCORES_IN_WORDS]
    if "oracle/r_partial" in metrics:
        oracle_r = number(metrics["oracle/r_partial"])
        caption.append(f"The simulator's hidden state has a partial correlation of {oracle_r}.")
    if "test/coverage" in metrics and "p_lapse" in assessment.frame:
        _, rt_max_ms = settings.data.rt_limits_ms
        caption.append(_calibration_in_words(assessment, settings.task.lapse_ms, rt_max_ms))
    header = ["On the test trials", "Model"]
    header += [_BASELINE_LABELS[baseline] for baseline in assessment.baselines]
    rows = []
    for key, *cells in score_table(assessment).rows:
        if not math.isnan(metrics[f"test/{key}"]):
            rows.append([label(str(key)), *cells])
    return Section("Scores beside the baselines", tables=[Table(header, rows)], caption=caption)


def _calibration_in_words(assessment: Assessment, lapse_ms: float, rt_max_ms: float) -> str:
    """Whether a regression's intervals and probabilities of a lapse came true."""
    coverage = assessment.metrics["test/coverage"]
    predicted_share = assessment.frame["p_lapse"].mean()
    actual_share = (assessment.frame["rt_ms"] > lapse_ms).mean()
    return (
        f"The 90% prediction intervals cover {coverage:.1%} of the test trials"
        f"{_coverage_of_people(assessment)}. "
        f"The predicted probability of a lapse (over {lapse_ms:g} ms) averaged "
        f"{predicted_share:.1%}, and {actual_share:.1%} were lapses. "
        f"Trials past `data.rt_max_ms` ({rt_max_ms:g} ms) are not counted, "
        "nor are those with no response."
    )


def _coverage_of_people(assessment: Assessment) -> str:
    if len(assessment.subjects) == 1:
        return ""
    lowest = assessment.metrics["test/coverage_min"]
    highest = assessment.metrics["test/coverage_max"]
    return f", and from {lowest:.0%} to {highest:.0%} of a single person's"


def _predictions_section(assessment: Assessment) -> Section:
    classes = assessment.task.classes
    if classes:
        figure = confusion_matrices(assessment.frame, classes)
        return Section("Confusion matrix", figures={"confusion_matrix": figure})
    frame = assessment.frame
    figures = {"predicted_vs_actual": predicted_against_actual(frame)}
    if "p_lapse" in frame:
        is_lapse = (frame["rt_ms"] > assessment.task.lapse_ms).to_numpy()
        figures["lapse_calibration"] = calibration_figure(frame["p_lapse"].to_numpy(), is_lapse)
    return Section("Predicted against actual", figures=figures)


def _subjects_section(assessment: Assessment) -> Section:
    figure = by_subject(assessment.subjects, assessment.task.baseline_metric)
    main_scores = assessment.subjects.drop(columns=_MINOR_SCORES, errors="ignore")
    return Section("Each subject", figures={"subjects": figure}, folded=Table.of(main_scores))


def _methods_section(methods: Methods) -> Section:
    note = "Written from this run's settings and counts, and saved as `methods.txt` for editing."
    return Section("Methods", methods.paragraphs, caption=[*methods.references, note])


def _learning_section(curves: Sequence[Curves]) -> Section:
    text = "A ring marks the epoch whose weights are kept."
    return Section("Learning curves", [text], {"learning_curves": learning_curves(curves)})
