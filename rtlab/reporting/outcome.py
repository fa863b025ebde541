"""The scores and the verdict of a run, in its folder and on the terminal."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rtlab.analysis.description import describe
from rtlab.errors import counted
from rtlab.evaluation.scorer import Outcome, Scorer
from rtlab.evaluation.verdict import Verdict
from rtlab.reporting.effect_sections import steps_table
from rtlab.reporting.methods import write_up
from rtlab.reporting.page import Page, Section, write_page
from rtlab.reporting.result_figures import Curves
from rtlab.reporting.result_page import result_page, score_table
from rtlab.reporting.tables import write_csv
from rtlab.runtime import console
from rtlab.runtime.files import write_text

_HEADLINE_STYLES = {"yes": "bold green", "no": "bold", "unsure": "bold yellow"}


def write_outcome(
    scorer: Scorer,
    outcome: Outcome,
    folder: Path,
    curves: Sequence[Curves],
    command: str,
    cache_dir: Path,
) -> None:
    """Write predictions.csv, subjects.csv, any contrast.csv, methods.txt and the report.

    `curves` has an item a fold. This takes seconds, so `say_outcome` should come first.
    """
    _write_tables(outcome, folder)
    write_report(scorer, outcome, folder, curves, command, cache_dir)


def write_report(
    scorer: Scorer,
    outcome: Outcome,
    folder: Path,
    curves: Sequence[Curves],
    command: str,
    cache_dir: Path,
) -> None:
    """Write methods.txt, report.html and its figures."""
    assessment = outcome.assessment
    description = describe(scorer.dataset, assessment.frame, assessment.task, cache_dir)
    methods = write_up(assessment, description, scorer)
    write_text(folder / "methods.txt", str(methods))
    page = result_page(
        assessment,
        outcome.verdict,
        scorer.dataset,
        scorer.settings,
        description=description,
        methods=methods,
        curves=curves,
        command=command,
    )
    if scorer.is_external:
        page = _without_model(page, scorer, outcome, command)
    write_page(page, folder)


def write_short_outcome(scorer: Scorer, outcome: Outcome, folder: Path, full_report: str) -> None:
    """As `write_outcome`, for a sweep's job: without figures, and without describing the EEG.

    `full_report` is the command that gives those.
    """
    assessment = outcome.assessment
    _write_tables(outcome, folder)
    write_text(folder / "methods.txt", str(write_up(assessment, None, scorer)))
    sections = [
        Section("Scores beside the baselines", tables=[score_table(assessment)]),
        Section(
            "The full report", ["A sweep draws only its best job's figures."], code=full_report
        ),
    ]
    simulated = scorer.dataset.trials.simulated
    page = Page(scorer.settings.title, "A job of a sweep", sections, outcome.verdict, simulated)
    write_page(page, folder)


def _write_tables(outcome: Outcome, folder: Path) -> None:
    assessment = outcome.assessment
    write_csv(outcome.predictions, folder / "predictions.csv")
    write_csv(assessment.subjects, folder / "subjects.csv")
    if assessment.contrast:
        write_csv(assessment.contrast.levels, folder / "contrast.csv")


def _without_model(page: Page, scorer: Scorer, outcome: Outcome, command: str) -> Page:
    """The settings name a model, but it is not the one that made these predictions."""
    title = "Nested cross-validation" if scorer.is_nested else "Predictions made elsewhere"
    trials = counted(len(outcome.predictions), "trial")
    subjects = counted(len(outcome.assessment.subjects), "subject")
    sections = [section for section in page.sections if section.code != command]
    sections.append(Section("Repeat this run", code=command))
    return replace(page, title=title, subtitle=f"{trials} of {subjects}", sections=sections)


def say_outcome(outcome: Outcome) -> None:
    """Print the scores, the stepwise confound adjustment and the verdict."""
    scores = score_table(outcome.assessment, intervals=False)
    console.table(scores.header, scores.rows)
    steps = steps_table(outcome.assessment.steps)
    console.table(steps.header, steps.rows)
    say_verdict(outcome.verdict)
    if outcome.assessment.contrast:
        console.say(str(outcome.assessment.contrast), "bold")


def say_report(folder: Path) -> None:
    """Print where the report is."""
    console.say(f"\nReport: {folder / 'report.html'}")


def say_verdict(verdict: Verdict) -> None:
    """Print the headline in the colour of its tone, then the findings and the cautions."""
    console.say(verdict.headline, _HEADLINE_STYLES[verdict.tone])
    for finding in verdict.findings:
        console.say(finding)
    for caution in verdict.cautions:
        console.say(f"Caution: {caution}", "yellow")
