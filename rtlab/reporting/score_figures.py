"""Figures that set a model's test predictions against what happened."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rtlab.reporting.canvas import BLUE, GREY, Chart, literal, new_figure, set_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_DOTS = 20_000  # more are slow to draw, and show nothing new
_MAX_VECTOR_DOTS = 2_000  # more make an SVG that is slow to write and to edit
_DARK_CELL_SHARE = 0.6  # of the colour scale; darker cells need white text
_THUMBNAIL_IN = 2.4  # small, so that its text is large
_THUMBNAIL_DOTS_PER_INCH = 200
_MAX_NAMED_SUBJECTS = 24  # more names overlap, even when upright
_MAX_LEVEL_NAMES = 8  # more names fit only when upright


def predicted_against_actual(predictions: pd.DataFrame) -> Chart:
    """`predicted_ms` against `rt_ms`: as they are, and with each recording's means subtracted."""
    pairs_ms = predictions[["rt_ms", "predicted_ms"]]
    recording_means_ms = pairs_ms.groupby(predictions["recording"]).transform("mean")

    figure, (all_axis, within_axis) = new_figure(2, height_in=4)
    _draw_pairs(all_axis, pairs_ms)
    set_labels(all_axis, "Actual RT (ms)", "Predicted RT (ms)", "All test trials")
    _draw_pairs(within_axis, pairs_ms - recording_means_ms)
    set_labels(
        within_axis,
        x="Actual − its recording's mean (ms)",
        y="Predicted − its mean (ms)",
        title="Within recordings",
    )
    return Chart(figure, predictions[["recording", "rt_ms", "predicted_ms"]])


def _draw_pairs(axis: Axes, pairs_ms: pd.DataFrame) -> None:
    """A dot a trial, the fainter the more there are."""
    opacity = float(np.clip(12 / np.sqrt(len(pairs_ms)), 0.08, 0.8))
    step = len(pairs_ms) // _MAX_DOTS + 1
    shown = pairs_ms.iloc[::step]
    axis.plot(
        shown["rt_ms"],
        shown["predicted_ms"],
        "o",
        color=BLUE,
        alpha=opacity,
        markersize=3.5,
        markeredgewidth=0,
        rasterized=len(shown) > _MAX_VECTOR_DOTS,
    )
    _draw_diagonal(axis, pairs_ms.min().min(), pairs_ms.max().max())


def _draw_diagonal(axis: Axes, low: float, high: float) -> None:
    axis.plot([low, high], [low, high], color=GREY, linewidth=1, linestyle="--")


def confusion_matrices(predictions: pd.DataFrame, classes: Sequence[str]) -> Chart:
    """`true_class` by `predicted_class`: as counts of trials, and as shares of each true class."""
    counts = _confusion_counts(predictions, classes)
    class_sizes = counts.sum(axis=1, keepdims=True)
    shares = counts / class_sizes.clip(min=1)

    figure, (count_axis, share_axis) = new_figure(2, width_in=8, height_in=3.6)
    _draw_matrix(count_axis, counts, classes, darkest=counts.max(), cell_format=",")
    set_labels(count_axis, "Predicted", "True", "Trials")
    _draw_matrix(share_axis, shares, classes, darkest=1, cell_format=".0%")
    set_labels(share_axis, "Predicted", "True", "Share of each true class")
    cells = [
        (classes[row], classes[column], count, shares[row, column])
        for (row, column), count in np.ndenumerate(counts)
    ]
    return Chart(figure, pd.DataFrame(cells, columns=["true", "predicted", "trials", "share"]))


def confusion_thumbnail(
    predictions: pd.DataFrame, classes: Sequence[str], title: str
) -> np.ndarray:
    """The counts alone as (height, width, RGBA) pixels, legible in a row of other runs' ones."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    counts = _confusion_counts(predictions, classes)
    figure, (axis,) = new_figure(width_in=_THUMBNAIL_IN, height_in=_THUMBNAIL_IN)
    _draw_matrix(axis, counts, classes, darkest=counts.max(), cell_format=",")
    set_labels(axis, "Predicted", "True", title)
    figure.set_dpi(_THUMBNAIL_DOTS_PER_INCH)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())


def _confusion_counts(predictions: pd.DataFrame, classes: Sequence[str]) -> np.ndarray:
    crossed = pd.crosstab(predictions["true_class"], predictions["predicted_class"])
    return crossed.reindex(index=classes, columns=classes, fill_value=0).to_numpy()


def _draw_matrix(
    axis: Axes, matrix: np.ndarray, classes: Sequence[str], darkest: float, cell_format: str
) -> None:
    axis.imshow(matrix, cmap="Blues", vmin=0, vmax=darkest)
    for (row, column), value in np.ndenumerate(matrix):
        text = format(value, cell_format)
        colour = "white" if value > _DARK_CELL_SHARE * darkest else "black"
        axis.text(column, row, text, ha="center", va="center", color=colour)
    axis.set_xticks(range(len(classes)), classes)
    axis.set_yticks(range(len(classes)), classes)


def by_subject(subjects: pd.DataFrame, metric: str) -> Chart:
    """Each subject's `r_partial`, and the model's score against the history baseline's.

    `subjects` has a row a subject. `metric` names the score: `rmse_ms` or `roc_auc`.
    """
    figure, (partial_axis, baseline_axis) = new_figure(2)
    _draw_r_partial(partial_axis, subjects)
    _draw_against_history(baseline_axis, subjects, metric)
    effect = ["r_partial", "r_partial_low", "r_partial_high"]
    return Chart(figure, subjects[["subject", *effect, metric, f"history_{metric}"]])


def _draw_r_partial(axis: Axes, subjects: pd.DataFrame) -> None:
    ordered = subjects.sort_values("r_partial", ascending=False)
    ordered = ordered.dropna(subset="r_partial")
    places = range(len(ordered))
    axis.vlines(places, ordered["r_partial_low"], ordered["r_partial_high"], color=BLUE, alpha=0.5)
    axis.plot(places, ordered["r_partial"], "o", color=BLUE, markersize=4.5)
    axis.axhline(0, color=GREY, linewidth=1)

    names = []
    if len(ordered) <= _MAX_NAMED_SUBJECTS:
        names = [literal(name, max_length=12) for name in ordered["subject"]]
    rotation_deg = 90 if len(names) > _MAX_LEVEL_NAMES else 0
    axis.set_xticks(range(len(names)), names, rotation=rotation_deg)
    set_labels(
        axis, "Subject", "Partial correlation", "Each person's effect, with its 95% interval"
    )


def _draw_against_history(axis: Axes, subjects: pd.DataFrame, metric: str) -> None:
    scores = subjects[[f"history_{metric}", metric]].dropna().to_numpy()
    history_scores, model_scores = scores.T
    axis.plot(history_scores, model_scores, "o", color=BLUE, alpha=0.75, markeredgewidth=0)
    if len(scores) > 0:
        _draw_diagonal(axis, 0.9 * scores.min(), 1.05 * scores.max())

    if metric == "rmse_ms":
        score_name = "RMSE (ms)"
        better_side = "Below"
    else:
        score_name = "ROC AUC"
        better_side = "Above"
    set_labels(
        axis,
        x=f"{score_name} from earlier trials, without EEG",
        y=f"{score_name} of the model",
        title=f"{better_side} the line, the model is better",
    )
