"""Figures of how each subject's RTs drift and are spread.

`ranking` has a row a subject, and `kept_trials` has each subject's trials in recorded order.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rtlab.reporting.canvas import (
    AXIS_LABEL_PT,
    BLUE,
    GREY,
    ORANGE,
    Chart,
    literal,
    new_figure,
    set_labels,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

AVERAGED_TRIALS = 15  # the width of the moving average
_MIN_AVERAGED_TRIALS = 5  # an average of fewer is not drawn
_MIN_TREND_TRIALS = 3  # a line goes through any two
_PANELS_PER_ROW = 5
_MAX_PANELS = 60  # twelve rows; the table beside the figure has all subjects


def trends(ranking: pd.DataFrame, kept_trials: pd.DataFrame) -> Chart:
    """A panel a subject, in the ranking's order, with the RT of each trial."""
    subjects = ranking["name"].head(_MAX_PANELS)
    columns = min(_PANELS_PER_ROW, len(subjects))
    rows = math.ceil(len(subjects) / columns)
    figure, axes = new_figure(columns, rows, width_in=10, height_in=1.55 * rows + 1, sharey=True)

    for axis, subject in zip(axes, subjects, strict=False):
        subject_trials = kept_trials[kept_trials["subject"] == subject]
        _draw_trend(axis, subject_trials["rt_ms"].reset_index(drop=True))
        axis.set_title(literal(subject, max_length=20), fontsize=9, loc="left")
    for unused_axis in axes[len(subjects) :]:
        unused_axis.set_axis_off()
    figure.supylabel("RT (ms) by trial", fontsize=AXIS_LABEL_PT)
    return Chart(figure, kept_trials[["subject", "recording", "trial", "rt_ms"]])


def _draw_trend(axis: Axes, rt_ms: pd.Series) -> None:
    """RTs that are indexed by their order, their moving average and their least-squares line."""
    axis.plot(rt_ms, ".", color=GREY, markersize=2)

    neighbours = rt_ms.rolling(AVERAGED_TRIALS, center=True, min_periods=_MIN_AVERAGED_TRIALS)
    axis.plot(neighbours.mean(), color=BLUE, linewidth=1.2)

    if len(rt_ms) >= _MIN_TREND_TRIALS:
        coefficients = np.polyfit(rt_ms.index, rt_ms, deg=1)
        trend_ms = np.polyval(coefficients, rt_ms.index)
        axis.plot(trend_ms, color=ORANGE, linewidth=1.2)


def distributions(ranking: pd.DataFrame, kept_trials: pd.DataFrame) -> Chart:
    """Each subject's sorted RTs, two measures of their skew, and their mean by foreperiod."""
    figure, (sorted_axis, skew_axis, wait_axis) = new_figure(3, width_in=10)

    for _, subject_trials in kept_trials.groupby("subject"):
        percentiles = np.linspace(0, 100, len(subject_trials))
        sorted_ms = np.sort(subject_trials["rt_ms"])
        sorted_axis.plot(percentiles, sorted_ms, color=BLUE, alpha=0.45, linewidth=1)
    set_labels(sorted_axis, "Percentile", "RT (ms)", "Each subject's sorted RTs")

    skew_axis.plot(ranking["nonparametric_skew"], ranking["skewness"], "o", color=BLUE, alpha=0.7)
    set_labels(skew_axis, "(mean − median) / SD", "Moment skewness", "Skewness")

    mean_wait_s = ranking["mean_wait_s"]
    wait_axis.plot(mean_wait_s, ranking["mean_rt_ms"], "o", color=BLUE, alpha=0.7)
    title = "RT and wait" if mean_wait_s.notna().any() else "No data.start, so no wait"
    set_labels(wait_axis, "Mean wait (s)", "Mean RT (ms)", title)
    return Chart(figure, ranking)
