"""The three rules by which trials are held out, for testing and for validation alike.

Each rule lines the trials up, and a stretch of that line is held out: its upper end, or one
stretch after another for several folds.

- `chronological`: each subject's trials, in the order in which they happened.
- `subject`: the subjects in a random order, each with all their trials.
- `pooled`: all trials in a random order, stratified by RT. This is the papers' draw, in which
  the parts' RTs match in mean, variance and range.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rtlab.trials.columns import outcomes

# Neighbouring trials are alike, so a chronological split leaves out this many between its parts.
GAP_TRIALS = 2

# A pooled split draws evenly from each stratum of about this many neighbouring RTs.
_STRATUM_TRIALS = 20


@dataclass(frozen=True)
class Lineup:
    """Trials on a line.

    Attributes:
        place: (trials,). Each trial's place on its line, from 0.
        length: (trials,). How many places that line has.
        is_time: Whether the line is time. Then nothing after a held-out stretch may be fitted.
    """

    place: np.ndarray
    length: np.ndarray
    is_time: bool = False

    def hold_out(self, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
        """Two masks: the trials between two shares of the line, and those that may be fitted."""
        first = np.round(low * self.length)
        stop = np.round(high * self.length)
        if self.is_time:
            is_held = (self.place >= first) & (self.place < stop)
            return is_held, self.place < first - GAP_TRIALS

        # However short the line, its upper end holds a place, and leaves one to fit on.
        is_upper_end = low > 0 and high == 1
        lowest_first = 1 if is_upper_end else 0
        first = np.clip(first, lowest_first, self.length - 1)
        is_held = (self.place >= first) & (self.place < stop)
        return is_held, ~is_held


def line_up(rule: str, table: pd.DataFrame, rng: np.random.Generator) -> Lineup:
    """The rows of a table of trials, lined up by `chronological`, `subject` or `pooled`."""
    if rule == "chronological":
        return _by_time(table)
    if rule == "subject":
        return _by_subject(table, rng)
    return _pooled(table, rng)


def _by_time(table: pd.DataFrame) -> Lineup:
    by_subject = table.groupby("subject", sort=False)["subject"]
    return Lineup(
        place=by_subject.cumcount().to_numpy(),
        length=by_subject.transform("size").to_numpy(),
        is_time=True,
    )


def _by_subject(table: pd.DataFrame, rng: np.random.Generator) -> Lineup:
    subject_of_trial, subjects = pd.factorize(table["subject"])
    place_of_subject = rng.permutation(len(subjects))
    return Lineup(
        place=place_of_subject[subject_of_trial],
        length=np.full(len(table), len(subjects)),
    )


def _pooled(table: pd.DataFrame, rng: np.random.Generator) -> Lineup:
    """Spreads each stratum evenly along the line, so that every stretch draws evenly from it."""
    trial_count = len(table)
    tie_breakers = rng.random(trial_count)
    sorted_by_outcome = np.lexsort((tie_breakers, outcomes(table)))
    stratum_count = max(1, trial_count // _STRATUM_TRIALS)

    share_of_line = np.empty(trial_count)
    for stratum in np.array_split(sorted_by_outcome, stratum_count):
        slots = rng.permutation(len(stratum))
        within_slots = rng.random(len(stratum))
        share_of_line[stratum] = (slots + within_slots) / len(stratum)

    ranks = share_of_line.argsort().argsort()
    return Lineup(place=ranks, length=np.full(trial_count, trial_count))
