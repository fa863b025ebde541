"""`datamodule.regions`: a dense cap as the means of groups of neighbouring electrodes.

Neighbours on a dense cap record nearly the same signal, while a covariance grows with the square
of the channels. The groups come from the positions alone, so no trial has a say in them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rtlab.io.recordings.channels import Position


@dataclass(frozen=True)
class Regions:
    """Groups of channels. `members` has each group's indices, its most central channel first."""

    members: tuple[tuple[int, ...], ...]

    @classmethod
    def of(cls, positions: Sequence[Position | None], count: int) -> "Regions | None":
        """`count` groups by Ward's (1963) clustering, or None if no more channels have a position.

        A channel without a position stays by itself, beside those groups.
        """
        placed = np.flatnonzero([position is not None for position in positions])
        if len(placed) <= count:
            return None
        from scipy.cluster.hierarchy import cut_tree, ward

        points = np.array([positions[row] for row in placed.tolist()])
        labels = cut_tree(ward(points), count).ravel()
        members = [(row,) for row, position in enumerate(positions) if position is None]
        for label in np.unique(labels):
            inside = points[labels == label]
            from_centre = np.linalg.norm(inside - inside.mean(axis=0), axis=1)
            rows = placed[labels == label][np.argsort(from_centre, kind="stable")]
            members.append(tuple(rows.tolist()))
        return cls(tuple(sorted(members)))

    def names(self, channels: Sequence[str]) -> tuple[str, ...]:
        """Such as "Cz_region", after the central channel. A lone channel keeps its name."""
        return tuple(
            channels[centre] + ("_region" if rest else "") for centre, *rest in self.members
        )

    def means(self, window: np.ndarray) -> np.ndarray:
        """(regions, samples), of a (channels, samples) window."""
        return self._weights @ window

    @property
    def of_channel(self) -> np.ndarray:
        """(channels,): the index of each channel's region."""
        return self._weights.argmax(axis=0)

    @cached_property
    def _weights(self) -> np.ndarray:
        weights = np.zeros((len(self.members), sum(map(len, self.members))), np.float32)
        for region, rows in enumerate(self.members):
            weights[region, list(rows)] = 1 / len(rows)
        return weights
