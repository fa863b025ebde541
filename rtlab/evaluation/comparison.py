"""Many runs as one ranked table, and over several datasets as models by datasets."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rtlab.config.metric_names import is_lower_better
from rtlab.errors import UserError, did_you_mean, listing
from rtlab.evaluation.holm import holm
from rtlab.evaluation.many_verdicts import (
    VERDICT_COLUMNS,
    VERSION_METRIC,
    corrected_verdicts,
    verdict_notes,
)
from rtlab.evaluation.paired_tests import MIN_PAIRED_SUBJECTS, PairedTest, combined_p, paired_test
from rtlab.evaluation.run_names import dataset_names, distinguishing_names, varying_keys

# Each has a column of means over the seeds in comparison.csv, and a test score one of SDs too.
_SHOWN_METRICS = [
    "test/r_partial",
    "test/r",
    "test/rmse_ms",
    "baseline/history/rmse_ms",
    "baseline/mean/rmse_ms",
    "test/accuracy",
    "baseline/mean/accuracy",
    "test/balanced_accuracy",
    "test/roc_auc",
    "baseline/history/roc_auc",
]
COST_METRICS = ["model/parameters", "fit/seconds"]
# Settings of these groups describe a dataset, and no model, if they vary only between datasets.
_DATASET_GROUPS = ("data.", "split.", "task.lapse_", "task.threshold")


@dataclass(frozen=True)
class ScoredRun:
    """What a comparison needs of a finished run.

    Attributes
    ----------
    settings
        Flat, with keys such as `model.name` and `seed`.
    metrics
        As in metrics.json.
    subjects
        A row a test subject, as in subjects.csv.
    trials
        A digest of the test trials: the same for runs that were tested on the same ones.
    label
        How the user can find the run.
    cautions
        What makes its scores optimistic.
    """

    settings: dict[str, Any]
    metrics: dict[str, float]
    subjects: pd.DataFrame
    trials: str
    label: str
    cautions: Sequence[str] = ()

    @property
    def statistics_version(self) -> int:
        """Runs of different versions define r_partial, its p values and the verdict differently."""
        return int(self.metrics.get(VERSION_METRIC, 1))


Seeds = list[ScoredRun]  # runs that differ only in their seed


@dataclass(frozen=True)
class Comparison:
    """Runs in order of merit.

    Attributes
    ----------
    table
        A row for each set of settings, as in comparison.csv: dataset by dataset, the best first.
    groups
        The runs of each row, one a seed.
    metric
        The `val/` metric that they are ranked on.
    notes
        How to read the tables, and the runs' cautions.
    by_dataset
        With several datasets, a row for each model and dataset, as in datasets.csv. The best
        model comes first.
    """

    table: pd.DataFrame
    groups: list[Seeds]
    metric: str
    notes: list[str]
    by_dataset: pd.DataFrame | None = None

    @property
    def best(self) -> str:
        """The name of the settings that rank first, over all datasets."""
        ranked = self.table if self.by_dataset is None else self.by_dataset
        return ranked["name"].iloc[0]


def compare_runs(runs: list[ScoredRun], metric: str) -> Comparison:
    """Rank runs on a validation metric within each dataset, averaging over their seeds.

    The ranking never looks at a test score. The verdicts are corrected for the number of rows.
    """
    _check_metric(metric, runs)
    groups, datasets = _group_seeds(runs)
    table = pd.DataFrame([_averages(group, metric) for group in groups])
    table.insert(0, "name", _model_names(groups, datasets))
    table["dataset"] = datasets

    table = table.sort_values(metric, ascending=_is_lower_better(metric, runs), kind="stable")
    table = table.sort_values("dataset", kind="stable")
    groups = [groups[index] for index in table.index]
    table = table.reset_index(drop=True)
    table.insert(0, "rank", table.groupby("dataset").cumcount() + 1)

    firsts = [groups[row] for row in table.index - table["rank"] + 1]  # of each row's dataset
    pairs = list(zip(firsts, groups, strict=True))
    table["p_vs_first"] = [_test(first, group, metric).p for first, group in pairs]
    table["p_vs_first"] = _holm_within_datasets(table, "p_vs_first")
    table["same_trials"] = [_test_sets(group) == _test_sets(first) for first, group in pairs]
    table["simulated"] = [any(run.metrics.get("data/simulated") for run in g) for g in groups]
    table["statistics"] = [group[0].statistics_version for group in groups]
    table["runs"] = [" ".join(run.label for run in group) for group in groups]
    table = table.join(corrected_verdicts([[run.metrics for run in group] for group in groups]))

    by_dataset = _models_by_datasets(table, groups, metric) if len(set(datasets)) > 1 else None
    named = table if by_dataset is None else table.assign(rank=_ranks_with_datasets(table))
    notes = _notes(named, groups, metric) + verdict_notes(named) + _cautions(named, groups)
    return Comparison(table, groups, metric, notes, by_dataset)


def on_test_trials(metric: str) -> str:
    """The test score of the same name as a `val/` metric."""
    return f"test/{metric.removeprefix('val/')}"


def _check_metric(metric: str, runs: list[ScoredRun]) -> None:
    all_keys = {key for run in runs for key in run.metrics}
    allowed = {key for key in all_keys if key.startswith("val/")}
    if metric not in allowed:
        choices = ", ".join(sorted(allowed))
        hint = did_you_mean(metric, allowed)
        raise UserError(f"metric={metric}: runs are ranked on one of {choices}.{hint}")


def _is_lower_better(metric: str, runs: list[ScoredRun]) -> bool:
    """A user's metric has its direction in the settings of its runs."""
    name = metric.removeprefix("val/")
    prefix = f"metrics.{name}."
    options = {
        key.removeprefix(prefix): value
        for run in runs
        for key, value in run.settings.items()
        if key.startswith(prefix)
    }
    return is_lower_better(metric, {name: options} if options else {})


def _shared_settings(run: ScoredRun) -> dict[str, Any]:
    """The settings but the seed, as JSON holds them, so that a tuple and a list read the same."""
    settings = {key: value for key, value in run.settings.items() if key != "seed"}
    settings["statistics"] = run.statistics_version
    return json.loads(json.dumps(settings, sort_keys=True))


def _group_seeds(runs: list[ScoredRun]) -> tuple[list[Seeds], list[str]]:
    """The groups, and the dataset of each. Of two runs with one seed, the later one counts."""
    datasets = dataset_names([run.settings for run in runs], [run.trials for run in runs])
    by_settings: dict[tuple[str, str], dict[int, ScoredRun]] = {}
    for run, dataset in zip(runs, datasets, strict=True):
        by_seed = by_settings.setdefault((dataset, json.dumps(_shared_settings(run))), {})
        by_seed[run.settings["seed"]] = run
    groups = [list(by_seed.values()) for by_seed in by_settings.values()]
    return groups, [dataset for dataset, _ in by_settings]


def _model_names(groups: list[Seeds], datasets: list[str]) -> list[str]:
    """A model has the same name in every dataset, though their markers and limits differ."""
    rows = [_shared_settings(group[0]) for group in groups]
    varying_within: set[str] = set()
    for dataset in set(datasets):
        own_rows = [row for row, name in zip(rows, datasets, strict=True) if name == dataset]
        varying_within |= varying_keys(own_rows)

    def describes_model(key: str) -> bool:
        return key in varying_within or not key.startswith(_DATASET_GROUPS)

    return distinguishing_names(
        [{key: value for key, value in row.items() if describes_model(key)} for row in rows]
    )


def _averages(group: Seeds, metric: str) -> dict[str, float]:
    """The means over a group's seeds, and the SDs of the ranking metric and the test scores."""
    shown = list(dict.fromkeys([on_test_trials(metric), *_SHOWN_METRICS, *COST_METRICS]))
    by_seed = pd.DataFrame([run.metrics for run in group], dtype=float)
    by_seed = by_seed.reindex(columns=[metric, *shown])
    row = {"seeds": len(group), metric: by_seed[metric].mean(), "sd": by_seed[metric].std()}
    for key in shown:
        if key in VERDICT_COLUMNS:
            continue
        row[key] = by_seed[key].mean()
        if key.startswith("test/"):
            row[f"{key}_sd"] = by_seed[key].std()
    return row


def _test_sets(group: Seeds) -> set[str]:
    return {run.trials for run in group}


def _test(first: Seeds | None, other: Seeds, metric: str) -> PairedTest:
    """On each test subject's value of the metric, averaged over the seeds."""
    if first is None or first is other:
        return PairedTest()
    if first[0].statistics_version != other[0].statistics_version:
        return PairedTest()
    column = metric.removeprefix("val/")
    scores = []
    for group in (first, other):
        subjects = pd.concat([run.subjects for run in group]).reindex(columns=["subject", column])
        scores.append(subjects.groupby("subject")[column].mean())
    return paired_test(*scores)


def _holm_within_datasets(table: pd.DataFrame, column: str) -> pd.Series:
    return table.groupby("dataset")[column].transform(lambda p_values: holm(p_values.to_numpy()))


def _models_by_datasets(table: pd.DataFrame, groups: list[Seeds], metric: str) -> pd.DataFrame:
    """Order the models by their mean rank on validation, and test each against the first.

    A model that lacks a dataset comes after those that have all.
    """
    ranks = table.groupby("name", sort=False)["rank"].agg(datasets="size", mean_rank="mean")
    ranks = ranks.sort_values(["datasets", "mean_rank"], ascending=[False, True], kind="stable")
    best_rows = table[table["name"] == ranks.index[0]]
    best = {dataset: groups[row] for row, dataset in best_rows["dataset"].items()}
    tests = pd.Series(
        [_test(best.get(name), groups[row], metric) for row, name in table["dataset"].items()]
    )

    score = on_test_trials(metric)
    cells = table.reindex(columns=["name", "dataset", "seeds", metric, score, f"{score}_sd"])
    cells["p_vs_best"] = [test.p for test in tests]
    cells["p_vs_best"] = _holm_within_datasets(cells, "p_vs_best")
    combined = [combined_p(tests[table["name"] == name].tolist()) for name in ranks.index]
    models = ranks[["mean_rank"]].assign(p_combined=holm(np.array(combined)))
    return models.reset_index().merge(cells, on="name")[[*cells.columns, *models.columns]]


def _ranks_with_datasets(table: pd.DataFrame) -> pd.Series:
    """How the notes name a row where each dataset has its own ranks."""
    return table["rank"].astype(str) + " in " + table["dataset"]


def _notes(table: pd.DataFrame, groups: list[Seeds], metric: str) -> list[str]:
    notes = []
    if table["simulated"].all():
        notes.append("Simulated data.")
    elif table["simulated"].any():
        notes.append("Simulated data, in the rows so marked.")

    notes.append(
        f"Ranked on {metric}. Scores are means ± SD over seeds. p_vs_first is a paired t-test on "
        f"each test subject's {metric.removeprefix('val/')}, with Holm's correction; "
        f"it needs {MIN_PAIRED_SUBJECTS} subjects in common."
    )
    if table["dataset"].nunique() > 1:
        notes.append(
            "Ranks and tests are within a dataset. Over the datasets, models are ordered by their "
            "mean rank, and each is tested against the best. p_combined joins those tests by "
            "Stouffer's method, which takes the datasets to hold different people."
        )

    first = groups[0]
    has_several_splits = len(first) > 1 or first[0].settings.get("split.folds", 1) != 1
    if len(groups) > table["dataset"].nunique() and has_several_splits:
        notes.append(
            "One fold's or seed's validation trials are another's test trials, so the test scores "
            "of the first row have an optimistic bias. Confirm it on other recordings with "
            "`rtlab evaluate`, or report the score that `search.nested=true` gives over folds."
        )

    if not table["same_trials"].all():
        ranks = table.loc[~table["same_trials"], "rank"]
        notes.append(
            f"Not scored on the same trials as the first row: {', '.join(map(str, ranks))} "
            "(by rank). Their differences may come from the trials."
        )
    is_earlier = table["statistics"] < table["statistics"].max()
    if is_earlier.any():
        notes.append(
            f"Rank {listing(table.loc[is_earlier, 'rank'])}: an earlier rtlab scored these, with "
            "other definitions of r_partial, the p values and the verdict. Those cannot be "
            "compared with the other rows'. Train them again."
        )
    return notes


def _cautions(table: pd.DataFrame, groups: list[Seeds]) -> list[str]:
    """Each of the runs' cautions once, with the ranks that it is for unless it is for all."""
    ranks_by_text: dict[str, list[object]] = {}
    for rank, group in zip(table["rank"], groups, strict=True):
        for text in group[0].cautions:
            ranks_by_text.setdefault(text, []).append(rank)

    cautions = []
    for text, ranks in ranks_by_text.items():
        if len(ranks) < len(groups):
            cautions.append(f"Caution for rank {listing(ranks)}: {text}")
        else:
            cautions.append(f"Caution: {text}")
    return cautions
