"""The report of `analysis=horizon`."""

import pandas as pd

from rtlab.analysis.finding import Finding
from rtlab.reporting.canvas import BLUE, GREY, ORANGE, Chart, add_legend, new_figure, set_labels
from rtlab.reporting.page import Section
from rtlab.reporting.tables import Table

_IN_WORDS = (
    "Each point is a whole run, on the same trials and folds, whose window ends that long before "
    "the stimulus. The band is its 95% interval. The warning is the longest lead up to which every "
    "verdict is a yes. A window that ends earlier also begins earlier: the right panel shows how "
    "many then reach back to the previous trial's response or stimulus. The adjustment below is "
    "that of the warning's lead, or else of the first."
)
_LEAST_AXIS_R = 0.2  # so that spurious correlations look small
_PERCENT = 100


def horizon_sections(finding: Finding) -> list[Section]:
    """The score by lead, with its table folded under it."""
    figures = {"horizon": _score_by_lead(finding.ranking)}
    table = Table.of(finding.ranking.drop(columns="lead_s"))
    return [Section("How much warning is there?", [_IN_WORDS], figures, folded=table)]


def _score_by_lead(leads: pd.DataFrame) -> Chart:
    figure, (score_axis, reach_axis) = new_figure(2, height_in=3.6, sharex=True)
    lead_s = leads["lead_s"]
    is_yes = leads["verdict"] == "yes"

    score_axis.axhline(0, color=GREY, linewidth=1)
    low, high = leads["r_partial_low"], leads["r_partial_high"]
    score_axis.fill_between(lead_s, low, high, color=BLUE, alpha=0.15, linewidth=0)
    if leads["r_clean"].notna().any():
        score_axis.plot(lead_s, leads["r_clean"], "--", color=ORANGE, label="Without eyes, muscles")
    score_axis.plot(lead_s, leads["r_partial"], "o-", color=BLUE, markerfacecolor="white")
    if is_yes.any():
        yes_r = leads["r_partial"][is_yes]
        score_axis.plot(lead_s[is_yes], yes_r, "o", color=BLUE, label="The verdict is yes")
    if score_axis.get_legend_handles_labels()[0]:
        add_legend(score_axis)
    score_axis.set_ylim(top=max(score_axis.get_ylim()[1], _LEAST_AXIS_R))
    x_label = "The window ends this long before the stimulus (s)"
    set_labels(score_axis, x_label, "Partial correlation on test trials", "The score")

    reach_axis.plot(lead_s, _PERCENT * leads["previous_trial_share"], "o-", color=GREY)
    reach_axis.set_ylim(-3, _PERCENT + 3)
    set_labels(reach_axis, x_label, "Windows (%)", "Reaching into the previous trial")
    return Chart(figure, leads.drop(columns=["name", "headline"]))
