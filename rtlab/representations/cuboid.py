"""`datamodule=cuboid`: the periodograms of any cap, laid out on the papers' 7 × 5 grid.

After Chowdhury et al. (2021), EMBC. `io.recordings.channels.GRID` names the cells.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from rtlab.errors import UserError, listing
from rtlab.io.recordings.channels import CAP, GRID, Position, nearest_weights, template
from rtlab.representations.periodogram import Periodogram

_GRID_SHAPE = (len(GRID), len(GRID[0]))


def cuboid(
    spectra: np.ndarray, channels: Sequence[str], positions: Sequence[Position | None]
) -> np.ndarray:
    """(trials, frequencies, 7, 5), from spectra of (trials, channels, frequencies)."""
    trial_count, channel_count, frequency_count = spectra.shape
    weights = grid_weights(tuple(channels), tuple(positions))
    cell_weights = weights.reshape(-1, channel_count)
    cells = spectra.transpose(0, 2, 1) @ cell_weights.T
    return cells.reshape(trial_count, frequency_count, *_GRID_SHAPE)


@lru_cache(maxsize=8)
def grid_weights(channels: tuple[str, ...], positions: tuple[Position | None, ...]) -> np.ndarray:
    """(7, 5, channels): each cell as a non-negative mean of channels.

    A cell without a name is the mean of the named cells around it, diagonals included.
    """
    if not any(positions):
        raise UserError(
            "datamodule=cuboid needs to know where the channels lie, but "
            f"{listing(channels, 6)} have no standard names and no positions. "
            "Give them 10-20 names or an electrodes.tsv, or use model=cnn1d."
        )
    named_cells = _weights_of_named_cells(channels, positions)
    weights = named_cells.copy()
    is_empty = ~named_cells.any(axis=2)
    for row, column in np.argwhere(is_empty):
        near_rows = slice(max(row - 1, 0), row + 2)
        near_columns = slice(max(column - 1, 0), column + 2)
        neighbours = named_cells[near_rows, near_columns].sum(axis=(0, 1))
        weights[row, column] = neighbours / neighbours.sum()
    return weights.astype(np.float32)


def _weights_of_named_cells(
    channels: tuple[str, ...], positions: tuple[Position | None, ...]
) -> np.ndarray:
    """(7, 5, channels): a named cell takes its channel if there is one, else the nearest ones."""
    weights = np.zeros((*_GRID_SHAPE, len(channels)))
    for row, column in np.ndindex(_GRID_SHAPE):
        name = GRID[row][column]
        if name is None:
            continue
        if name in channels:
            weights[row, column, channels.index(name)] = 1
        else:
            weights[row, column] = nearest_weights(template()[name], positions)
    return weights


class Cuboid(Periodogram):
    """Periodograms, which a model gets as (72 frequencies, 7, 5)."""

    frequency_axis = 0

    @property
    def description(self) -> str:
        return f"{super().description}, on a 7 × 5 grid of the scalp"

    def arrange(self, x: np.ndarray) -> np.ndarray:
        return cuboid(x, self.channels, self.positions)

    def notes(self) -> list[str]:
        """How much of the papers' grid is measured, unless the cap is exactly theirs."""
        n_used = grid_weights(self.channels, self.positions).any(axis=(0, 1)).sum()
        n_measured = len(set(self.channels) & set(CAP))
        if n_measured == len(CAP) and n_used == len(self.channels):
            return []
        return [
            f"{n_measured} of the cuboid's {len(CAP)} named cells are measured, and the rest are "
            f"means of the nearest channels. It draws on {n_used} of the {len(self.channels)} "
            "channels."
        ]
