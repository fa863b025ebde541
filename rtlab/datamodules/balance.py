"""Even out the classes, or a regression's RT histogram.

Trials fall into strata: the classes, or for a regression RT bins of equal width. Balancing caps
every stratum at one size. `balance=train` thins the training trials to it, `balance=all` thins
all trials before they are split, and `balance=weights` weighs the trials instead.
"""

from dataclasses import dataclass

import numpy as np

from rtlab.config.fitting import Sampling, Task
from rtlab.datamodules.tasks import targets

# Bins of about 50 ms, for RTs from 100 to 1000 ms.
_RT_BINS = 18
# The 3D CNN's paper keeps 6,000 of its 15,324 trials (Chowdhury et al., 2021).
_KEPT_SHARE = 6000 / 15324


def thin(outcomes: np.ndarray, task: Task, rng: np.random.Generator) -> np.ndarray:
    """The sorted indices into `outcomes` of a random draw in which no stratum exceeds the cap."""
    strata = _stratify(outcomes, task)
    kept = []
    for stratum in range(len(strata.sizes)):
        members = np.flatnonzero(strata.of_trial == stratum)
        kept.append(rng.permutation(members)[: strata.cap])
    return np.sort(np.concatenate(kept))


def learned_from(rows: np.ndarray, outcomes: np.ndarray, sampling: Sampling) -> np.ndarray:
    """Those of the training `rows` that the model sees. `outcomes` is the whole table's.

    Baselines and calibration see them all, as RTs occur.
    """
    if sampling.balance != "train":
        return rows
    rng = np.random.default_rng(sampling.seed)
    return rows[thin(outcomes[rows], sampling.task, rng)]


def weights(outcomes: np.ndarray, task: Task) -> np.ndarray:
    """(trials,): each trial's chance of surviving `thin`, scaled to a mean of one."""
    strata = _stratify(outcomes, task)
    stratum_size = strata.sizes[strata.of_trial]
    chance = np.minimum(1, strata.cap / stratum_size)
    return chance / chance.mean()


@dataclass(frozen=True)
class _Strata:
    """Each trial's stratum, each stratum's size, and the size at which balancing caps them."""

    of_trial: np.ndarray
    sizes: np.ndarray
    cap: int


def _stratify(outcomes: np.ndarray, task: Task) -> _Strata:
    if task.classes:
        return _by_class(outcomes, task)
    return _by_rt_bin(outcomes)


def _by_class(outcomes: np.ndarray, task: Task) -> _Strata:
    """The cap is the size of the smallest class."""
    classes = targets(outcomes, task)
    sizes = np.bincount(classes)
    return _Strata(classes, sizes, cap=int(sizes[sizes > 0].min()))


def _by_rt_bin(rt_ms: np.ndarray) -> _Strata:
    """The cap is the lowest that keeps the paper's share of the trials."""
    edges_ms = np.linspace(rt_ms.min(), rt_ms.max(), _RT_BINS + 1)
    bins = np.digitize(rt_ms, edges_ms[1:-1])
    sizes = np.bincount(bins)

    possible_caps = np.arange(sizes.max() + 1)
    kept_by_cap = np.minimum(sizes, possible_caps[:, None]).sum(axis=1)
    cap = np.searchsorted(kept_by_cap, _KEPT_SHARE * len(rt_ms))
    return _Strata(bins, sizes, int(cap))
