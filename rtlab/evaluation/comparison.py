"""Many runs as one ranked table."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rtlab.errors import UserError, did_you_mean, listing
from rtlab.evaluation.metrics import LOWER_IS_BETTER
from rtlab.evaluation.partial import holm

_MIN_PAIRED_SUBJECTS = 3
_SHOWN = (
    "test/r_partial", "test/r", "test/rmse_ms", "baseline/history/rmse_ms", "baseline/mean/rmse_ms",
    "test/accuracy", "baseline/mean/accuracy", "test/roc_auc", "baseline/history/roc_auc",
)  # fmt: skip


@dataclass
class ScoredRun:
    """`settings` are flat; `trials` is a digest of the test trials; `subjects` has each one's metrics."""

    settings: dict[str, Any]
    metrics: dict[str, float]
    subjects: pd.DataFrame
    trials: str
    label: str
    cautions: Sequence[str] = ()


@dataclass
class Comparison:
    """`table` has a row for each set of settings, best first, and `groups` has the runs of each row."""

    table: pd.DataFrame
    groups: list[list[ScoredRun]]
    metric: str
    notes: list[str]


def _names(settings: list[dict[str, Any]]) -> list[str]:
    """For each set of settings, the few that tell it from the others."""
    keys = sorted(
        {key for own in settings for key in own},
        key=lambda key: (key != "model.name", key[-5:] != ".name", key),
    )
    chosen: list[list[str]] = [[] for _ in settings]
    for key in keys:
        before = [tuple(own) for own in chosen]
        for own, words, mine in zip(settings, chosen, before, strict=True):
            values = {
                str(other.get(key))
                for other, theirs in zip(settings, before, strict=True)
                if theirs == mine
            }
            if key in own and (len(values) > 1 or key == "model.name"):
                words.append(
                    str(own[key])
                    if key == "model.name"
                    else f"{key.removesuffix('.name')}={own[key]}"
                )
    return [" ".join(words) for words in chosen]


def _paired_p(best: list[ScoredRun], other: list[ScoredRun], column: str) -> float:
    """A paired t-test on the subjects that both were tested on, two-sided."""
    from scipy.special import stdtr

    tables = [pd.concat([run.subjects for run in group]) for group in (best, other)]
    if not all(column in table for table in tables):
        return np.nan
    first, second = (table.groupby("subject")[column].mean() for table in tables)
    differences = (first - second).dropna()
    if len(differences) < _MIN_PAIRED_SUBJECTS:
        return np.nan
    return float(
        2 * stdtr(len(differences) - 1, -abs(differences.mean()) / (differences.sem() + 1e-12))
    )


def _cautions(groups: list[list[ScoredRun]]) -> list[str]:
    ranks: dict[str, list[str]] = {}
    for rank, group in enumerate(groups, 1):
        for text in group[0].cautions:
            ranks.setdefault(text, []).append(str(rank))
    return [
        f"Caution{f' for rank {listing(own)}' * (len(own) < len(groups))}: {text}"
        for text, own in ranks.items()
    ]


def compare(runs: list[ScoredRun], metric: str) -> Comparison:
    """Runs that differ only in `seed` are averaged. The ranking never looks at a test score."""
    known = {key for run in runs for key in run.metrics if key.startswith("val/")}
    if metric not in known:
        raise UserError(
            f"metric={metric}: runs are ranked on one of {', '.join(sorted(known))}.{did_you_mean(metric, known)}"
        )
    by_settings: dict[str, dict[int, ScoredRun]] = {}
    for run in runs:  # of two runs with the same settings and seed, the later one counts
        shared = json.dumps(
            {key: value for key, value in run.settings.items() if key != "seed"}, sort_keys=True
        )
        by_settings.setdefault(shared, {})[run.settings["seed"]] = run
    groups = [list(seeds.values()) for seeds in by_settings.values()]
    rows = []
    for name, group in zip(
        _names([json.loads(shared) for shared in by_settings]), groups, strict=True
    ):
        values = pd.DataFrame([run.metrics for run in group], dtype=float).reindex(
            columns=[metric, *_SHOWN]
        )
        rows.append(
            {
                "name": name,
                "seeds": len(group),
                metric: values[metric].mean(),
                "sd": values[metric].std(),
            }
        )
        rows[-1] |= values[list(_SHOWN)].mean().to_dict() | {
            "runs": " ".join(run.label for run in group)
        }
    column = metric.removeprefix("val/")
    table = pd.DataFrame(rows).sort_values(
        metric, ascending=column in LOWER_IS_BETTER, kind="stable"
    )
    groups = [groups[index] for index in table.index]
    p_values = [np.nan] + [_paired_p(groups[0], group, column) for group in groups[1:]]
    trials = [{run.trials for run in group} for group in groups]
    simulated = [any(run.metrics.get("data/simulated") for run in group) for group in groups]
    table = table.assign(
        p_vs_first=holm(np.array(p_values)), same_trials=[own == trials[0] for own in trials]
    )
    table = table.assign(simulated=simulated, runs=table.pop("runs")).reset_index(drop=True)
    table.insert(0, "rank", table.index + 1)
    notes = {
        "Simulated data" + ("." if all(simulated) else ", in the rows so marked."): any(simulated),
        f"Ranked on {metric}, with seeds averaged. p_vs_first is a paired t-test on each test subject's "
        f"{column}, "
        f"with Holm's correction; it needs {_MIN_PAIRED_SUBJECTS} subjects in common.": True,
        "One fold's or seed's validation trials are another's test trials, so choosing the first row flatters its test "
        "scores a little. Confirm it on other recordings, with `rtlab evaluate`.": len(groups) > 1
        and (len(groups[0]) > 1 or groups[0][0].settings.get("split.folds", 1) != 1),
        f"Not scored on the same trials as the first row: {', '.join(map(str, table['rank'][~table['same_trials']]))} "
        "(by rank). Their differences may come from the trials.": not table["same_trials"].all(),
    }
    return Comparison(
        table,
        groups,
        metric,
        [text for text, applies in notes.items() if applies] + _cautions(groups),
    )
