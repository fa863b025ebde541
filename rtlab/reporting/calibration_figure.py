"""Whether predicted probabilities of a lapse came true as often as they said."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rtlab.reporting.canvas import BLUE, GREY, ORANGE, Chart, add_legend, new_figure, set_labels

_MAX_GROUPS = 10
_LEAST_GROUP_TRIALS = 30  # the share of fewer is mostly noise
_Z_95 = 1.96
_MARGIN = 1.05  # the axes end this far past the largest value
_LEAST_AXIS_END = 0.05
_HISTOGRAM_BINS = 30


def calibration_groups(probabilities: np.ndarray, outcomes: np.ndarray) -> pd.DataFrame:
    """Trials in groups of about equal size, from the lowest probabilities to the highest.

    Args:
        probabilities: (trials,), from 0 to 1. Equal probabilities stay in one group.
        outcomes: (trials,), true for a lapse.

    Returns:
        A row a group: its `trials`, their mean `chance`, the `share` that were lapses, and the
        `low` and `high` end of Wilson's 95% interval, which takes the trials as independent.
    """
    group_count = int(np.clip(len(probabilities) // _LEAST_GROUP_TRIALS, 1, _MAX_GROUPS))
    edges = np.quantile(probabilities, np.arange(1, group_count) / group_count)
    trials = pd.DataFrame({"chance": probabilities, "share": np.asarray(outcomes, float)})
    by_group = trials.groupby(np.searchsorted(edges, probabilities))
    groups = by_group.mean().assign(trials=by_group.size()).reset_index(drop=True)

    share = groups["share"]
    weight = _Z_95**2 / groups["trials"]
    middle = (share + weight / 2) / (1 + weight)
    half_width = np.sqrt(weight * share * (1 - share) + weight**2 / 4) / (1 + weight)
    return groups.assign(low=middle - half_width, high=middle + half_width)


def calibration_figure(probabilities: np.ndarray, outcomes: np.ndarray) -> Chart:
    """The share of lapses against their predicted probability, and how often each was given.

    The arguments are those of `calibration_groups`.
    """
    groups = calibration_groups(probabilities, outcomes)
    largest = max(groups["high"].max(), np.max(probabilities), _LEAST_AXIS_END)
    axis_end = _MARGIN * largest

    figure, (share_axis, count_axis) = new_figure(2, height_in=3.8, sharex=True)
    share_axis.plot([0, axis_end], [0, axis_end], "--", color=GREY, linewidth=1, label="calibrated")
    share_axis.vlines(groups["chance"], groups["low"], groups["high"], color=BLUE, linewidth=1)
    share_axis.plot(
        groups["chance"], groups["share"], "o", color=BLUE, label="similar trials, 95% interval"
    )
    share_axis.plot(
        np.mean(probabilities), np.mean(outcomes), "D", color=ORANGE, label="all trials"
    )
    set_labels(
        share_axis,
        x="Predicted probability of a lapse",
        y="Share that were lapses",
        title="Do the probabilities come true?",
    )
    add_legend(share_axis)

    count_axis.hist(probabilities, bins=_HISTOGRAM_BINS, range=(0, axis_end), color=BLUE)
    set_labels(
        count_axis,
        "Predicted probability of a lapse",
        "Trials",
        "The probabilities that were given",
    )
    return Chart(figure, groups)
