"""Short stretches of a window that do not overlap, and the statistics of a feature over them."""

from collections.abc import Iterable

import numpy as np


def whole_stretches(values: np.ndarray, length: int) -> np.ndarray:
    """The last axis without the start that fills no stretch: the last stretch ends with it."""
    left_over = values.shape[-1] % length
    return values[..., left_over:]


def cut_stretches(values: np.ndarray, length: int) -> np.ndarray:
    """(..., stretches, length), from (..., time)."""
    return whole_stretches(values, length).reshape(*values.shape[:-1], -1, length)


def max_min_median(values: np.ndarray) -> np.ndarray:
    """(channels, 3 × features): each feature's statistics, from (channels, stretches, features).

    One sort gives all three.
    """
    channels, count, _ = values.shape
    ordered = np.sort(values.transpose(0, 2, 1))
    maximum = ordered[..., -1]
    minimum = ordered[..., 0]
    median = (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2
    return np.stack([maximum, minimum, median], axis=-1).reshape(channels, -1)


def max_min_median_names(features: Iterable[str]) -> list[str]:
    """The names of the columns of `max_min_median`."""
    names = []
    for feature in features:
        names += [f"{feature}_max", f"{feature}_min", f"{feature}_median"]
    return names
