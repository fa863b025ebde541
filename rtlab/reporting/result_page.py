"""The report of a trained or evaluated model."""

from collections.abc import Sequence

from rtlab.config.parse import flatten, plain
from rtlab.config.schema import RESULT_KEYS, Training
from rtlab.errors import counted
from rtlab.evaluation.assessment import Assessment
from rtlab.evaluation.verdict import Verdict, number, with_interval
from rtlab.reporting import result_figures as figures
from rtlab.reporting.data_figures import ocular_components, rt_distribution
from rtlab.reporting.page import Page, Section, Table
from rtlab.representations.dataset import Dataset
from rtlab.trials.trials import Trials

_SPLITS = {
    "subject": "tested on people it was not trained on",
    "chronological": "tested on each person's later trials",
    "pooled": "tested on a random draw of everyone's trials",
    "": "tested on other recordings",
}
_ORDER = (
    "r", "rmse_ms", "mae_ms", "nrmse", "accuracy", "balanced_accuracy", "precision", "recall", "f1", "roc_auc",
    "r_within", "r_partial", "p_value",
)  # fmt: skip


def score_table(result: Assessment, intervals: bool = True) -> Table:
    metrics = result.metrics

    def cell(key: str) -> str:
        if key not in metrics:
            return ""
        return (
            with_interval(metrics, key)
            if intervals or key.startswith("test")
            else number(metrics[key], key)
        )

    prefixes = ["test", *(f"baseline/{name}" for name in result.baselines)]
    rows = [
        [name, *(cell(f"{prefix}/{name}") for prefix in prefixes)]
        for name in _ORDER
        if f"test/{name}" in metrics
    ]
    return Table(["test", "model", *(f"{name} (no EEG)" for name in result.baselines)], rows)


def data_in_words(cohort: Trials) -> str:
    table = cohort.table
    kept = table[table["dropped"] == ""]
    window = "each trial's wait" if cohort.window_s == "wait" else f"{cohort.window_s:g} s"
    return (
        f"{counted(len(kept), 'trial')} of {counted(kept['subject'].nunique(), 'subject')} in "
        f"{counted(kept['recording'].nunique(), 'recording')}"
        + (f"; median RT {kept['rt_ms'].median():.0f} ms" if len(kept) else "")
        + f"; window {window}."
    )


def data_section(cohort: Trials) -> Section:
    counts = cohort.table["dropped"].value_counts()
    rows = [
        [f"dropped: {why}" if why else "kept", f"{n:,}", f"{n / counts.sum():.1%}"]
        for why, n in counts.items()
    ]
    drawn = (
        {"rt_distribution": rt_distribution(cohort.table)}
        if cohort.table["rt_ms"].notna().any()
        else {}
    )
    lowest, highest = cohort.data.rt_limits_ms
    text = [
        f"{data_in_words(cohort)} RT limits: {lowest:g} to {highest:g} ms. Subjects come from "
        f"{cohort.survey.subject_rule}."
    ]
    return Section(
        "The data", text + cohort.notes, drawn, [Table(["Stimuli", "Count", "Share"], rows)]
    )


def repeat_section(command: str, settings: Training) -> Section:
    values = flatten(plain(settings, RESULT_KEYS))
    rows = [
        [key, value]
        for key, value in values.items()
        if value is not None and not (settings.data.path and ".simulate." in key)
    ]
    return Section("Repeat this run", code=command, folded=Table(["Setting", "Value"], rows))


def _explanation(result: Assessment, settings: Training) -> list[str]:
    metrics = result.metrics
    text = [
        "In brackets: 95% bootstrap intervals. `r_within` takes each recording's mean out of prediction and RT. "
        "`r_partial` also takes out the wait, the time on task and the previous RT. `mean` always predicts the "
        "training mean or majority class; `history` uses the person's earlier RTs, the wait and the time on task."
    ]
    if "oracle/r_partial" in metrics:
        text.append(
            f"The simulator's hidden state itself has an `r_partial` of {number(metrics['oracle/r_partial'])}."
        )
    if "test/coverage" in metrics:
        lapse_ms, frame = settings.task.lapse_ms, result.frame
        text.append(
            f"The 90% prediction intervals cover {metrics['test/coverage']:.1%} of the test trials. The mean "
            f"chance given to a lapse (over {lapse_ms:g} ms) is {frame['p_lapse'].mean():.1%}, and "
            f"{(frame['rt_ms'] > lapse_ms).mean():.1%} were lapses. Trials past `data.rt_max_ms` "
            f"({settings.data.rt_limits_ms[1]:g} ms) are not counted, nor are those with no response."
        )
    return text


def result_page(
    result: Assessment,
    verdict: Verdict,
    dataset: Dataset,
    settings: Training,
    split: str,
    curves: Sequence[figures.Curves],
    command: str,
) -> Page:
    frame, classes = result.frame, result.task.classes
    if classes:
        outcome = Section(
            "Confusion matrix",
            figures={"confusion_matrix": figures.confusion_matrices(frame, classes)},
        )
    else:
        outcome = Section(
            "Predicted against actual",
            figures={"predicted_vs_actual": figures.predicted_against_actual(frame)},
        )
    shown = result.subjects.drop(columns=["mae_ms", "precision", "recall", "f1"], errors="ignore")
    sections = [
        Section(
            "Scores beside the baselines",
            _explanation(result, settings),
            tables=[score_table(result)],
        ),
        outcome,
        Section(
            "Each subject",
            figures={"subjects": figures.by_subject(result.subjects, result.yardstick)},
            folded=Table.of(shown),
        ),
    ]
    if any(curves):
        drawn = {"learning_curves": figures.learning_curves(curves)}
        sections.append(
            Section("Learning curves", ["A ring marks the epoch whose weights are kept."], drawn)
        )
    if removed := sum(len(own["patterns"]) for own in dataset.ocular.values()):
        text = (
            f"ICA removed {counted(removed, 'component')} from {counted(len(dataset.ocular), 'recording')}; up to "
            "24 are drawn."
        )
        sections.append(
            Section(
                "Ocular components",
                [text],
                {"ocular_components": ocular_components(dataset.ocular)},
            )
        )
    sections += [data_section(dataset.trials), repeat_section(command, settings)]
    folds = frame["fold"].nunique()
    subtitle = (
        f"{settings.datamodule.name} of {counted(len(dataset.recipe.channels), 'channel')}, {_SPLITS[split]}: "
        f"{counted(len(frame), 'trial')} of {counted(len(result.subjects), 'subject')}"
        + f", in {folds} folds"
        * (folds > 1)
    )
    return Page(
        settings.title, subtitle, sections, verdict, bool(result.metrics.get("data/simulated"))
    )
