"""The look that all figures share, and the scalp map."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rtlab.recordings.channels import Position

BLUE, ORANGE, GREY, INK = "#2563eb", "#d97706", "#94a3b8", "#1f2933"


def canvas(
    columns: int = 1, rows: int = 1, width: float = 9.0, height: float = 3.4, **options: Any
) -> tuple[Any, Any]:
    """A figure and its axes in a flat list. Neither pyplot nor the user's Matplotlib settings are touched."""
    from matplotlib.figure import Figure

    figure = Figure((width, height), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **options).ravel()
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
        axis.tick_params(labelsize=9)
    return figure, axes


def label(name: object, most: int = 34) -> str:
    """A user's text as Matplotlib will draw it literally."""
    text = str(name)
    return (text if len(text) <= most else "…" + text[1 - most :]).replace("$", r"\$")


def describe(axis: Any, x: str = "", y: str = "", title: str = "") -> None:
    axis.set_xlabel(x, fontsize=9.5)
    axis.set_ylabel(y, fontsize=9.5)
    axis.set_title(title, fontsize=10.5, loc="left")


def legend(axis: Any, **options: Any) -> None:
    axis.legend(frameon=False, fontsize=8.5, **options)


def scalp_map(
    axis: Any,
    names: Sequence[str],
    positions: Sequence[Position | None],
    values: Any = None,
    **options: Any,
) -> Any:
    """Channels seen from above, nose up. Those without a position line up under the head."""
    from matplotlib.patches import Circle

    points, unplaced = [], 0
    for position in positions:
        if position is None:
            points.append((-1.05 + 0.3 * (unplaced % 8), -1.4 - 0.26 * (unplaced // 8)))
            unplaced += 1
        else:
            radius = min(np.arccos(np.clip(position[2], -1, 1)) / (np.pi / 2), 1.25) * 0.9
            points.append(tuple(radius * np.array(position[:2]) / (np.hypot(*position[:2]) or 1)))
    axis.add_patch(Circle((0, 0), 1.05, fill=False, color=GREY))
    axis.plot([-0.12, 0, 0.12], [1.04, 1.18, 1.04], color=GREY, linewidth=1)
    options = {
        "s": 330 if len(points) <= 40 else 13000 / len(points),
        "edgecolors": GREY,
        "linewidths": 0.5,
    } | options
    dots = axis.scatter(
        *np.array(points).T, c="#e8eefc" if values is None else values, zorder=2, **options
    )
    for name, (x, y) in zip(names if len(points) <= 70 else (), points, strict=False):
        axis.text(
            x,
            y,
            label(name, 6),
            fontsize=6.5 if len(points) <= 40 else 4.5,
            ha="center",
            va="center",
        )
    axis.set(
        aspect="equal", xlim=(-1.3, 1.3), ylim=(min(-1.1, *(y for _, y in points)) - 0.15, 1.25)
    )
    axis.set_axis_off()
    return dots
