"""Figures of runs: how a fit went, how runs rank, and what a model predicts through a recording."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rtlab.evaluation.comparison import Comparison, ScoredRun
from rtlab.reporting.canvas import (
    BLUE,
    GREY,
    LEGEND_PT,
    ORANGE,
    TITLE_PT,
    Chart,
    add_legend,
    literal,
    new_figure,
    set_labels,
)
from rtlab.reporting.labels import label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# One fit's log: a key such as "val/loss", and its value after each epoch.
Curves = Mapping[str, Sequence[float]]

_MAX_RANKED_ROWS = 40  # about a screen; the table beside the figure has all


def learning_curves(folds: Sequence[Curves]) -> Chart:
    """A panel for each logged quantity, with every fold's training and validation curve."""
    quantities: set[str] = set()
    for curves in folds:
        quantities.update(_quantity(key) for key in curves)

    width_in = 9 if len(quantities) > 1 else 6.5
    figure, axes = new_figure(len(quantities), width_in=width_in, height_in=3)
    for axis, quantity in zip(axes, sorted(quantities), strict=True):
        for fold, curves in enumerate(folds):
            for key, values in curves.items():
                if _quantity(key) == quantity:
                    _draw_curve(axis, key, values, in_legend=fold == 0)
        axis.locator_params(axis="x", integer=True)
        set_labels(axis, "Epoch", label(quantity))
        add_legend(axis)
    rows = [
        (fold, key, epoch, value)
        for fold, curves in enumerate(folds, 1)
        for key, values in curves.items()
        for epoch, value in enumerate(values, 1)
    ]
    return Chart(figure, pd.DataFrame(rows, columns=["fold", "quantity", "epoch", "value"]))


def _quantity(key: str) -> str:
    """What a key measures, whatever the trials: "loss" for "val/loss"."""
    return key.split("/")[-1]


def _draw_curve(axis: Axes, key: str, values: Sequence[float], in_legend: bool) -> None:
    """One curve. A validation loss gets a ring at its lowest, whose weights are kept."""
    colour = ORANGE if key.startswith("val") else BLUE
    epochs = np.arange(len(values)) + 1
    name = label(key) if in_legend else None
    axis.plot(epochs, values, ".-", color=colour, linewidth=1, label=name)

    if key.startswith("val/loss") and np.isfinite(values).any():
        best = int(np.nanargmin(values))
        axis.plot(epochs[best], values[best], "o", color=colour, fillstyle="none", markersize=10)


def ranking(comparison: Comparison) -> Chart:
    """A row for each set of settings, best on top, with its validation and its test scores."""
    groups = comparison.groups[:_MAX_RANKED_ROWS]
    shown = comparison.table.head(_MAX_RANKED_ROWS)
    names = shown["name"]
    if comparison.by_dataset is not None:
        names = shown["dataset"] + ": " + names
    val_key = comparison.metric
    test_key = val_key.replace("val/", "test/")

    height_in = 1.4 + 0.3 * len(groups)
    figure, (val_axis, test_axis) = new_figure(2, height_in=height_in, sharey=True)
    _draw_seeds(val_axis, groups, val_key)
    set_labels(val_axis, label(val_key), title="Validation, which ranks")
    _draw_seeds(test_axis, groups, test_key)
    set_labels(test_axis, label(test_key), title="Test")

    row_labels = [literal(name, max_length=46) for name in names]
    val_axis.set_yticks(range(len(groups)), row_labels)
    val_axis.set_ylim(len(groups) - 0.5, -0.5)
    handles, labels = val_axis.get_legend_handles_labels()
    figure.legend(handles, labels, frameon=False, fontsize=LEGEND_PT, loc="outside right upper")
    rows = [
        (name, run.metrics.get(val_key), run.metrics.get(test_key))
        for name, runs in zip(names, groups, strict=True)
        for run in runs
    ]
    return Chart(figure, pd.DataFrame(rows, columns=["name", val_key, test_key]))


def _draw_seeds(axis: Axes, groups: Sequence[Sequence[ScoredRun]], key: str) -> None:
    """The metric `key` of each group's runs: a dot a seed, and a diamond at their mean."""
    for row, runs in enumerate(groups):
        scores = pd.Series([run.metrics.get(key) for run in runs], dtype=float)
        heights = np.full(len(scores), row)
        (seed_dots,) = axis.plot(scores, heights, "o", color=GREY, markersize=4)
        (mean_diamond,) = axis.plot(scores.mean(), row, "D", color=BLUE)
        if row == 0:
            seed_dots.set_label("a seed")
            mean_diamond.set_label("mean")
    axis.grid(axis="y", color="#edf0f3")


def timeline(predictions: pd.DataFrame) -> Chart:
    """One recording's predictions, by `onset_s`.

    A regression shows the predicted RT above the probability of a lapse. A classifier shows that
    of a slow response or of a lapse.
    """
    if "predicted_ms" in predictions:
        figure, axes = new_figure(rows=2, height_in=4.4, sharex=True)
        _draw_predicted_rt(axes[0], predictions)
        _draw_probability(axes[1], predictions, "p_lapse")
    else:
        figure, axes = new_figure(height_in=2.6)
        _draw_probability(axes[0], predictions, "p_lapse" if "p_lapse" in predictions else "p_slow")

    recording = predictions["recording"].iloc[0]
    axes[0].set_title(literal(recording, max_length=50), fontsize=TITLE_PT, loc="left")
    return Chart(figure, predictions)


def _draw_predicted_rt(axis: Axes, predictions: pd.DataFrame) -> None:
    times, _ = _times(predictions)
    lower_ms = predictions["lower_ms"].astype(float)
    upper_ms = predictions["upper_ms"].astype(float)
    predicted_ms = predictions["predicted_ms"].astype(float)
    actual_ms = predictions["rt_ms"]

    axis.fill_between(
        times, lower_ms, upper_ms, color=BLUE, alpha=0.13, linewidth=0, label="90% interval"
    )
    axis.plot(times, predicted_ms, ".-", color=BLUE, linewidth=1, markersize=2, label="predicted")
    if actual_ms.notna().any():
        axis.plot(times, actual_ms, ".", color="black", markersize=3, label="actual")
    set_labels(axis, y="RT (ms)")
    add_legend(axis, ncols=3, loc="lower right", bbox_to_anchor=(1, 1))


def _draw_probability(axis: Axes, predictions: pd.DataFrame, column: str) -> None:
    times, time_label = _times(predictions)
    probability = predictions[column].astype(float)
    axis.plot(times, probability, ".-", color=ORANGE, linewidth=1, markersize=2)
    axis.set_ylim(0, 1)
    set_labels(axis, time_label, label(column))


def _times(predictions: pd.DataFrame) -> tuple[pd.Series, str]:
    """With their axis's label. A table may only number its trials."""
    if predictions["onset_s"].isna().all():
        return predictions["trial"], "Trial"
    return predictions["onset_s"] / 60, "Minutes"
