"""What the two analyses of channels share: how they start, and how they choose a set."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rtlab.analysis.conclusion import conclude, screen, shown_columns
from rtlab.analysis.evaluator import Candidate, CandidateEvaluator
from rtlab.analysis.finding import Finding
from rtlab.analysis.search import Names
from rtlab.errors import counted


@dataclass(frozen=True)
class ChannelChoice:
    """What the validation trials chose. `Finding` explains the two tables.

    `best_set` is noise unless a channel `stands_out` on its own.
    """

    ranking: pd.DataFrame
    steps: pd.DataFrame
    best_set: Names
    stands_out: bool


def screen_channels(evaluator: CandidateEvaluator) -> pd.DataFrame:
    """Rank the channels by what each predicts alone. `conclusion.screen` gives the columns."""
    channels = evaluator.dataset.recipe.channels
    return screen(evaluator, {name: Candidate((name,)) for name in channels})


def score_channel_sets(evaluator: CandidateEvaluator, channel_sets: list[Names]) -> list[float]:
    """The validation `r_partial` of a model on each set."""
    return evaluator.scores([Candidate(channels) for channels in channel_sets])


def choose_channel_set(
    evaluator: CandidateEvaluator, ranking: pd.DataFrame, channel_sets: list[Names]
) -> ChannelChoice:
    """Of the sets that a search went through, choose the smallest that holds the score.

    Its channels come first in the ranking. If no single channel stands out, none is marked as
    chosen.
    """
    steps = shown_columns(evaluator.validate([Candidate(channels) for channels in channel_sets]))
    steps.insert(0, "count", [len(channels) for channels in channel_sets])
    steps.insert(1, "channels", [" ".join(channels) for channels in channel_sets])
    best_step = _smallest_that_holds(steps, evaluator.max_channels, evaluator.standard_error)
    best_set = channel_sets[best_step]

    stands_out = bool(ranking["stands_out"].any())
    steps["chosen"] = (steps.index == best_step) & stands_out
    ranking = _with_first(ranking, best_set)
    ranking["chosen"] = ranking["name"].isin(best_set) & stands_out
    return ChannelChoice(ranking, steps, best_set, stands_out)


def conclude_on_channels(evaluator: CandidateEvaluator, choice: ChannelChoice) -> Finding:
    """Test the chosen set."""
    best_set = choice.best_set
    verb = "holds" if len(best_set) == 1 else "hold"
    headline = f"{counted(len(best_set), 'channel')} {verb} the score: {', '.join(best_set)}."
    finding = conclude(evaluator, choice.ranking, Candidate(best_set), "channel", headline)
    return replace(finding, steps=choice.steps, channels=best_set if choice.stands_out else ())


def _smallest_that_holds(steps: pd.DataFrame, max_channels: int, standard_error: float) -> int:
    """The row of the smallest set within one standard error of the best (Breiman et al., 1984).

    Sets of over `max_channels` do not compete, unless there is none smaller.
    """
    largest_allowed = max(max_channels, steps["count"].min())
    allowed = steps[steps["count"] <= largest_allowed]
    scores = allowed["val_r_partial"].fillna(0)
    holds_the_score = scores >= scores.max() - standard_error
    return int(allowed.loc[holds_the_score, "count"].idxmin())


def _with_first(ranking: pd.DataFrame, channels: Names) -> pd.DataFrame:
    """The ranking with these channels on top, in their order, and the others as they were."""
    place_by_name = {name: place for place, name in enumerate(channels)}
    places = ranking["name"].map(place_by_name).fillna(np.inf)
    return ranking.iloc[places.argsort(kind="stable")].reset_index(drop=True)
