"""`analysis=channels_grow`: a small patch of neighbouring channels that predicts well."""

from functools import partial

from rtlab.analysis.bench import Bench
from rtlab.analysis.channel_sets import choose_channel_set, score_channel_sets, screen_channels
from rtlab.analysis.finding import Finding
from rtlab.analysis.search import grow


def channels_grow(bench: Bench) -> Finding:
    """Grow a set from the best channel, a neighbour at a time, and choose where to stop."""
    ranking = screen_channels(bench)
    recipe = bench.dataset.recipe
    positions = dict(zip(recipe.channels, recipe.positions, strict=True))
    score_sets = partial(score_channel_sets, bench)
    channel_sets = grow(positions, score_sets, bench.max_channels)
    return choose_channel_set(bench, ranking, channel_sets)
