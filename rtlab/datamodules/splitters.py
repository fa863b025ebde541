"""The three splitters, which hold out trials for testing and for validation alike.

Each ranks the trials, and holds out a range of the ranks: the highest, or one range after another
for several folds.

- `chronological`: each subject's trials, in the order in which they happened.
- `subject`: the subjects in a random order, each with all their trials.
- `pooled`: all trials in a random order, stratified by RT. This is the papers' draw, in which
  the parts' RTs match in mean, variance and range.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtlab.config.fitting import Split
from rtlab.trials.columns import outcomes

# Neighbouring trials are alike, so a chronological split leaves out this many between its parts.
GAP_TRIALS = 2

# A pooled split draws evenly from each stratum of about this many neighbouring RTs.
_STRATUM_TRIALS = 20

MIN_VAL_TRIALS = 3


@dataclass(frozen=True)
class Splitter:
    """Trials in the order in which they are held out.

    Attributes:
        rank: (trials,). Each trial's rank, from 0. Trials of one rank are held out together.
        rank_count: (trials,). The number of ranks, which in time order is the subject's own.
        is_time: Whether the order is time. Then nothing after a held-out range may be fitted.
    """

    rank: np.ndarray
    rank_count: np.ndarray
    is_time: bool = False

    def hold_out(self, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
        """Two masks: the trials between two quantiles of rank, and those that may be fitted."""
        first = np.round(low * self.rank_count)
        stop = np.round(high * self.rank_count)
        if self.is_time:
            is_held = (self.rank >= first) & (self.rank < stop)
            return is_held, self.rank < first - GAP_TRIALS

        # However few the ranks, the highest is held out, and one is left to fit on.
        is_upper_end = low > 0 and high == 1
        lowest_first = 1 if is_upper_end else 0
        first = np.clip(first, lowest_first, self.rank_count - 1)
        is_held = (self.rank >= first) & (self.rank < stop)
        return is_held, ~is_held


def make_splitter(rule: str, table: pd.DataFrame, rng: np.random.Generator) -> Splitter:
    """The `chronological`, `subject` or `pooled` splitter of a table of trials."""
    if rule == "chronological":
        return _by_time(table)
    if rule == "subject":
        return _by_subject(table, rng)
    return _pooled(table, rng)


def train_and_val(
    rule: str, table: pd.DataFrame, val_fraction: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The index of the table's training rows, and that of its validation rows."""
    if val_fraction == 0:
        return table.index.to_numpy(), np.zeros(0, int)
    # A share below the default must not leave a short recording too few validation trials.
    least_fraction = min(MIN_VAL_TRIALS / max(len(table), 1), Split.val_fraction)
    val_fraction = max(val_fraction, least_fraction)
    is_val, is_train = make_splitter(rule, table, rng).hold_out(1 - val_fraction, 1)
    return table.index[is_train].to_numpy(), table.index[is_val].to_numpy()


def _by_time(table: pd.DataFrame) -> Splitter:
    by_subject = table.groupby("subject", sort=False)["subject"]
    return Splitter(
        rank=by_subject.cumcount().to_numpy(),
        rank_count=by_subject.transform("size").to_numpy(),
        is_time=True,
    )


def _by_subject(table: pd.DataFrame, rng: np.random.Generator) -> Splitter:
    subject_of_trial, subjects = pd.factorize(table["subject"])
    rank_of_subject = rng.permutation(len(subjects))
    return Splitter(
        rank=rank_of_subject[subject_of_trial],
        rank_count=np.full(len(table), len(subjects)),
    )


def _pooled(table: pd.DataFrame, rng: np.random.Generator) -> Splitter:
    """Spreads each stratum evenly over the ranks, so that every range draws evenly from it."""
    trial_count = len(table)
    tie_breakers = rng.random(trial_count)
    sorted_by_outcome = np.lexsort((tie_breakers, outcomes(table)))
    stratum_count = max(1, trial_count // _STRATUM_TRIALS)

    quantile = np.empty(trial_count)
    for stratum in np.array_split(sorted_by_outcome, stratum_count):
        slots = rng.permutation(len(stratum))
        within_slots = rng.random(len(stratum))
        quantile[stratum] = (slots + within_slots) / len(stratum)

    ranks = quantile.argsort().argsort()
    return Splitter(rank=ranks, rank_count=np.full(trial_count, trial_count))
