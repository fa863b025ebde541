"""Means over trials, with 95% intervals that allow for the likeness of trials within a cluster.

The clusters are those that the bootstrap draws: subjects, or blocks of neighbouring trials. The
standard error comes from how much each cluster moves the mean, and the interval is Student's. So
it needs no draws, which counts where there are thousands of means.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from rtlab.tasks.sums import ratio

_UPPER_QUANTILE = 0.975


@dataclass(frozen=True)
class Means:
    """Some means, each of the same clusters.

    Attributes:
        values: (means,), NaN where no trial counts.
        pulls: (clusters, means), each cluster's part in the error of each mean.
    """

    values: np.ndarray
    pulls: np.ndarray

    @classmethod
    def of(cls, sums: np.ndarray, counts: np.ndarray) -> "Means":
        """From each cluster's sums, (clusters, means), and its counts of trials."""
        counts = np.broadcast_to(counts, sums.shape)
        total_counts = counts.sum(axis=0)
        values = ratio(sums.sum(axis=0), total_counts)
        pulls = (sums - values * counts) / np.maximum(total_counts, 1)
        return cls(values, pulls)

    def __sub__(self, other: "Means") -> "Means":
        return Means(self.values - other.values, self.pulls - other.pulls)

    @property
    def margins(self) -> np.ndarray:
        """(means,), half the width of each interval. NaN if under two clusters have a say."""
        cluster_counts = (self.pulls != 0).sum(axis=0)
        freedoms = np.where(cluster_counts > 1, cluster_counts - 1, np.nan)
        variances = (self.pulls**2).sum(axis=0) * cluster_counts / freedoms
        t_quantiles = special.stdtrit(freedoms, _UPPER_QUANTILE)
        return t_quantiles * np.sqrt(variances)
