"""The scores and the verdict of a run, in its folder and on the terminal."""

from collections.abc import Sequence
from pathlib import Path

from rtlab import console
from rtlab.commands.steps.folder import RunFolder
from rtlab.evaluation.scorer import Outcome, Scorer
from rtlab.evaluation.verdict import Verdict
from rtlab.reporting.ladder import ladder_table
from rtlab.reporting.page import write_page
from rtlab.reporting.result_figures import Curves
from rtlab.reporting.result_page import result_page, score_table
from rtlab.reporting.tables import write_csv

_HEADLINE_STYLES = {"yes": "bold green", "no": "bold", "unsure": "bold yellow"}


def write_outcome(
    scorer: Scorer, outcome: Outcome, folder: Path, curves: Sequence[Curves], command: str
) -> None:
    """Write predictions.csv, subjects.csv and the report. `curves` has an item a fold."""
    write_csv(outcome.predictions, folder / "predictions.csv")
    write_csv(outcome.assessment.subjects, folder / "subjects.csv")
    page = result_page(
        outcome.assessment,
        outcome.verdict,
        scorer.dataset,
        scorer.settings,
        split=scorer.split,
        curves=curves,
        command=command,
    )
    write_page(page, folder)


def say_outcome(outcome: Outcome, folder: RunFolder) -> None:
    """Print the scores, the ladder, the verdict, and where the report is."""
    scores = score_table(outcome.assessment, intervals=False)
    console.table(scores.header, scores.rows)
    ladder = ladder_table(outcome.assessment.ladder)
    console.table(ladder.header, ladder.rows)
    say_verdict(outcome.verdict)
    console.say(f"\nReport: {folder.path / 'report.html'}")


def say_verdict(verdict: Verdict) -> None:
    """Print the headline in the colour of its tone, then the findings and the cautions."""
    console.say(verdict.headline, _HEADLINE_STYLES[verdict.tone])
    for finding in verdict.findings:
        console.say(finding)
    for caution in verdict.cautions:
        console.say(f"Caution: {caution}", "yellow")
