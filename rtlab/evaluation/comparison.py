"""Many runs as one ranked table."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rtlab.config.metric_names import LOWER_IS_BETTER
from rtlab.errors import UserError, did_you_mean, listing
from rtlab.evaluation.holm import holm
from rtlab.evaluation.many_verdicts import corrected_verdicts, verdict_notes
from rtlab.evaluation.run_names import distinguishing_names

_MIN_PAIRED_SUBJECTS = 3
# Against a division by zero, where all subjects differ by the same amount.
_LEAST_STANDARD_ERROR = 1e-12
_SHOWN_METRICS = [
    "test/r_partial",
    "test/r",
    "test/rmse_ms",
    "baseline/history/rmse_ms",
    "baseline/mean/rmse_ms",
    "test/accuracy",
    "baseline/mean/accuracy",
    "test/roc_auc",
    "baseline/history/roc_auc",
]


@dataclass(frozen=True)
class ScoredRun:
    """What a comparison needs of a finished run.

    Attributes:
        settings: Flat, with keys such as `model.name` and `seed`.
        metrics: As in metrics.json.
        subjects: A row a test subject, as in subjects.csv.
        trials: A digest of the test trials: the same for runs that were tested on the same ones.
        label: How the user can find the run.
        cautions: What flatters its scores.
    """

    settings: dict[str, Any]
    metrics: dict[str, float]
    subjects: pd.DataFrame
    trials: str
    label: str
    cautions: Sequence[str] = ()


@dataclass(frozen=True)
class Comparison:
    """Runs in order of merit.

    Attributes:
        table: A row for each set of settings, best first, as in comparison.csv.
        groups: The runs of each row, one a seed.
        metric: The `val/` metric that they are ranked on.
        notes: How to read the table, and the runs' cautions.
    """

    table: pd.DataFrame
    groups: list[list[ScoredRun]]
    metric: str
    notes: list[str]


def compare(runs: list[ScoredRun], metric: str) -> Comparison:
    """Rank runs on a validation metric, averaging those that differ only in `seed`.

    The ranking never looks at a test score. The verdicts are corrected for the number of rows.
    """
    _check_metric(metric, runs)
    subject_metric = metric.removeprefix("val/")

    groups = _group_seeds(runs)
    table = pd.DataFrame([_averages(group, metric) for group in groups])
    table.insert(0, "name", distinguishing_names([_shared_settings(group[0]) for group in groups]))

    table = table.sort_values(metric, ascending=subject_metric in LOWER_IS_BETTER, kind="stable")
    groups = [groups[index] for index in table.index]
    table = table.reset_index(drop=True)

    table.insert(0, "rank", table.index + 1)
    table["p_vs_first"] = _p_against_first(groups, subject_metric)
    table["same_trials"] = [_test_sets(group) == _test_sets(groups[0]) for group in groups]
    table["simulated"] = [_is_simulated(group) for group in groups]
    table["runs"] = [_labels(group) for group in groups]
    table = table.join(corrected_verdicts([[run.metrics for run in group] for group in groups]))

    notes = _notes(table, groups, metric) + verdict_notes(table) + _cautions(groups)
    return Comparison(table, groups, metric, notes)


def _check_metric(metric: str, runs: list[ScoredRun]) -> None:
    all_keys = {key for run in runs for key in run.metrics}
    allowed = {key for key in all_keys if key.startswith("val/")}
    if metric not in allowed:
        choices = ", ".join(sorted(allowed))
        hint = did_you_mean(metric, allowed)
        raise UserError(f"metric={metric}: runs are ranked on one of {choices}.{hint}")


def _shared_settings(run: ScoredRun) -> dict[str, Any]:
    """The settings but the seed, as JSON holds them, so that a tuple and a list read the same."""
    settings = {key: value for key, value in run.settings.items() if key != "seed"}
    return json.loads(json.dumps(settings, sort_keys=True))


def _group_seeds(runs: list[ScoredRun]) -> list[list[ScoredRun]]:
    """Of two runs with the same settings and the same seed, the later one counts."""
    by_settings: dict[str, dict[int, ScoredRun]] = {}
    for run in runs:
        settings_text = json.dumps(_shared_settings(run))
        by_seed = by_settings.setdefault(settings_text, {})
        by_seed[run.settings["seed"]] = run
    return [list(by_seed.values()) for by_seed in by_settings.values()]


def _averages(group: list[ScoredRun], metric: str) -> dict[str, float]:
    """The means over a group's seeds, and the SD of the metric that ranks."""
    by_seed = pd.DataFrame([run.metrics for run in group], dtype=float)
    by_seed = by_seed.reindex(columns=[metric, *_SHOWN_METRICS])
    return {
        "seeds": len(group),
        metric: by_seed[metric].mean(),
        "sd": by_seed[metric].std(),
        **by_seed[_SHOWN_METRICS].mean().to_dict(),
    }


def _test_sets(group: list[ScoredRun]) -> set[str]:
    return {run.trials for run in group}


def _is_simulated(group: list[ScoredRun]) -> bool:
    return any(run.metrics.get("data/simulated") for run in group)


def _labels(group: list[ScoredRun]) -> str:
    return " ".join(run.label for run in group)


def _p_against_first(groups: list[list[ScoredRun]], subject_metric: str) -> np.ndarray:
    """A p value for each group, with Holm's correction. The first group's is NaN."""
    first, *others = groups
    p_values = [_paired_t_test(first, other, subject_metric) for other in others]
    return holm(np.array([np.nan, *p_values]))


def _paired_t_test(first: list[ScoredRun], other: list[ScoredRun], subject_metric: str) -> float:
    """The two-sided p value, over the subjects that both were tested on. NaN if too few are."""
    from scipy.special import stdtr  # the distribution function of Student's t

    first_subjects = pd.concat([run.subjects for run in first])
    other_subjects = pd.concat([run.subjects for run in other])
    if subject_metric not in first_subjects or subject_metric not in other_subjects:
        return np.nan
    first_means = first_subjects.groupby("subject")[subject_metric].mean()
    other_means = other_subjects.groupby("subject")[subject_metric].mean()
    differences = (first_means - other_means).dropna()
    if len(differences) < _MIN_PAIRED_SUBJECTS:
        return np.nan
    t = differences.mean() / (differences.sem() + _LEAST_STANDARD_ERROR)
    degrees_of_freedom = len(differences) - 1
    return float(2 * stdtr(degrees_of_freedom, -abs(t)))


def _notes(table: pd.DataFrame, groups: list[list[ScoredRun]], metric: str) -> list[str]:
    notes = []
    if table["simulated"].all():
        notes.append("Simulated data.")
    elif table["simulated"].any():
        notes.append("Simulated data, in the rows so marked.")

    notes.append(
        f"Ranked on {metric}, with seeds averaged. p_vs_first is a paired t-test on each test "
        f"subject's {metric.removeprefix('val/')}, with Holm's correction; "
        f"it needs {_MIN_PAIRED_SUBJECTS} subjects in common."
    )

    first = groups[0]
    has_several_splits = len(first) > 1 or first[0].settings.get("split.folds", 1) != 1
    if len(groups) > 1 and has_several_splits:
        notes.append(
            "One fold's or seed's validation trials are another's test trials, "
            "so choosing the first row flatters its test scores a little. "
            "Confirm it on other recordings, with `rtlab evaluate`."
        )

    if not table["same_trials"].all():
        ranks = table.loc[~table["same_trials"], "rank"]
        notes.append(
            f"Not scored on the same trials as the first row: {', '.join(map(str, ranks))} "
            "(by rank). Their differences may come from the trials."
        )
    return notes


def _cautions(groups: list[list[ScoredRun]]) -> list[str]:
    """Each of the runs' cautions once, with the ranks that it is for unless it is for all."""
    ranks_by_text: dict[str, list[int]] = {}
    for rank, group in enumerate(groups, start=1):
        for text in group[0].cautions:
            ranks_by_text.setdefault(text, []).append(rank)

    cautions = []
    for text, ranks in ranks_by_text.items():
        if len(ranks) < len(groups):
            cautions.append(f"Caution for rank {listing(ranks)}: {text}")
        else:
            cautions.append(f"Caution: {text}")
    return cautions
