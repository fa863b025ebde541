"""The ladder of explanations, as a table and as the report's first figure."""

from __future__ import annotations

import pandas as pd

from rtlab.evaluation.ladder import Ladder, Rung
from rtlab.evaluation.wording import number
from rtlab.reporting.canvas import BLUE, GREY, INK, TICK_PT, Chart, new_figure, set_labels
from rtlab.reporting.page import Section
from rtlab.reporting.tables import Table
from rtlab.trials.artefacts import MIN_MUSCLE_SFREQ_HZ

_IN_WORDS = (
    "In this ladder, each bar is the correlation of the model's prediction with {outcome}, once "
    "that explanation and all above it are regressed out. Lines are 95% intervals. A large drop "
    "from one bar to the next names what the model was reading. The design is which start marker "
    "and which stimulus a trial had, and any `data.covariates`."
)
_NO_INDEX_IN_WORDS = (
    "An index of the eyes needs an EOG channel, or EEG at a known place near the forehead. One of "
    f"the muscles needs {MIN_MUSCLE_SFREQ_HZ} samples a second, and an EMG channel or EEG at a "
    "known place near the rim of the scalp."
)
_LEAST_AXIS_R = 0.2  # so that chance correlations look small


def ladder_table(ladder: Ladder) -> Table:
    """A row a rung."""
    rows = []
    for rung in ladder.rungs:
        if rung.is_measured:
            r_left = f"{number(rung.r)} [{number(rung.low)}, {number(rung.high)}]"
            p = "" if rung is ladder.nothing else number(rung.p, "p_value")
            rows.append([rung.label, r_left, p])
        else:
            rows.append([rung.label, "no index in these data", ""])
    return Table(["Taken out, in turn", "Correlation left", "p"], rows)


def ladder_section(ladder: Ladder, outcome: str = "the outcome") -> Section:
    """The figure, with its table folded under it. `outcome` is such as "reaction time"."""
    text = [_IN_WORDS.format(outcome=outcome)]
    if not all(rung.is_measured for rung in ladder.rungs):
        text.append(_NO_INDEX_IN_WORDS)
    title = "What else could explain it?"
    figures = {"ladder": _ladder_figure(ladder, outcome)}
    return Section(title, figures=figures, caption=text, folded=ladder_table(ladder))


def _ladder_figure(ladder: Ladder, outcome: str) -> Chart:
    figure, (axis,) = new_figure(height_in=2.9)
    for place, rung in enumerate(ladder.rungs):
        if rung.is_measured:
            axis.barh(place, rung.r, height=0.62, color=BLUE)
            axis.plot([rung.low, rung.high], [place, place], color=INK, linewidth=1.2)
    axis.axvline(0, color=GREY, linewidth=1)
    left, right = axis.get_xlim()
    axis.set_xlim(min(left, 0), max(right, _LEAST_AXIS_R))
    axis.set_ylim(len(ladder.rungs) - 0.5, -0.5)

    places = range(len(ladder.rungs))
    axis.set_yticks(places, [rung.label for rung in ladder.rungs])
    values_axis = axis.secondary_yaxis("right")
    values_axis.set_yticks(places, [_value_label(rung) for rung in ladder.rungs])
    values_axis.tick_params(length=0, labelsize=TICK_PT)
    values_axis.spines["right"].set_visible(False)
    set_labels(axis, f"Correlation with {outcome} that is left", "Taken out, in turn")
    rows = [(rung.label, rung.r, rung.low, rung.high, rung.p) for rung in ladder.rungs]
    return Chart(figure, pd.DataFrame(rows, columns=["taken_out", "r", "low", "high", "p"]))


def _value_label(rung: Rung) -> str:
    return number(rung.r) if rung.is_measured else "no index"
