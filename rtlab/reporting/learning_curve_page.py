"""The report of `analysis=learning_curve`."""

import pandas as pd

from rtlab.analysis.finding import Finding
from rtlab.reporting.canvas import BLUE, GREY, Chart, new_figure, set_labels
from rtlab.reporting.page import Section
from rtlab.reporting.tables import Table

_EXPLANATION = (
    "Each grey dot is a whole run on a random subset of the training people, or of each person's "
    "training trials. The validation and the test trials are the same in all. The line is the mean "
    "over the subsets of one size, and the band is the mean of their 95% intervals."
)


def learning_curve_sections(finding: Finding) -> list[Section]:
    """The score by the amount of training data, with its table folded under it."""
    assert finding.steps is not None
    figures = {"learning_curve": _score_by_size(finding.ranking, finding.steps)}
    table = Table.of(finding.ranking)
    return [Section("Would more data help?", [_EXPLANATION], figures, folded=table)]


def _score_by_size(sizes: pd.DataFrame, draws: pd.DataFrame) -> Chart:
    kinds = sizes["varied"].unique()
    figure, axes = new_figure(len(kinds), height_in=3.6, sharey=True)
    for axis, varied in zip(axes, kinds, strict=True):
        means = sizes[sizes["varied"] == varied]
        single = draws[draws["varied"] == varied]
        low, high = means["r_partial_low"], means["r_partial_high"]
        axis.axhline(0, color=GREY, linewidth=1)
        axis.fill_between(means[varied], low, high, color=BLUE, alpha=0.15, linewidth=0)
        axis.plot(single[varied], single["r_partial"], ".", color=GREY)
        axis.plot(means[varied], means["r_partial"], "o-", color=BLUE)
        axis.set_xscale("log")
        axis.set_xticks(means[varied], [f"{count:,}" for count in means[varied]])
        axis.minorticks_off()
        set_labels(axis, f"Training {varied}", "Partial correlation on test trials", f"By {varied}")
    return Chart(figure, sizes.drop(columns="name"))
