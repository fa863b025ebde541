"""The look that all figures share.

Matplotlib is imported when the first figure is made, so a command that draws none starts sooner.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BLUE = "#2563eb"
ORANGE = "#d97706"
GREY = "#94a3b8"
PALE_GREY = "#cbd5e1"
INK = "#1f2933"

# Font sizes, in points.
TITLE_PT = 10.5
AXIS_LABEL_PT = 9.5
TICK_PT = 9
LEGEND_PT = 8.5

_MAX_TICK_STEPS = 5


@dataclass(frozen=True)
class Chart:
    """A figure with the numbers that it shows, from which a reader can draw it again."""

    figure: Figure
    numbers: pd.DataFrame


def new_figure(
    columns: int = 1,
    rows: int = 1,
    *,
    width_in: float = 9.0,
    height_in: float = 3.4,
    sharex: bool = False,
    sharey: bool = False,
) -> tuple[Figure, list[Axes]]:
    """A grid of empty panels, with its axes in a flat list, row by row.

    Neither pyplot nor the user's Matplotlib settings are touched.
    """
    from matplotlib.figure import Figure

    figure = Figure((width_in, height_in), layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False, sharex=sharex, sharey=sharey)
    axes = list(grid.ravel())
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
        axis.tick_params(labelsize=TICK_PT)
        # Matplotlib spends most of its time on ticks, and on finding room for a title above them.
        axis.locator_params(nbins=_MAX_TICK_STEPS)
        axis.set_title("", y=1)
    return figure, axes


def literal(name: object, max_length: int = 34) -> str:
    """A user's text in a form that Matplotlib draws as it is, and never as mathematics.

    A long text loses its start, since the names of files and subjects differ at their ends.
    """
    text = str(name)
    if len(text) > max_length:
        text = "…" + text[1 - max_length :]
    return text.replace("$", r"\$")


def set_labels(axis: Axes, x: str = "", y: str = "", title: str = "") -> None:
    """Name a panel and its two axes. What is not given is left blank."""
    axis.set_xlabel(x, fontsize=AXIS_LABEL_PT)
    axis.set_ylabel(y, fontsize=AXIS_LABEL_PT)
    axis.set_title(title, fontsize=TITLE_PT, loc="left", y=1)


def add_legend(axis: Axes, **options: Any) -> None:
    """Explain a panel's labelled lines. `options` go to `Axes.legend`."""
    axis.legend(frameon=False, fontsize=LEGEND_PT, **options)
