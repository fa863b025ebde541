"""Write and print the ranking of runs, for `compare` and for a sweep."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from rtlab.errors import counted
from rtlab.evaluation.comparison import COST_METRICS, Comparison, on_test_trials
from rtlab.evaluation.many_verdicts import VERDICT_COLUMNS
from rtlab.evaluation.wording import p_in_words
from rtlab.reporting.latex import latex_document
from rtlab.reporting.page import Page, Section, write_page
from rtlab.reporting.result_figures import ranking
from rtlab.reporting.tables import Table, write_csv
from rtlab.runtime import console
from rtlab.runtime.files import write_text

# These columns are shown only if they differ between rows.
_MARKS = ("dataset", "same_trials", "simulated", "statistics")
_NO_VALUE = "n/a"


def run_count(comparison: Comparison) -> int:
    """How many runs were compared. Those that differ only in their seed share a row."""
    return sum(len(group) for group in comparison.groups)


def write_comparison(
    comparison: Comparison, folder: Path, command: str, more_sections: Sequence[Section] = ()
) -> None:
    """Write comparison.csv, .md and .tex, the report, and with several datasets datasets.csv."""
    write_csv(comparison.table, folder / "comparison.csv")
    if comparison.by_dataset is not None:
        write_csv(comparison.by_dataset, folder / "datasets.csv")

    tables = _shown_tables(comparison)
    markdown = "\n".join(table.markdown() for table in tables.values())
    notes = "\n\n".join(comparison.notes)
    write_text(folder / "comparison.md", f"{markdown}\n{notes}\n")

    simulated = bool(comparison.table["simulated"].any())
    warning = " Simulated data." if simulated else ""
    captioned = {caption + warning: _narrow(table) for caption, table in tables.items()}
    write_text(folder / "comparison.tex", latex_document(captioned))

    figures = {"comparison": ranking(comparison)}
    sections = [
        Section("Ranking", comparison.notes, figures, list(tables.values())),
        *more_sections,
        Section("Repeat this", code=command),
    ]
    subtitle = counted(run_count(comparison), "run")
    write_page(Page("Comparison", subtitle, sections, simulated=simulated), folder)


def say_comparison(comparison: Comparison, folder: Path) -> None:
    """Print the ranking, its notes, and where the report is."""
    for table in map(_narrow, _shown_tables(comparison).values()):
        console.table(table.header, table.rows)
    console.say("\n".join(comparison.notes))
    console.say(f"\nReport: {folder / 'report.html'} (comparison.csv, .md and .tex are beside it)")


def _shown_tables(comparison: Comparison) -> dict[str, Table]:
    """By their captions, and without the columns that say nothing for these runs."""
    table, metric = comparison.table, comparison.metric
    marks = [name for name in _MARKS if table[name].nunique() > 1]
    row_names = [*[name for name in marks if name == "dataset"], "rank", "name"]

    scores = table[[*row_names, "seeds"]].copy()
    scores[metric] = _means_with_sd(table, metric, "sd")
    for key in table.columns.difference(VERDICT_COLUMNS, sort=False):
        if key.startswith(("test/", "baseline/", *COST_METRICS)) and not key.endswith("_sd"):
            scores[key] = _means_with_sd(table, key, f"{key}_sd")
    scores = scores.join(table[["p_vs_first", *[name for name in marks if name != "dataset"]]])

    frames = {
        f"Scores as mean ± SD over seeds, ranked on {metric}.": scores,
        "Verdicts, corrected for the number of rows.": table[[*row_names, *VERDICT_COLUMNS]],
    }
    if comparison.by_dataset is not None:
        caption = (
            f"{on_test_trials(metric)} of each model on each dataset, as mean ± SD over seeds. "
            "In brackets is the p value of a paired t-test against the first row, and the last "
            "column combines those by Stouffer's method. All have Holm's correction."
        )
        frames[caption] = _models_by_datasets(comparison.by_dataset, on_test_trials(metric))
    return {text: Table.of(frame.dropna(axis=1, how="all")) for text, frame in frames.items()}


def _models_by_datasets(cells: pd.DataFrame, score: str) -> pd.DataFrame:
    """A row a model and a column a dataset."""
    texts = _means_with_sd(cells, score, f"{score}_sd").fillna(_NO_VALUE)
    texts += [f" ({p_in_words(p)})" if math.isfinite(p) else "" for p in cells["p_vs_best"]]
    # A heading with a space is shown as it is, and no other column has such a one.
    headings = "on " + cells["dataset"]
    grid = texts.set_axis(pd.MultiIndex.from_arrays([cells["name"], headings])).unstack()
    models = cells.drop_duplicates("name").set_index("name")
    grid = grid.reindex(models.index).fillna(_NO_VALUE)
    return grid.join(models[["mean_rank", "p_combined"]]).reset_index()


def _means_with_sd(table: pd.DataFrame, key: str, sd_key: str) -> pd.Series:
    """Such as "0.123 ± 0.010", or the mean alone for one seed. All missing if no row has one."""

    def text(row: Mapping[Any, Any]) -> str:
        sd = row.get(sd_key, math.nan)
        values = [row[key], sd] if math.isfinite(sd) else [row[key]]
        return " ± ".join(_number(value, key) for value in values)

    texts = pd.Series([text(row) for row in table.to_dict("records")], table.index)
    return texts if table[key].notna().any() else texts.mask(table[key].isna())


def _number(value: float, key: str) -> str:
    """Real correlations are small and models differ little, so they get three decimals."""
    if not math.isfinite(value):
        return _NO_VALUE
    if key == "model/parameters":
        return f"{value:,.0f}"
    if key.endswith(("_ms", "/seconds")):
        return f"{value:.1f}"
    return f"{round(value, 3) + 0:.3f}"  # adding 0 turns -0.0 into 0.0


def _narrow(table: Table) -> Table:
    """With each heading on several lines, so that the table fits a terminal or a page."""
    header = [name.removeprefix("baseline/") for name in table.header]
    header = [name if " " in name else name.replace("/", "\n") for name in header]
    header = [re.sub(r"^p_vs_", "p vs\n", name) for name in header]
    header = [re.sub(r"_(corrected|combined|rank)$", r"\n\1", name) for name in header]
    return Table(header, table.rows)
