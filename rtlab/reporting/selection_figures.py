"""Figures of which channels, bands and features predict RT.

A `ranking` has a row a candidate, with its `name` and its validation scores. A score's 95%
interval is in the two columns that end in `_low` and `_high`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rtlab.analysis.finding import Finding
from rtlab.reporting.canvas import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PALE_GREY,
    Chart,
    add_legend,
    literal,
    new_figure,
    set_labels,
)
from rtlab.reporting.scalp import scalp_map
from rtlab.representations.recipe import Recipe

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The scalp's colour scale ends well past the scores, which keeps noise pale and the names legible.
_MIN_COLOUR_LIMIT = 0.5
_COLOUR_HEADROOM = 1.7

_TOP_CHANNELS = 15
_TOP_FEATURES = 10
_BAR_HEIGHT = 0.7
_GROUPED_BAR_WIDTH = 0.25  # three scores and a gap for each band
# A classification has the first three, and a regression the last.
_PLAIN_SCORES = ("val_accuracy", "val_precision", "val_recall", "val_r")


def channel_scores(finding: Finding, recipe: Recipe) -> Chart:
    """Each channel's own validation `r_partial`: all on the head, and the best as bars."""
    figure, (head_axis, bar_axis) = new_figure(2, width_in=10, height_in=4.6)

    channels = finding.ranking.set_index("name").loc[list(recipe.channels)]
    scores = channels["val_r_partial"]
    colour_limit = max(_MIN_COLOUR_LIMIT, _COLOUR_HEADROOM * scores.abs().max())
    dots = scalp_map(
        head_axis,
        recipe.channels,
        recipe.positions,
        scores.fillna(0),
        cmap="RdBu_r",
        vmin=-colour_limit,
        vmax=colour_limit,
        edgecolors=np.where(channels["chosen"], INK, GREY),
        linewidths=np.where(channels["chosen"], 2.5, 0.5),
    )
    figure.colorbar(dots, ax=head_axis, shrink=0.7, label="Validation r_partial")
    title = "Each channel alone"
    if finding.channels:
        title += "; ringed: chosen"
    set_labels(head_axis, title=title)

    best_first = finding.ranking.sort_values("val_r_partial", ascending=False)
    _draw_r_partial(bar_axis, best_first.head(_TOP_CHANNELS))
    return Chart(figure, finding.ranking)


def score_by_count(steps: pd.DataFrame) -> Chart:
    """The validation scores of the sets of channels that a search went through, by their size."""
    steps = steps.sort_values("count")
    plain_score = "val_accuracy" if "val_accuracy" in steps else "val_r"

    figure, (partial_axis, plain_axis) = new_figure(2)
    partial_axis.axhline(0, color=GREY, linewidth=1)
    _draw_steps(partial_axis, steps, "val_r_partial")
    _draw_steps(plain_axis, steps, plain_score)
    return Chart(figure, steps)


def _draw_steps(axis: Axes, steps: pd.DataFrame, score: str) -> None:
    """One score of each step, with its interval, and a ring on the chosen step."""
    x = np.arange(len(steps))
    y = steps[score]
    chosen = steps["chosen"].to_numpy()
    axis.errorbar(x, y, _error_bars(steps, score), fmt="o-", color=BLUE, linewidth=1)
    axis.plot(x[chosen], y[chosen], "o", color=ORANGE, markersize=14, fillstyle="none")
    axis.set_xticks(x, steps["count"])
    set_labels(axis, "Channels", score.replace("val_", "Validation "))


def band_scores(ranking: pd.DataFrame) -> Chart:
    """Each band's own validation `r_partial`, beside the task's plain scores."""
    figure, (partial_axis, plain_axis) = new_figure(2, height_in=2.9)
    _draw_r_partial(partial_axis, ranking)

    scores = [score for score in _PLAIN_SCORES if score in ranking]
    centres = np.arange(len(ranking))
    middle_index = (len(scores) - 1) / 2
    for index, (score, colour) in enumerate(zip(scores, (BLUE, ORANGE, GREY), strict=False)):
        x = centres + _GROUPED_BAR_WIDTH * (index - middle_index)
        label = score.removeprefix("val_")
        plain_axis.bar(x, ranking[score], _GROUPED_BAR_WIDTH, color=colour, label=label)
    plain_axis.set_xticks(centres, ranking["name"])
    plain_axis.set_ylim(top=1)
    set_labels(plain_axis, y="On validation trials")
    add_legend(plain_axis, ncols=3)
    return Chart(figure, ranking)


def top_features(ranking: pd.DataFrame) -> Chart:
    """The first kinds of feature: each one's own validation `r_partial`, and its forest weight."""
    top = ranking.dropna(subset="weight").head(_TOP_FEATURES)
    figure, (partial_axis, weight_axis) = new_figure(2, width_in=10, height_in=3.8, sharey=True)
    _draw_r_partial(partial_axis, top)

    colours = [ORANGE if kept else PALE_GREY for kept in top["kept"]]
    weight_axis.barh(range(len(top)), top["weight"], _BAR_HEIGHT, color=colours)
    set_labels(weight_axis, "Weight in a forest", title="Orange survives the elimination")
    return Chart(figure, top)


def top_columns(ranking: pd.DataFrame) -> Chart:
    """The first columns of a table, each with its own validation `r_partial`."""
    top = ranking.head(_TOP_FEATURES)
    figure, (axis,) = new_figure(height_in=1.4 + 0.3 * len(top))
    _draw_r_partial(axis, top)
    return Chart(figure, top)


def feature_correlations(correlations: pd.DataFrame) -> Chart:
    """A heat map of a (kinds of feature, kinds of feature) matrix."""
    figure, (axis,) = new_figure(width_in=10, height_in=9.3)
    image = axis.imshow(correlations, cmap="RdBu_r", vmin=-1, vmax=1)
    figure.colorbar(image, ax=axis, shrink=0.4, label="Correlation")

    ticks = range(len(correlations))
    axis.set_xticks(ticks, correlations.columns, rotation=90, fontsize=4.3)
    axis.set_yticks(ticks, correlations.columns, fontsize=4.3)
    axis.tick_params(length=0)
    return Chart(figure, correlations.reset_index(names="feature"))


def _draw_r_partial(axis: Axes, ranking: pd.DataFrame) -> None:
    """A bar a candidate, from the top down, with its interval."""
    rows = range(len(ranking))
    colours = [BLUE if stands_out else PALE_GREY for stands_out in ranking["stands_out"]]
    axis.barh(
        rows,
        ranking["val_r_partial"].fillna(0),
        _BAR_HEIGHT,
        color=colours,
        xerr=_error_bars(ranking, "val_r_partial"),
        error_kw={"ecolor": INK, "linewidth": 0.8},
    )
    names = [literal(name) for name in ranking["name"]]
    axis.set_yticks(rows, names, fontsize=8.5)
    axis.set_ylim(len(ranking) - 0.4, -0.6)
    axis.axvline(0, color=GREY, linewidth=1)
    set_labels(
        axis,
        x="Validation r_partial, with its 95% interval",
        title="Each alone; blue stands out from chance",
    )


def _error_bars(table: pd.DataFrame, score: str) -> np.ndarray:
    """(2, rows): how far a score's interval reaches below and above it, and 0 where it has none."""
    below = table[score] - table[f"{score}_low"]
    above = table[f"{score}_high"] - table[score]
    return np.nan_to_num([below, above]).clip(min=0)
