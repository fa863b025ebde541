"""Read finished runs, and write and print their ranking, for `compare` and for a sweep."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import yaml

from rtlab.cli.commands.steps.folder import RunFolder, read_metrics
from rtlab.config.parse import build, flatten
from rtlab.config.schema import RESULT_KEYS, Settings
from rtlab.errors import UserError, counted
from rtlab.evaluation.cautions import protocol_cautions
from rtlab.evaluation.comparison import Comparison, ScoredRun
from rtlab.evaluation.many_verdicts import VERDICT_COLUMNS
from rtlab.evaluation.protocol import Protocol
from rtlab.reporting.page import Page, Section, write_page
from rtlab.reporting.result_figures import ranking
from rtlab.reporting.tables import Table, write_csv
from rtlab.runtime import console
from rtlab.runtime.files import digest, write_text

# What `read_run` reads.
SCORED_FILES = ("config.yaml", "metrics.json", "subjects.csv", "predictions.csv")


def read_run(folder: Path, label: str) -> ScoredRun:
    """What a comparison needs of a training run's folder. `label` is its id or its path."""
    try:
        config = yaml.safe_load((folder / "config.yaml").read_bytes())
        metrics = read_metrics(folder)
        subjects = pd.read_csv(folder / "subjects.csv", converters={"subject": str})
        test_trials = _digest_of_test_trials(folder)
    except (OSError, ValueError, yaml.YAMLError) as error:
        raise UserError(f"{folder} is not the whole folder of a training run: {error}") from None
    values = {key: config[key] for key in RESULT_KEYS if key in config}
    settings = build(Settings, values)
    protocol = Protocol.of(settings, settings.split.name)
    cautions = protocol_cautions(protocol, simulated=False)
    return ScoredRun(flatten(values), metrics, subjects, test_trials, label, cautions)


def _digest_of_test_trials(folder: Path) -> str:
    """The same for runs that were tested on the same trials."""
    trials = pd.read_csv(
        folder / "predictions.csv",
        usecols=["recording", "trial", "rt_ms"],
        dtype=str,
        na_filter=False,
    )
    return digest(trials.to_numpy().tolist())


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


def say_comparison(comparison: Comparison, folder: RunFolder) -> None:
    """Print the ranking, its notes, and where the report is."""
    for table in _shown_tables(comparison):
        console.table([_narrow_heading(name) for name in table.header], table.rows)
    console.say("\n".join(comparison.notes))
    report = folder.path / "report.html"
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
