"""`analysis=channels_eliminate`: the few channels that a model cannot do without."""

from functools import partial

import numpy as np
import pandas as pd

from rtlab.analysis.channel_sets import (
    ChannelChoice,
    choose_channel_set,
    conclude_on_channels,
    score_channel_sets,
    screen_channels,
)
from rtlab.analysis.evaluator import CandidateEvaluator
from rtlab.analysis.evidence import training_evidence
from rtlab.analysis.finding import Finding
from rtlab.analysis.search import Names, eliminate
from rtlab.analysis.study import Study

# Every drop costs a fit, so elimination starts from only this many times `max_channels`.
_SHORTLIST_FACTOR = 2


def channels_eliminate(study: Study) -> Finding:
    """Choose channels by elimination, and test the choice."""
    evaluator = CandidateEvaluator(study)
    return conclude_on_channels(evaluator, eliminate_channels(evaluator))


def eliminate_channels(evaluator: CandidateEvaluator) -> ChannelChoice:
    """Order the channels by merit, thin the best of them by elimination, and choose a set.

    A channel is dropped if its absence costs under half a standard error.
    """
    ranking = _rank_by_merit(evaluator)
    all_channels = tuple(ranking["name"])
    shortlist = all_channels[: _SHORTLIST_FACTOR * evaluator.max_channels]

    channel_sets = []
    if len(all_channels) > len(shortlist):
        channel_sets.append(all_channels)  # to show what the shortlist gives up
    score_sets = partial(score_channel_sets, evaluator)
    channel_sets += eliminate(shortlist, score_sets, tolerance=evaluator.standard_error / 2)
    channel_sets += _shorter_sets(channel_sets[-1], evaluator.max_channels)
    return choose_channel_set(evaluator, ranking, channel_sets)


def _rank_by_merit(evaluator: CandidateEvaluator) -> pd.DataFrame:
    """Order the channels by the sum of three ranks: own score, tree importance and information."""
    ranking = screen_channels(evaluator)

    x = evaluator.dataset.recipe.by_channel(evaluator.dataset.x[evaluator.fold.train])
    channel_of_value = np.repeat(evaluator.dataset.recipe.channels, x.shape[2])
    by_channel = training_evidence(evaluator, x).groupby(channel_of_value)
    evidence = by_channel.agg({"importance": "sum", "information_bits": "max"})
    ranking = ranking.join(evidence, on="name")

    ranks = ranking[["val_r_partial", "importance", "information_bits"]].rank()
    merit = ranks.sum(axis=1)
    best_first = (-merit).argsort(kind="stable")
    return ranking.iloc[best_first].reset_index(drop=True)


def _shorter_sets(channels: Names, max_channels: int) -> list[Names]:
    """Ever fewer of the first channels, down to one, since elimination may leave too many."""
    longest = min(max_channels, len(channels) - 1)
    return [channels[:count] for count in range(longest, 0, -1)]
