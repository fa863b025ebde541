"""The report of `analysis=power`."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
from scipy import stats

from rtlab.analysis.finding import Finding
from rtlab.analysis.power_curve import (
    REAL_EFFECTS_R,
    WANTED_POWER,
    fit_curve,
    rounded_up,
    times_the_trials,
)
from rtlab.errors import counted
from rtlab.reporting.canvas import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    Chart,
    add_legend,
    new_figure,
    set_labels,
)
from rtlab.reporting.page import Section
from rtlab.reporting.tables import Table

_CURVE_IN_WORDS = (
    "Each recording's windows, or rows of features, were shuffled among its trials so that one "
    "measure correlates with the outcome at a known size. That breaks the real relation, and "
    "changes no value. The measure was drawn anew each time, and the model was not told which it "
    "is. A point is the share of such runs whose verdict was a yes, with its 95% interval."
)
_PLAN_IN_WORDS = (
    "This is an extrapolation: the smallest effect shrinks with the square root of the number of "
    "trials. It takes the effect to be alike in everyone. Where people differ, more people are "
    "worth more than more trials, and a study needs more of both than this."
)
_PLANNED_RS = (0.3, 0.2, 0.1, 0.05, 0.02)
_CURVE_POINTS = 200
_PERCENT = 100


def power_sections(finding: Finding, kept_trials: pd.DataFrame) -> list[Section]:
    """How often each size was found, and how many trials other sizes would take."""
    if finding.ranking.empty:
        return []
    smallest_r = finding.metrics["power/smallest_r"]
    figures = {"power": _found_by_size(finding.ranking, smallest_r)}
    table = Table.of(finding.ranking.drop(columns="size_r"))
    sections = [Section("Which effects would be found?", [_CURVE_IN_WORDS], figures, folded=table)]
    if math.isfinite(smallest_r):
        plan = _plan_table(smallest_r, kept_trials)
        sections.append(Section("With more people or trials", [_PLAN_IN_WORDS], tables=[plan]))
    return sections


def _found_by_size(sizes: pd.DataFrame, smallest_r: float) -> Chart:
    counts = zip(sizes["found"], sizes["repeats"], strict=True)
    intervals = [stats.binomtest(*count).proportion_ci(method="wilson") for count in counts]
    low, high = np.transpose(intervals)
    planted_r = sizes["planted_r"].where(sizes["size_r"] > 0, 0)

    figure, (axis,) = new_figure(height_in=3.8)
    axis.axvspan(*REAL_EFFECTS_R, color=ORANGE, alpha=0.15, linewidth=0, label="Three real studies")
    axis.axhline(_PERCENT * WANTED_POWER, color=GREY, linewidth=1, linestyle=":")
    axis.vlines(planted_r, _PERCENT * low, _PERCENT * high, color=GREY, linewidth=1)
    axis.plot(planted_r, _PERCENT * sizes["power"], "o", color=BLUE, label="Injected effects")
    if math.isfinite(smallest_r):
        curve = fit_curve(sizes)
        r = np.linspace(0, max(planted_r.max(), curve.high), _CURVE_POINTS)
        axis.plot(r, _PERCENT * curve.probability(r), color=BLUE, linewidth=1, label="Fitted curve")
        margins = [[smallest_r - curve.low], [curve.high - smallest_r]]
        label = "Found four times in five"
        axis.errorbar(
            smallest_r, _PERCENT * WANTED_POWER, xerr=margins, fmt="D", color=INK, label=label
        )
    axis.set_ylim(-3, _PERCENT + 3)
    set_labels(axis, "Injected correlation within a person", "Runs that say yes (%)")
    add_legend(axis, loc="center left", bbox_to_anchor=(1, 0.5))
    return Chart(figure, sizes.drop(columns="name").assign(power_low=low, power_high=high))


def _plan_table(smallest_r: float, kept_trials: pd.DataFrame) -> Table:
    people = kept_trials["subject"].nunique()
    trials_each = len(kept_trials) / people
    rows = []
    for wanted_r in _PLANNED_RS:
        factor = times_the_trials(smallest_r, wanted_r)
        needed = [factor * len(kept_trials), factor * people, factor * trials_each]
        if factor > 1:
            rows.append([f"r = {wanted_r}", *(f"{rounded_up(count):,}" for count in needed)])
        else:
            rows.append([f"r = {wanted_r}", "these are enough", "", ""])
    header = [
        "To find",
        "Trials in all",
        f"People, at {trials_each:,.0f} trials each",
        f"Or trials each, with {counted(people, 'subject')}",
    ]
    return Table(header, rows)
