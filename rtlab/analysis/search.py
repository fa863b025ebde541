"""Searches over sets of names. They know nothing of models: a function gives them the scores."""

from collections.abc import Callable

import numpy as np

from rtlab.analysis.neighbours import Positions, neighbours

Names = tuple[str, ...]
# Gives a score for each set, and higher is better. It takes many sets, to fit them side by side.
ScoreSets = Callable[[list[Names]], list[float]]

# The thesis's limit, above which two kinds of feature count as one.
_CORRELATION_LIMIT = 0.75


def grow(positions: Positions, score_sets: ScoreSets, max_channels: int) -> list[Names]:
    """Take the best single channel, then keep adding the best neighbour of those chosen.

    Returns the set after each step, with its channels in the order in which they were added.
    """
    steps = []
    chosen: Names = ()
    while len(chosen) < min(max_channels, len(positions)):
        additions = neighbours(chosen, positions) if chosen else list(positions)
        larger_sets = [(*chosen, name) for name in additions]
        best = int(np.argmax(score_sets(larger_sets)))
        chosen = larger_sets[best]
        steps.append(chosen)
    return steps


def eliminate(names: Names, score_sets: ScoreSets, tolerance: float = 0.0) -> list[Names]:
    """Drop each name whose absence does not lower the score, until a pass drops none.

    This is the thesis's elimination (docs/papers.md). Unlike in the printed algorithm, a name goes
    at once, so that of two redundant ones the second is judged alone and stays; and the last name
    always stays.

    `names` runs from most to least promising, and is tried from its end. A score within
    `tolerance` of the best so far counts as not lower. Returns `names`, and then the set after
    each drop.
    """
    kept = names
    steps = [kept]
    (best_score,) = score_sets([kept])
    while True:
        before_pass = kept
        for name in reversed(before_pass):
            if len(kept) == 1:
                break
            fewer = tuple(other for other in kept if other != name)
            (score,) = score_sets([fewer])
            if score >= best_score - tolerance:
                kept = fewer
                steps.append(kept)
                best_score = max(best_score, score)
        if kept == before_pass:
            return steps


def drop_correlated(correlations: np.ndarray, relevance: np.ndarray) -> list[int]:
    """Of two features that correlate above 0.75, with either sign, keep the more relevant.

    `correlations` is (features, features) and `relevance` is (features,). Returns the indices of
    those kept, most relevant first.
    """
    kept: list[int] = []
    for index in np.argsort(-relevance, kind="stable"):
        likeness_to_kept = np.abs(correlations[index, kept])
        if np.all(likeness_to_kept <= _CORRELATION_LIMIT):
            kept.append(int(index))
    return kept
