"""Weighted sums over groups of trials, from which every metric is computed.

A metric is needed for all trials, for each subject, and for each of the bootstrap's draws. All
three are the same sums under other weights. So the trials are summed once within their groups,
and one matrix product then gives the sums of every sample.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

# For each metric's name, its value in each sample: (samples,).
SampleMetrics = dict[str, np.ndarray]

# Sums of squares under these are rounding errors of a constant.
_CONSTANT_RT_MS2 = 1e-9
_CONSTANT_PREDICTION_SHARE = 1e-16  # of the RT's sum of squares


@dataclass(frozen=True)
class Samples:
    """Some samples of a frame's trials, each made of whole groups of trials.

    Attributes:
        groups: (trials,), the number of each trial's group, from 0.
        weights: (samples, groups), how many times each sample holds each group.
    """

    groups: np.ndarray
    weights: np.ndarray

    @classmethod
    def of_all(cls, trial_count: int) -> "Samples":
        """One sample, which holds every trial once."""
        return cls(np.zeros(trial_count, int), np.ones((1, 1)))

    @classmethod
    def of_each(cls, groups: np.ndarray) -> "Samples":
        """A sample for each group, which holds that group alone."""
        return cls(groups, np.eye(groups.max() + 1))

    def sizes(self) -> np.ndarray:
        """The number of trials in each sample: (samples,)."""
        return self.weights @ np.bincount(self.groups)

    def rows(self) -> Iterator[np.ndarray]:
        """The row numbers of each sample, with a row repeated as often as the sample holds it."""
        for group_weights in self.weights:
            yield np.repeat(np.arange(len(self.groups)), group_weights[self.groups].astype(int))

    def sum(self, *terms: np.ndarray) -> np.ndarray:
        """Add up each term, of shape (trials,), within each sample. Returns (terms, samples)."""
        by_group = np.column_stack([np.bincount(self.groups, term) for term in terms])
        return (self.weights @ by_group).T

    def count(self, cells: np.ndarray, cell_count: int) -> np.ndarray:
        """Count each sample's trials by the cell that they are in. Returns (samples, cells).

        `cells` is (trials,), and numbers the cells from 0.
        """
        group_count = self.weights.shape[1]
        group_and_cell = self.groups * cell_count + cells
        counts = np.bincount(group_and_cell, minlength=group_count * cell_count)
        by_group = counts.reshape(group_count, cell_count).astype(float)
        return self.weights @ by_group


def ratio(top: np.ndarray, bottom: np.ndarray, otherwise: float = np.nan) -> np.ndarray:
    """`top / bottom` where `bottom` is positive, and `otherwise` elsewhere."""
    shape = np.broadcast(top, bottom).shape
    quotient = np.full(shape, float(otherwise))
    return np.divide(top, bottom, out=quotient, where=bottom > 0)


def correlation(sum_xx: np.ndarray, sum_yy: np.ndarray, sum_xy: np.ndarray) -> np.ndarray:
    """Pearson's r = Σxy / √(Σx² Σy²), of a centred prediction x and the centred RT y.

    A constant prediction correlates at 0. With constant RTs there is no answer, which is NaN.
    """
    prediction_varies = sum_xx > _CONSTANT_PREDICTION_SHARE * sum_yy
    rt_varies = sum_yy > _CONSTANT_RT_MS2
    squared_scale = np.where(prediction_varies, sum_xx * sum_yy, 0).clip(0)
    r = ratio(sum_xy, np.sqrt(squared_scale), otherwise=0)
    return np.where(rt_varies, r, np.nan)


def correlate_centred(prediction: np.ndarray, rt_ms: np.ndarray, samples: Samples) -> np.ndarray:
    """Pearson's r in each sample, (samples,), of two (trials,) arrays that are already centred."""
    sum_xx, sum_yy, sum_xy = samples.sum(
        prediction * prediction,
        rt_ms * rt_ms,
        prediction * rt_ms,
    )
    return correlation(sum_xx, sum_yy, sum_xy)
