"""The figures and report of an analysis."""

from typing import Any

import numpy as np
import pandas as pd

from rtlab.analysis.finding import Finding
from rtlab.reporting.canvas import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    canvas,
    describe,
    label,
    legend,
    scalp_map,
)
from rtlab.reporting.page import Section, Table
from rtlab.representations.recipe import Recipe


def _errors(table: pd.DataFrame, name: str) -> np.ndarray:
    return np.nan_to_num(
        [table[name] - table[f"{name}_low"], table[f"{name}_high"] - table[name]]
    ).clip(0)


def _bars(axis: Any, table: pd.DataFrame) -> None:
    colours = [BLUE if found else "#cbd5e1" for found in table["stands_out"]]
    errors = {
        "xerr": _errors(table, "val_r_partial"),
        "error_kw": {"ecolor": INK, "linewidth": 0.8},
    }
    axis.barh(range(len(table)), table["val_r_partial"].fillna(0), 0.7, color=colours, **errors)
    axis.set_yticks(range(len(table)), [label(name) for name in table["name"]], fontsize=8.5)
    axis.set_ylim(len(table) - 0.4, -0.6)
    axis.axvline(0, color=GREY, linewidth=1)
    describe(
        axis,
        "Validation r_partial, with its 95% interval",
        title="Each alone; blue stands out from chance",
    )


def _scalp(finding: Finding, recipe: Recipe) -> Any:
    figure, (head, bars) = canvas(2, width=10, height=4.6)
    own = finding.ranking.set_index("name").loc[list(recipe.channels)]
    top = max(
        0.5, 1.7 * own["val_r_partial"].abs().max()
    )  # keeps noise pale, and the names legible
    rings = {
        "edgecolors": [INK if ring else GREY for ring in own["chosen"]],
        "linewidths": 0.5 + 2 * own["chosen"],
    }
    dots = scalp_map(
        head,
        recipe.channels,
        recipe.positions,
        own["val_r_partial"].fillna(0),
        cmap="RdBu_r",
        vmin=-top,
        vmax=top,
        **rings,
    )
    figure.colorbar(dots, ax=head, shrink=0.7, label="Validation r_partial")
    describe(head, title="Each channel alone" + "; ringed: chosen" * bool(finding.channels))
    _bars(bars, finding.ranking.sort_values("val_r_partial", ascending=False).head(15))
    return figure


def _by_count(steps: pd.DataFrame) -> Any:
    figure, (partial, plain) = canvas(2)
    steps, other = (
        steps.sort_values("count"),
        "val_accuracy" if "val_accuracy" in steps else "val_r",
    )
    places, chosen = np.arange(len(steps)), steps["chosen"].to_numpy()
    partial.axhline(0, color=GREY, linewidth=1)
    for axis, name in ((partial, "val_r_partial"), (plain, other)):
        axis.errorbar(places, steps[name], _errors(steps, name), fmt="o-", color=BLUE, linewidth=1)
        axis.plot(places[chosen], steps[name][chosen], "o", color=ORANGE, ms=14, fillstyle="none")
        axis.set_xticks(places, steps["count"])
        describe(axis, "Channels", name.replace("val_", "Validation "))
    return figure


def _bands(ranking: pd.DataFrame) -> Any:
    figure, (partial, plain) = canvas(2, height=2.9)
    _bars(partial, ranking)
    names = [
        name for name in ("val_accuracy", "val_precision", "val_recall", "val_r") if name in ranking
    ]
    for index, (name, colour) in enumerate(zip(names, (BLUE, ORANGE, GREY), strict=False)):
        plain.bar(
            np.arange(len(ranking)) + 0.25 * (index - (len(names) - 1) / 2),
            ranking[name],
            0.25,
            color=colour,
            label=name[4:],
        )
    plain.set_xticks(range(len(ranking)), ranking["name"])
    plain.set_ylim(top=1)
    describe(plain, y="On validation trials")
    legend(plain, ncols=3)
    return figure


def _features(ranking: pd.DataFrame) -> Any:
    figure, (partial, weights) = canvas(2, width=10, height=3.8, sharey=True)
    top = ranking.dropna(subset="weight").head(10)
    _bars(partial, top)
    weights.barh(
        range(len(top)),
        top["weight"],
        0.7,
        color=[ORANGE if kept else "#cbd5e1" for kept in top["kept"]],
    )
    describe(weights, "Weight in a forest", title="Orange survives the elimination")
    return figure


def _correlations(table: pd.DataFrame) -> Any:
    figure, (axis,) = canvas(width=10, height=9.3)
    figure.colorbar(
        axis.imshow(table, cmap="RdBu_r", vmin=-1, vmax=1), ax=axis, shrink=0.4, label="Correlation"
    )
    axis.set_xticks(range(len(table)), table.columns, rotation=90, fontsize=4.3)
    axis.set_yticks(range(len(table)), table.columns, fontsize=4.3)
    axis.tick_params(length=0)
    return figure


def _trends(ranking: pd.DataFrame, trials: pd.DataFrame) -> Any:
    names, columns = ranking["name"][:60], min(5, len(ranking))
    rows = -(-len(names) // columns)
    figure, axes = canvas(columns, rows, width=10, height=1.55 * rows + 1, sharey=True)
    for axis, name in zip(axes, names, strict=False):
        rt_ms = trials.loc[trials["subject"] == name, "rt_ms"].reset_index(drop=True)
        axis.plot(rt_ms, ".", color=GREY, markersize=2)
        axis.plot(rt_ms.rolling(15, center=True, min_periods=5).mean(), color=BLUE, linewidth=1.2)
        if len(rt_ms) > 2:
            axis.plot(
                np.polyval(np.polyfit(rt_ms.index, rt_ms, 1), rt_ms.index),
                color=ORANGE,
                linewidth=1.2,
            )
        axis.set_title(label(name, 20), fontsize=9, loc="left")
    for axis in axes[len(names) :]:
        axis.set_axis_off()
    figure.supylabel("RT (ms) by trial", fontsize=9.5)
    return figure


def _sorted_rts(ranking: pd.DataFrame, trials: pd.DataFrame) -> Any:
    figure, (curves, skew, wait) = canvas(3, width=10)
    for _, own in trials.groupby("subject"):
        curves.plot(
            np.linspace(0, 100, len(own)),
            np.sort(own["rt_ms"]),
            color=BLUE,
            alpha=0.45,
            linewidth=1,
        )
    describe(curves, "Percentile", "RT (ms)", "Each subject's sorted RTs")
    skew.plot(ranking["nonparametric_skew"], ranking["skewness"], "o", color=BLUE, alpha=0.7)
    describe(skew, "(mean − median) / SD", "Moment skewness", "Skewness")
    wait.plot(ranking["mean_wait_s"], ranking["mean_rt_ms"], "o", color=BLUE, alpha=0.7)
    describe(
        wait,
        "Mean wait (s)",
        "Mean RT (ms)",
        "RT and wait" if ranking["mean_wait_s"].notna().any() else "No data.start, so no wait",
    )
    return figure


def analysis_sections(
    name: str, finding: Finding, table: pd.DataFrame, recipe: Recipe | None
) -> list[Section]:
    ranking, trials = finding.ranking, table[table["dropped"] == ""]
    whole = Table.of(ranking.fillna({"correlated_with": ""}))
    if recipe is None:
        text = (
            "Dots are trials, blue is the moving average of 15, and orange the trend. `trend_ms` is its change "
            "over 100 trials."
        )
        return [
            Section(
                "Each subject's trend", [text], {"trends": _trends(ranking, trials)}, folded=whole
            ),
            Section("Distributions", figures={"distributions": _sorted_rts(ranking, trials)}),
        ]
    if finding.steps is not None:
        text = (
            "Bars are 95% intervals, and a ring marks the choice. Each set was picked for its validation score, "
            "so these scores run high."
        )
        paste = [
            Section("The smallest set that holds the score", code=channels_setting(finding))
        ] * bool(finding.channels)
        return [
            *paste,
            Section("Channels", figures={"scalp": _scalp(finding, recipe)}, folded=whole),
            Section(
                "Score by number of channels",
                [text],
                {"by_count": _by_count(finding.steps)},
                folded=Table.of(finding.steps),
            ),
        ]
    if name == "bands":
        return [Section("Bands", figures={"bands": _bands(ranking)}, tables=[whole])]
    return [
        Section("The top ten", figures={"features": _features(ranking)}, folded=whole),
        Section(
            "Correlation between kinds of feature",
            figures={"correlations": _correlations(finding.correlations)},
        ),
    ]


def channels_setting(finding: Finding) -> str:
    return f"data.channels=[{','.join(finding.channels)}]"
