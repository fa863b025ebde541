"""Which channels lie next to a set of channels."""

from collections.abc import Sequence

import numpy as np

from rtlab.io.recordings.channels import GRID, Position

# Each channel's place on the head, or None if that is not known.
Positions = dict[str, Position | None]

# Off the grid, this many of the nearest channels count as touching.
_NEAREST_COUNT = 4
# Stands in for an unknown place. It is far from any head, so that such a channel comes last.
_FAR_AWAY = (9.0, 9.0, 9.0)


def _grid_cells() -> dict[str, tuple[int, int]]:
    """The row and column of each channel of the grid."""
    cells = {}
    for row, names in enumerate(GRID):
        for column, name in enumerate(names):
            if name:
                cells[name] = (row, column)
    return cells


_CELLS = _grid_cells()


def neighbours(chosen: Sequence[str], positions: Positions) -> list[str]:
    """The channels that a growing set may add next.

    They are those that touch a chosen one on the grid; for a chosen one that none touches, its
    four nearest; and all whose place is not known. If that gives none, they are the four nearest
    to the set.
    """
    unchosen = [name for name in positions if name not in chosen]
    allowed = {name for name in unchosen if positions[name] is None}
    for name in chosen:
        touching = _touching(name, list(positions))
        if touching:
            allowed.update(touching)
        else:
            allowed.update(_nearest([name], unchosen, positions))

    additions = [name for name in unchosen if name in allowed]
    if additions:
        return additions
    return _nearest(chosen, unchosen, positions)


def _touching(name: str, channels: list[str]) -> list[str]:
    """The channels in the eight cells around this one. None, unless all are on the grid."""
    if not all(channel in _CELLS for channel in channels):
        return []
    row, column = _CELLS[name]
    touching = []
    for other in channels:
        other_row, other_column = _CELLS[other]
        cells_apart = max(abs(row - other_row), abs(column - other_column))
        if cells_apart == 1:
            touching.append(other)
    return touching


def _nearest(chosen: Sequence[str], unchosen: list[str], positions: Positions) -> list[str]:
    """The four channels nearest to any chosen one, or all if a chosen one has no known place."""
    places = {name: place for name, place in positions.items() if place is not None}
    if not all(name in places for name in chosen):
        return unchosen

    def distance_to_chosen(name: str) -> float:
        place = places.get(name, _FAR_AWAY)
        offsets = [np.subtract(place, places[other]) for other in chosen]
        return min(float(np.linalg.norm(offset)) for offset in offsets)

    return sorted(unchosen, key=distance_to_chosen)[:_NEAREST_COUNT]
