"""The effect in the report: the stepwise confound adjustment, and the outcome by quintile."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from rtlab.evaluation.adjustment import Adjustment
from rtlab.evaluation.assessment import Assessment
from rtlab.evaluation.confounds import EYES, MUSCLES
from rtlab.evaluation.effect import Effect
from rtlab.evaluation.relation import outcome_by_quintile
from rtlab.evaluation.wording import number, p_in_words
from rtlab.reporting.canvas import BLUE, GREY, INK, TICK_PT, Chart, new_figure, set_labels
from rtlab.reporting.labels import label
from rtlab.reporting.page import Section
from rtlab.reporting.tables import Table
from rtlab.trials.artefacts import MIN_MUSCLE_SFREQ_HZ

# By each step's label, the effect that is left; None where the data hold none of its confounds.
Steps = Mapping[str, Effect | None]

_STEPS_IN_WORDS = (
    "Each bar is the rank correlation of the prediction with {outcome} within a person, averaged "
    "over people, once that step's confounds and all above it are regressed out. Lines are 95% "
    "intervals. A large drop from one bar to the next shows what the model was reading. The design "
    "is the foreperiod, the conditions, and those of earlier trials. The bar before the eyes is "
    "the partial correlation."
)
_NO_INDEX_IN_WORDS = (
    "An index of the eyes needs an EOG channel, or EEG at a known place near the forehead. One of "
    f"the muscles needs {MIN_MUSCLE_SFREQ_HZ} samples a second, and an EMG channel or EEG at a "
    "known place near the rim of the scalp."
)
_QUINTILES_IN_WORDS = (
    "Each recording's test trials are sorted into five groups by the prediction. Dots are the "
    "groups' means, without the differences between recordings, and lines are cluster-robust 95% "
    "intervals. On the right, the confounds of the partial correlation are also regressed out of "
    "both the prediction and the outcome."
)
_HEADING = "Regressed out, in turn"
_NOT_MEASURED = "not in these data"
_LEAST_AXIS_R = 0.2  # so that spurious correlations look small


def steps_table(steps: Steps) -> Table:
    """A row a step of the confound adjustment."""
    rows = []
    for name, effect in steps.items():
        if effect is None:
            rows.append([name, _NOT_MEASURED, ""])
        else:
            r_left = f"{number(effect.r)} [{number(effect.low)}, {number(effect.high)}]"
            rows.append([name, r_left, number(effect.p, "p_value")])
    return Table([_HEADING, "Rank correlation left", "p"], rows)


def steps_section(steps: Steps, outcome: str = "the outcome") -> Section:
    """The figure, with its table folded under it. `outcome` is such as "reaction time"."""
    caption = [_STEPS_IN_WORDS.format(outcome=outcome)]
    if steps[EYES.label] is None or steps[MUSCLES.label] is None:
        caption.append(_NO_INDEX_IN_WORDS)
    # The figure's files keep the name that they were released with.
    figures = {"ladder": _steps_figure(steps, outcome)}
    return Section(
        "What else could explain it?", figures=figures, caption=caption, folded=steps_table(steps)
    )


def quintile_section(assessment: Assessment) -> Section:
    """The size of the effect in the outcome's own unit."""
    is_binary = assessment.task.has_binary_outcome
    adjustments = {
        "Within recordings": Adjustment.of(assessment.frame),
        "Confounds regressed out": assessment.single_trials.adjustment,
    }
    figure, axes = new_figure(2, height_in=3.2, sharey=True)
    tables = []
    for axis, (title, adjustment) in zip(axes, adjustments.items(), strict=True):
        means = outcome_by_quintile(adjustment)
        axis.vlines(means["quintile"], means["mean_low"], means["mean_high"], color=BLUE, alpha=0.6)
        axis.plot(means["quintile"], means["mean"], "o-", color=BLUE, linewidth=1)
        axis.set_xticks(means["quintile"])
        set_labels(axis, "Quintile of the prediction", title=title)
        tables.append(means.assign(adjustment=title))
    axes[0].set_ylabel("Share of lapses" if is_binary else "Mean RT (ms)")

    lowest, *_, highest = tables[-1]["mean"]
    shown = [f"{mean:.1%}" if is_binary else f"{mean:.0f} ms" for mean in (lowest, highest)]
    text = (
        f"With the confounds regressed out, the {'share of lapses' if is_binary else 'mean RT'} "
        f"was {shown[0]} in the lowest quintile of the prediction, and {shown[1]} in the highest."
    )
    figures = {"quintiles": Chart(figure, pd.concat(tables))}
    is_known = tables[-1]["mean"].notna().iloc[[0, -1]].all()
    return Section(
        "How large is the effect?",
        [text] if is_known else [],
        figures,
        caption=[_QUINTILES_IN_WORDS],
    )


def null_distributions(effects: pd.DataFrame, null: pd.DataFrame) -> Chart:
    """A panel for each of `effects`, by `name`: the `null` runs' values, and the `observed` one."""
    figure, axes = new_figure(len(effects), height_in=3, sharey=True)
    for axis, effect in zip(axes, effects.to_dict("records"), strict=True):
        axis.hist(null[effect["name"]].dropna(), bins="auto", color=GREY)
        axis.axvline(effect["observed"], color=BLUE, linewidth=2)
        set_labels(axis, label(effect["name"]), title=p_in_words(effect["p_value"]))
    axes[0].set_ylabel("Shifted runs")
    return Chart(figure, null)


def _steps_figure(steps: Steps, outcome: str) -> Chart:
    measured = {name: effect for name, effect in steps.items() if effect is not None}
    rows = [(name, each.r, each.low, each.high, each.p) for name, each in measured.items()]
    values = pd.DataFrame(rows, columns=["taken_out", "r", "low", "high", "p"])
    places = [list(steps).index(name) for name in measured]

    figure, (axis,) = new_figure(height_in=2.9)
    axis.barh(places, values["r"], height=0.62, color=BLUE)
    axis.hlines(places, values["low"], values["high"], color=INK, linewidth=1.2)
    axis.axvline(0, color=GREY, linewidth=1)
    left, right = axis.get_xlim()
    axis.set_xlim(min(left, 0), max(right, _LEAST_AXIS_R))
    axis.set_ylim(len(steps) - 0.5, -0.5)

    axis.set_yticks(range(len(steps)), list(steps))
    values_axis = axis.secondary_yaxis("right")
    labels = [_NOT_MEASURED if effect is None else number(effect.r) for effect in steps.values()]
    values_axis.set_yticks(range(len(steps)), labels)
    values_axis.tick_params(length=0, labelsize=TICK_PT)
    values_axis.spines["right"].set_visible(False)
    set_labels(axis, f"Rank correlation with {outcome} that is left", _HEADING)
    return Chart(figure, values)
