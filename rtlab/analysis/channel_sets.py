"""What the two analyses of channels share: how they start, and how they choose a set."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rtlab.analysis.bench import Bench, Candidate
from rtlab.analysis.conclusion import conclude, screen, shown_columns
from rtlab.analysis.finding import Finding
from rtlab.analysis.search import Names
from rtlab.errors import counted


def screen_channels(bench: Bench) -> pd.DataFrame:
    """Rank the channels by what each predicts alone. `conclusion.screen` gives the columns."""
    channels = bench.dataset.recipe.channels
    return screen(bench, {name: Candidate((name,)) for name in channels})


def score_channel_sets(bench: Bench, channel_sets: list[Names]) -> list[float]:
    """The validation `r_partial` of a model on each set."""
    return bench.scores([Candidate(channels) for channels in channel_sets])


def choose_channel_set(bench: Bench, ranking: pd.DataFrame, channel_sets: list[Names]) -> Finding:
    """Of the sets that a search went through, choose the smallest that holds the score.

    Its channels come first in the ranking. If no single channel stands out, none is marked as
    chosen.
    """
    steps = shown_columns(bench.validate([Candidate(channels) for channels in channel_sets]))
    steps.insert(0, "count", [len(channels) for channels in channel_sets])
    steps.insert(1, "channels", [" ".join(channels) for channels in channel_sets])
    best_step = _smallest_that_holds(steps, bench.max_channels, bench.standard_error)
    best_set = channel_sets[best_step]

    verb = "holds" if len(best_set) == 1 else "hold"
    headline = f"{counted(len(best_set), 'channel')} {verb} the score: {', '.join(best_set)}."
    finding = conclude(bench, ranking, Candidate(best_set), "channel", headline)

    any_stands_out = bool(ranking["stands_out"].any())
    chosen = best_set if any_stands_out else ()
    steps["chosen"] = (steps.index == best_step) & any_stands_out
    ranking = _with_first(ranking, best_set)
    ranking["chosen"] = ranking["name"].isin(chosen)
    return replace(finding, ranking=ranking, steps=steps, channels=chosen)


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
