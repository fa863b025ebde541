"""Figures of predictions."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from rtlab.evaluation.comparison import Comparison
from rtlab.reporting.canvas import BLUE, GREY, ORANGE, canvas, describe, label, legend

Curves = Mapping[str, Sequence[float]]


def predicted_against_actual(frame: pd.DataFrame) -> Any:
    figure, (whole, within) = canvas(2, height=4)
    values = frame[["rt_ms", "predicted_ms"]]
    centred = values - values.groupby(frame["recording"]).transform("mean")
    alpha = float(np.clip(12 / np.sqrt(len(frame)), 0.08, 0.8))
    for axis, own in ((whole, values), (within, centred)):
        shown = own.iloc[:: len(own) // 20_000 + 1]
        axis.plot(
            shown["rt_ms"],
            shown["predicted_ms"],
            "o",
            color=BLUE,
            alpha=alpha,
            markersize=3.5,
            markeredgewidth=0,
        )
        ends = [own.min().min(), own.max().max()]
        axis.plot(ends, ends, color=GREY, linewidth=1, linestyle="--")
    describe(whole, "Actual RT (ms)", "Predicted RT (ms)", "All test trials")
    describe(
        within,
        "Actual − its recording's mean (ms)",
        "Predicted − its mean (ms)",
        "Within recordings",
    )
    return figure


def confusion_matrices(frame: pd.DataFrame, classes: Sequence[str]) -> Any:
    figure, axes = canvas(2, width=8, height=3.6)
    counts = pd.crosstab(frame["true_class"], frame["predicted_class"])
    counts = counts.reindex(index=classes, columns=classes, fill_value=0).to_numpy()
    shares = counts / counts.sum(axis=1, keepdims=True).clip(1)
    panels = (
        (counts, counts.max(), "{:,}", "Trials"),
        (shares, 1, "{:.0%}", "Share of each true class"),
    )
    for axis, (values, top, form, title) in zip(axes, panels, strict=True):
        axis.imshow(values, cmap="Blues", vmin=0, vmax=top)
        for (row, column), value in np.ndenumerate(values):
            axis.text(
                column,
                row,
                form.format(value),
                ha="center",
                va="center",
                color="w" if value > 0.6 * top else "k",
            )
        axis.set_xticks(range(len(classes)), classes)
        axis.set_yticks(range(len(classes)), classes)
        describe(axis, "Predicted", "True", title)
    return figure


def by_subject(subjects: pd.DataFrame, yardstick: str) -> Any:
    figure, (partial, against) = canvas(2)
    ordered = subjects.sort_values("r_partial", ascending=False)
    partial.bar(range(len(ordered)), ordered["r_partial"].fillna(0), 0.7, color=BLUE)
    partial.axhline(0, color=GREY, linewidth=1)
    names = [label(name, 12) for name in ordered["subject"]] if len(ordered) <= 24 else []
    partial.set_xticks(range(len(names)), names, rotation=90 * (len(names) > 8))
    describe(partial, "Subject", "r_partial", "Single trials, in each subject")
    pair = subjects[[f"history_{yardstick}", yardstick]].dropna().to_numpy()
    against.plot(*pair.T, "o", color=BLUE, alpha=0.75, markeredgewidth=0)
    ends = [0.9 * pair.min(), 1.05 * pair.max()] if len(pair) else []
    against.plot(ends, ends, color=GREY, linewidth=1, linestyle="--")
    name, side = ("RMSE (ms)", "Below") if yardstick == "rmse_ms" else ("ROC AUC", "Above")
    describe(
        against,
        f"{name} of the history baseline",
        f"{name} of the model",
        f"{side} the line, the model is better",
    )
    return figure


def learning_curves(folds: Sequence[Curves]) -> Any:
    names = sorted({key.split("/")[-1] for curves in folds for key in curves})
    figure, axes = canvas(len(names), width=9 if len(names) > 1 else 6.5, height=3)
    for axis, name in zip(axes, names, strict=True):
        for number, curves in enumerate(folds):
            for key, values in curves.items():
                if key.split("/")[-1] == name:
                    colour = ORANGE if key.startswith("val") else BLUE
                    axis.plot(
                        np.arange(len(values)) + 1,
                        values,
                        ".-",
                        color=colour,
                        lw=1,
                        label=None if number else key,
                    )
                    if key.startswith("val/loss") and np.isfinite(values).any():
                        axis.plot(
                            np.nanargmin(values) + 1,
                            np.nanmin(values),
                            "o",
                            color=colour,
                            fillstyle="none",
                            ms=10,
                        )
        axis.xaxis.get_major_locator().set_params(integer=True)
        describe(axis, "Epoch", name)
        legend(axis)
    return figure


def ranking(comparison: Comparison) -> Any:
    groups, names = comparison.groups[:40], comparison.table["name"][:40]
    figure, axes = canvas(2, height=1.4 + 0.3 * len(groups), sharey=True)
    keys = (comparison.metric, comparison.metric.replace("val/", "test/"))
    for axis, key, title in zip(axes, keys, ("Validation, which ranks", "Test"), strict=True):
        for row, group in enumerate(groups):
            values = pd.Series([run.metrics.get(key) for run in group], dtype=float)
            axis.plot(
                values,
                [row] * len(values),
                "o",
                color=GREY,
                markersize=4,
                label=None if row else "a seed",
            )
            axis.plot(values.mean(), row, "D", color=BLUE, label=None if row else "mean")
        axis.grid(axis="y", color="#edf0f3")
        describe(axis, key, title=title)
    axes[0].set_yticks(range(len(groups)), [label(name, 46) for name in names])
    axes[0].set_ylim(len(groups) - 0.5, -0.5)
    figure.legend(
        *axes[0].get_legend_handles_labels(), frameon=False, fontsize=8.5, loc="outside right upper"
    )
    return figure


def timeline(frame: pd.DataFrame) -> Any:
    """The predictions of one recording."""
    is_regression, minutes = "predicted_ms" in frame, frame["onset_s"] / 60
    figure, axes = canvas(rows=1 + is_regression, height=2.6 + 1.8 * is_regression, sharex=True)
    if is_regression:
        lower, upper, predicted = (
            frame[name].astype(float) for name in ("lower_ms", "upper_ms", "predicted_ms")
        )
        axes[0].fill_between(
            minutes, lower, upper, color=BLUE, alpha=0.13, linewidth=0, label="90% interval"
        )
        axes[0].plot(
            minutes, predicted, ".-", color=BLUE, linewidth=1, markersize=2, label="predicted"
        )
        if frame["rt_ms"].notna().any():
            axes[0].plot(minutes, frame["rt_ms"], ".", color="k", markersize=3, label="actual")
        describe(axes[0], y="RT (ms)")
        legend(axes[0], ncols=3, loc="lower right", bbox_to_anchor=(1, 1))
    chance = "p_lapse" if is_regression else "p_slow"
    axes[-1].plot(
        minutes, frame[chance].astype(float), ".-", color=ORANGE, linewidth=1, markersize=2
    )
    axes[-1].set_ylim(0, 1)
    describe(axes[-1], "Minutes", chance)
    axes[0].set_title(label(frame["recording"].iloc[0], 50), fontsize=10.5, loc="left")
    return figure
