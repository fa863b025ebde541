"""Searches over sets of names. `scores` takes a list of sets, so that it can fit them side by side."""

from collections.abc import Callable, Sequence

import numpy as np

from rtlab.recordings.channels import GRID, Position

Names = tuple[str, ...]
Scores = Callable[[list[Names]], list[float]]
_CELLS = {
    name: (row, column)
    for row, names in enumerate(GRID)
    for column, name in enumerate(names)
    if name
}
_NEAREST = 4


def neighbours(chosen: Names, positions: dict[str, Position | None]) -> list[str]:
    """The channels that touch a chosen one on the grid; for a chosen one that none touches, its four nearest."""
    rest, found = [name for name in positions if name not in chosen], set()
    for name in chosen:
        on_grid = all(other in _CELLS for other in positions)
        touching = [
            other
            for other in positions
            if on_grid and np.abs(np.subtract(_CELLS[name], _CELLS[other])).max() == 1
        ]
        found |= set(touching) or set(_nearest([name], rest, positions))
    unplaced = [name for name in rest if positions[name] is None]
    return [name for name in rest if name in found or name in unplaced] or _nearest(
        chosen, rest, positions
    )


def _nearest(
    chosen: Sequence[str], rest: list[str], positions: dict[str, Position | None]
) -> list[str]:
    def distance(name: str) -> float:
        return min(
            float(np.linalg.norm(np.subtract(positions[name] or 9, positions[own] or 0)))
            for own in chosen
        )

    return (
        rest
        if any(positions[own] is None for own in chosen)
        else sorted(rest, key=distance)[:_NEAREST]
    )


def grow(positions: dict[str, Position | None], scores: Scores, most: int) -> list[Names]:
    """The best single channel, then each time the best neighbour more. Returns the set after each step."""
    steps: list[Names] = [()]
    while len(steps[-1]) < min(most, len(positions)):
        chosen = steps[-1]
        candidates = [
            (*chosen, name) for name in (neighbours(chosen, positions) if chosen else positions)
        ]
        steps.append(candidates[int(np.argmax(scores(candidates)))])
    return steps[1:]


def eliminate(names: Names, scores: Scores, tolerance: float = 0.0) -> list[Names]:
    """The thesis's elimination: drop each name whose absence does not lower the score, until a pass drops none.

    `names` runs from most to least promising, and is tried from its end. Unlike in the printed algorithm, a name goes
    at once, so that of two redundant ones the second is judged alone and stays; and the last name always stays.
    A score within `tolerance` of the best so far counts as not lower. Returns the set after each step.
    """
    steps, (best,) = [names], scores([names])
    while True:
        before = steps[-1]
        for name in reversed(before):
            if fewer := tuple(other for other in steps[-1] if other != name):
                (score,) = scores([fewer])
                if score >= best - tolerance:
                    steps.append(fewer)
                    best = max(best, score)
        if steps[-1] == before:
            return steps


def drop_correlated(
    correlations: np.ndarray, relevance: np.ndarray, limit: float = 0.75
) -> list[int]:
    """Of two that correlate above the limit, keep the more relevant. Returns what is kept, most relevant first."""
    kept: list[int] = []
    for index in np.argsort(-relevance, kind="stable"):
        if not kept or np.abs(correlations[index, kept]).max() <= limit:
            kept.append(int(index))
    return kept
