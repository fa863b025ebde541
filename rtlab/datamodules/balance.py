"""Even out the classes, or a regression's RT histogram."""

import numpy as np

from rtlab.config.schema import Sampling, Task
from rtlab.datamodules.tasks import targets

_BINS = 18
_KEPT_SHARE = 6000 / 15324  # as in the 3D CNN's paper


def _strata(rt_ms: np.ndarray, task: Task) -> tuple[np.ndarray, np.ndarray, int]:
    """Each trial's class or RT bin, their sizes, and the size to which balancing caps them."""
    if task.classes:
        strata = targets(rt_ms, task)
        sizes = np.bincount(strata)
        return strata, sizes, int(sizes[sizes > 0].min())
    strata = np.digitize(rt_ms, np.linspace(rt_ms.min(), rt_ms.max(), _BINS + 1)[1:-1])
    sizes = np.bincount(strata)
    kept = np.minimum(sizes, np.arange(sizes.max() + 1)[:, None]).sum(1)
    return strata, sizes, int(np.searchsorted(kept, _KEPT_SHARE * len(rt_ms)))


def thin(rt_ms: np.ndarray, task: Task, rng: np.random.Generator) -> np.ndarray:
    """The sorted positions of the trials that are kept."""
    strata, sizes, cap = _strata(rt_ms, task)
    return np.sort(
        np.concatenate(
            [rng.permutation(np.flatnonzero(strata == s))[:cap] for s in range(len(sizes))]
        )
    )


def learned_from(rows: np.ndarray, rt_ms: np.ndarray, sampling: Sampling) -> np.ndarray:
    """The training `rows` that the model sees. Baselines and calibration see them all, as RTs occur."""
    if sampling.balance != "train":
        return rows
    return rows[thin(rt_ms[rows], sampling.task, np.random.default_rng(sampling.seed))]


def weights(rt_ms: np.ndarray, task: Task) -> np.ndarray:
    """Each trial's chance of surviving `thin`, scaled to a mean of one."""
    strata, sizes, cap = _strata(rt_ms, task)
    chance = np.minimum(1, cap / sizes[strata])
    return chance / chance.mean()
