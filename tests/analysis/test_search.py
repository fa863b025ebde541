import numpy as np

from rtlab.analysis.neighbours import neighbours
from rtlab.analysis.search import drop_correlated, eliminate, grow
from rtlab.io.recordings.channels import CAP, template


def positions_of(channels):
    return {name: template()[name] for name in channels}


def summing(worth_by_name):
    """Scores a set by the summed worth of its names."""

    def worth_of(names):
        return sum(worth_by_name.get(name, 0) for name in names)

    return lambda sets: [worth_of(names) for names in sets]


def test_growth_takes_the_best_channel_and_then_only_neighbours():
    positions = positions_of(CAP)
    score_sets = summing({"P3": 5, "Fp2": 4, "CP3": 1, "C3": 3})
    steps = grow(positions, score_sets, max_channels=3)
    assert steps == [("P3",), ("P3", "CP3"), ("P3", "CP3", "C3")]
    assert set(neighbours(("Fp1",), positions)) == {"F7", "F3", "Fz"}


def test_growth_goes_on_where_nothing_touches_or_has_a_place():
    far_apart = positions_of(["Fp1", "O2", "T7"])
    unplaced = dict.fromkeys(["a", "b", "c"])
    for positions in (far_apart, unplaced):
        steps = grow(positions, summing({}), max_channels=7)
        assert set(steps[-1]) == set(positions)


def test_elimination_keeps_one_of_a_redundant_pair():
    def worth_of(names):
        worth = 0.0
        if "a" in names or "b" in names:
            worth += 1
        if "c" in names:
            worth += 1
        if "harm" in names:
            worth -= 0.1
        return worth

    def score_sets(sets):
        return [worth_of(names) for names in sets]

    steps = eliminate(("a", "b", "harm", "c", "idle"), score_sets)
    assert steps[-1] == ("a", "c")


def test_elimination_never_returns_none():
    all_harmful = summing({"a": -1, "b": -1, "c": -1})
    steps = eliminate(("a", "b", "c"), all_harmful)
    assert steps[-1] == ("a",)


def test_of_two_correlated_features_the_more_relevant_stays():
    correlations = np.array([[1, -0.9, 0.2], [-0.9, 1, 0.7], [0.2, 0.7, 1]])
    relevance = np.array([0.1, 0.5, 0.3])
    assert drop_correlated(correlations, relevance) == [1, 2]
