"""The mean and SD of many trials, without a second copy of them in memory."""

from collections.abc import Iterator

import numpy as np

# What to subtract from a trial, and what to divide it by. Both broadcast against one trial.
CentreAndScale = tuple[np.ndarray, np.ndarray]

# Work on this many trials at a time keeps the temporary arrays small.
_CHUNK_TRIALS = 1024


def mean_and_sd(x: np.ndarray) -> CentreAndScale:
    """The mean and SD of each value of (trials, ...) over the trials. NaNs are left out."""
    count = np.zeros(x.shape[1:], int)
    total = np.zeros(x.shape[1:])
    for chunk in chunks(x):
        count += np.isfinite(chunk).sum(axis=0)
        total += np.nansum(chunk, axis=0, dtype=float)
    count = count.clip(min=1)
    mean = total / count

    squared_deviations = np.zeros(x.shape[1:])
    for chunk in chunks(x):
        squared_deviations += np.nansum((chunk - mean) ** 2, axis=0)
    return mean, np.sqrt(squared_deviations / count)


def chunks(x: np.ndarray) -> Iterator[np.ndarray]:
    """Views of consecutive parts of `x`, along its first axis."""
    for start in range(0, len(x), _CHUNK_TRIALS):
        yield x[start : start + _CHUNK_TRIALS]
