"""Any cap on the papers' 7 × 5 grid."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from rtlab.errors import UserError, listing
from rtlab.recordings.channels import GRID, Position, nearest_weights, template


@lru_cache(maxsize=8)
def grid_weights(channels: tuple[str, ...], positions: tuple[Position | None, ...]) -> np.ndarray:
    """(7, 5, channels): each cell as a non-negative mean of channels."""
    if not any(positions):
        raise UserError(
            f"datamodule=cuboid needs to know where the channels lie, but {listing(channels, 6)} have no standard "
            "names and no positions. Give them 10-20 names or an electrodes.tsv, or use model=cnn1d."
        )
    named = np.zeros((7, 5, len(channels)))
    for row, column in np.ndindex(7, 5):
        if (name := GRID[row][column]) in channels:
            named[row, column, channels.index(str(name))] = 1
        elif name:
            named[row, column] = nearest_weights(template()[name], positions)
    weights = named.copy()
    for row, column in np.argwhere(~named.any(axis=2)):
        around = named[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2].sum((0, 1))
        weights[row, column] = around / around.sum()
    return weights.astype(np.float32)


def cuboid(
    spectra: np.ndarray, channels: Sequence[str], positions: Sequence[Position | None]
) -> np.ndarray:
    """(trials, channels, frequencies) to (trials, frequencies, 7, 5)."""
    weights = grid_weights(tuple(channels), tuple(positions)).reshape(35, -1)
    return (spectra.transpose(0, 2, 1) @ weights.T).reshape(len(spectra), spectra.shape[2], 7, 5)
