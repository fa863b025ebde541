"""Even out the classes, or a regression's RT histogram.

Trials fall into strata: the classes, or for a regression RT bins of equal width. Balancing caps
every stratum at one size. `balance=train` thins the training trials to it, `balance=all` thins
all trials before they are split, and `balance=weights` weighs the trials instead.
"""

import numpy as np

from rtlab.config.fitting import Sampling
from rtlab.tasks import Task, make_task


def thin(outcomes: np.ndarray, task: Task, rng: np.random.Generator) -> np.ndarray:
    """The sorted indices into `outcomes` of a random draw in which no stratum exceeds the cap."""
    strata, cap = task.strata(outcomes)
    kept = []
    for stratum in range(strata.max() + 1):
        members = np.flatnonzero(strata == stratum)
        kept.append(rng.permutation(members)[:cap])
    return np.sort(np.concatenate(kept))


def learned_from(rows: np.ndarray, outcomes: np.ndarray, sampling: Sampling) -> np.ndarray:
    """Those of the training `rows` that the model sees. `outcomes` is the whole table's.

    Baselines and calibration see them all, as RTs occur.
    """
    if sampling.balance != "train":
        return rows
    rng = np.random.default_rng(sampling.seed)
    return rows[thin(outcomes[rows], make_task(sampling.task), rng)]


def weights(outcomes: np.ndarray, task: Task) -> np.ndarray:
    """(trials,): each trial's probability of surviving `thin`, scaled to a mean of one."""
    strata, cap = task.strata(outcomes)
    stratum_size = np.bincount(strata)[strata]
    probability = np.minimum(1, cap / stratum_size)
    return probability / probability.mean()
