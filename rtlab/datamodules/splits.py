"""Which trials train, which validate and which test."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from rtlab.config.schema import Sampling, Split, Task
from rtlab.datamodules.balance import thin
from rtlab.datamodules.tasks import check_classes, targets
from rtlab.errors import UserError, counted, listing

GAP_TRIALS = 2
_FIRST_TRAINING_SHARE = (
    0.3  # of each subject's trials, before the first of several chronological test blocks
)


@dataclass(frozen=True)
class Fold:
    """Rows of a cohort's table."""

    train: np.ndarray
    val: np.ndarray
    test: np.ndarray

    def blind(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table without the RTs of the test trials."""
        hidden = np.isin(np.arange(len(table)), self.test)
        return table.assign(
            rt_ms=table["rt_ms"].mask(hidden), known_ms=table["known_ms"].mask(hidden)
        )


@dataclass(frozen=True)
class Plan:
    """`name` is the split that was used. With several folds, `final` is the one that fits the model to keep."""

    name: str
    folds: list[Fold]
    final: Fold | None


def _places(
    name: str, trials: pd.DataFrame, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Each trial's rank, and the number of ranks, on a line whose upper end is held out."""
    if name == "chronological":
        by_subject = trials.groupby("subject", sort=False)["subject"]
        return by_subject.cumcount().to_numpy(), by_subject.transform("size").to_numpy()
    if name == "subject":
        codes, subjects = pd.factorize(trials["subject"])
        return rng.permutation(len(subjects))[codes], np.full(len(trials), len(subjects))
    # Every stretch of the line draws evenly from each run of 20 neighbouring RTs.
    by_rt = np.lexsort((rng.random(len(trials)), trials["rt_ms"]))
    spots = np.empty(len(trials))
    for run in np.array_split(by_rt, max(1, len(trials) // 20)):
        spots[run] = (rng.permutation(len(run)) + rng.random(len(run))) / len(run)
    return spots.argsort().argsort(), np.full(len(trials), len(trials))


def _cut(
    name: str, rank: np.ndarray, count: np.ndarray, low: float, high: float
) -> tuple[np.ndarray, np.ndarray]:
    """The trials between two shares of the line, and those that may be fitted beside them."""
    first, stop = np.round(low * count), np.round(high * count)
    if name == "chronological":
        return (rank >= first) & (rank < stop), rank < first - GAP_TRIALS
    held = (rank >= np.clip(first, high - low < 1 and high == 1, count - 1)) & (rank < stop)
    return held, ~held


def _with_validation(
    name: str, rest: pd.DataFrame, test: np.ndarray, split: Split, rng: np.random.Generator
) -> Fold:
    val, train = _cut(name, *_places(name, rest, rng), 1 - split.val_fraction, 1)
    return Fold(rest.index[train].to_numpy(), rest.index[val].to_numpy(), test)


def _divide(name: str, trials: pd.DataFrame, split: Split, rng: np.random.Generator) -> Plan:
    subjects = trials["subject"].nunique()
    count = subjects if split.folds == "all" else split.folds
    if name == "subject" and subjects < max(3, count):
        raise UserError(
            f"split=subject{f' with {count} folds' * (count > 3)} needs {max(3, count)} subjects, but there are "
            f"{subjects}: {listing(trials['subject'].unique(), 6)}. Use "
            + (
                "split.folds=all."
                if subjects >= 3
                else "split=chronological, or mend data.subject_pattern."
            )
        )
    if count > len(trials):
        raise UserError(
            f"split.folds={count} is more than the {len(trials)} trials. Use split.folds=5."
        )
    start = _FIRST_TRAINING_SHARE if name == "chronological" else 0
    edges = (
        np.array([1 - split.test_fraction, 1]) if count == 1 else np.linspace(start, 1, count + 1)
    )
    rank, size = _places(name, trials, rng)
    folds = []
    for low, high in pairwise(edges):
        test, rest = _cut(name, rank, size, low, high)
        folds.append(
            _with_validation(name, trials[rest], trials.index[test].to_numpy(), split, rng)
        )
    return Plan(
        name,
        folds,
        _with_validation(name, trials, np.zeros(0, int), split, rng) if count > 1 else None,
    )


def split_name(split: Split, subjects: int) -> str:
    if split.name != "auto":
        return split.name
    return "subject" if subjects >= 5 or split.folds == "all" else "chronological"


def make_plan(table: pd.DataFrame, sampling: Sampling) -> Plan:
    """Split the kept trials. The draw depends on the seed and the trials, and only `balance=all` lets the task in."""
    task, rng, rt_ms = (
        sampling.task,
        np.random.default_rng(sampling.seed),
        table["rt_ms"].to_numpy(),
    )
    checked = [(task, "task.thresholds_ms")]
    if sampling.posthoc.name == "rf" and not sampling.posthoc.run:
        checked.append((Task("binary", (sampling.posthoc.threshold_ms,)), "posthoc.threshold_ms"))

    def in_task(rows: np.ndarray) -> np.ndarray:
        return rows[targets(rt_ms[rows], task) >= 0]

    def narrowed(fold: Fold) -> Fold:
        fold = Fold(in_task(fold.train), in_task(fold.val), in_task(fold.test))
        if len(fold.train) < 8 or len(fold.val) < 3:
            raise UserError(
                f"Too few trials: split={plan.name} leaves {len(fold.train)} to train on and {len(fold.val)} to "
                f"validate, of {counted(len(rows), 'trial')}; it needs 8 and 3. Add recordings, or try "
                + (
                    "split.folds=all."
                    if plan.name == "subject" and sampling.split.folds == 2
                    else "split=pooled."
                )
            )
        for own, setting in checked:
            check_classes(rt_ms[fold.train], own, setting, "training trials")
        return fold

    rows = np.flatnonzero(table["dropped"] == "")
    if len(rows) < 20:
        reasons = listing(
            f"{count} {reason}"
            for reason, count in table["dropped"].value_counts().items()
            if reason
        )
        raise UserError(
            f"Only {len(rows)} trials are left, and training needs 20. Dropped: {reasons}. See `rtlab inspect`."
        )
    for own, setting in checked:
        check_classes(rt_ms[rows], own, setting)
    if sampling.balance == "all":
        rows = in_task(rows)[thin(rt_ms[in_task(rows)], task, rng)]
    trials = table.iloc[rows]
    plan = _divide(
        split_name(sampling.split, trials["subject"].nunique()), trials, sampling.split, rng
    )
    folds = [narrowed(fold) for fold in plan.folds]
    if not all(len(fold.test) for fold in folds):
        raise UserError(
            f"A fold of split={plan.name} has no test trial. Lower split.folds, or raise split.test_fraction."
        )
    return Plan(plan.name, folds, plan.final and narrowed(plan.final))


def inner_fold(table: pd.DataFrame, rows: np.ndarray, sampling: Sampling) -> Fold:
    """Training rows split once more, across everyone: the levels of two or three people would stop a fit by chance."""
    fold = _with_validation(
        "pooled", table.iloc[rows], np.zeros(0, int), Split(), np.random.default_rng(sampling.seed)
    )
    if len(fold.train) < 8 or len(fold.val) < 2:
        raise UserError(f"{len(rows)} training trials are too few for an analysis. Add recordings.")
    check_classes(
        table["rt_ms"].to_numpy()[fold.train],
        sampling.task,
        "task.thresholds_ms",
        "training trials",
    )
    return fold
