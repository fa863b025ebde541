"""`analysis=channels_grow`: a small patch of neighbouring channels that predicts well."""

from functools import partial

from rtlab.analysis.channel_sets import (
    choose_channel_set,
    conclude_on_channels,
    score_channel_sets,
    screen_channels,
)
from rtlab.analysis.evaluator import CandidateEvaluator
from rtlab.analysis.finding import Finding
from rtlab.analysis.search import grow
from rtlab.analysis.study import Study


def channels_grow(study: Study) -> Finding:
    """Grow a set from the best channel, a neighbour at a time, and choose where to stop.

    The surrogate model ranks the channels and grows the set. The run's own model scores each step.
    """
    evaluator = CandidateEvaluator(study)
    ranking = screen_channels(evaluator.surrogate)
    recipe = evaluator.dataset.recipe
    positions = dict(zip(recipe.channels, recipe.positions, strict=True))
    score_sets = partial(score_channel_sets, evaluator.surrogate)
    channel_sets = grow(positions, score_sets, evaluator.max_channels)
    return conclude_on_channels(evaluator, choose_channel_set(evaluator, ranking, channel_sets))
