"""Write and print the ranking of runs, for `compare` and for a sweep."""

from collections.abc import Sequence
from pathlib import Path

from rtlab.errors import counted
from rtlab.evaluation.comparison import Comparison
from rtlab.evaluation.many_verdicts import VERDICT_COLUMNS
from rtlab.reporting.page import Page, Section, write_page
from rtlab.reporting.result_figures import ranking
from rtlab.reporting.tables import Table, write_csv
from rtlab.runtime import console
from rtlab.runtime.files import write_text


def run_count(comparison: Comparison) -> int:
    """How many runs were compared. Those that differ only in their seed share a row."""
    return sum(len(group) for group in comparison.groups)


def write_comparison(
    comparison: Comparison, folder: Path, command: str, more_sections: Sequence[Section] = ()
) -> None:
    """Write comparison.csv, comparison.md and the report."""
    tables = _shown_tables(comparison)
    notes = "\n\n".join(comparison.notes)
    write_csv(comparison.table, folder / "comparison.csv")
    markdown = "\n".join(table.markdown() for table in tables)
    write_text(folder / "comparison.md", f"{markdown}\n{notes}\n")

    figures = {"comparison": ranking(comparison)}
    sections = [
        Section("Ranking", comparison.notes, figures, tables),
        *more_sections,
        Section("Repeat this", code=command),
    ]
    subtitle = counted(run_count(comparison), "run")
    simulated = bool(comparison.table["simulated"].any())
    write_page(Page("Comparison", subtitle, sections, simulated=simulated), folder)


def say_comparison(comparison: Comparison, folder: Path) -> None:
    """Print the ranking, its notes, and where the report is."""
    for table in _shown_tables(comparison):
        console.table([_narrow_heading(name) for name in table.header], table.rows)
    console.say("\n".join(comparison.notes))
    report = folder / "report.html"
    console.say(f"\nReport: {report} (comparison.csv and comparison.md are beside it)")


def _shown_tables(comparison: Comparison) -> list[Table]:
    """The scores and then the verdicts, without the columns that say nothing for these runs."""
    scores = comparison.table.drop(columns=["runs", *VERDICT_COLUMNS])
    constant = [name for name in ("same_trials", "simulated") if scores[name].nunique() == 1]
    scores = scores.drop(columns=constant)
    verdicts = comparison.table[["rank", "name", *VERDICT_COLUMNS]]
    return [Table.of(table.dropna(axis=1, how="all")) for table in (scores, verdicts)]


def _narrow_heading(name: str) -> str:
    """A column's name on several lines, so that the table fits a terminal."""
    name = name.removeprefix("baseline/")
    name = name.replace("p_vs_", "p vs\n").replace("_corrected", "\ncorrected")
    return name.replace("/", "\n")
