"""Channels drawn on a head that is seen from above, nose up."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from rtlab.io.recordings.channels import Position
from rtlab.reporting.canvas import GREY, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import PathCollection
    from numpy.typing import ArrayLike

# Lengths are in the panel's own units, with the vertex at (0, 0).
HEAD_RADIUS = 1.05
_EQUATOR_RADIUS = 0.9  # a channel 90° from the vertex lies just inside the outline
_MAX_ANGLE_SHARE = 1.25  # of 90°; a lower channel is drawn at this angle, to stay in the panel

# Channels without a position stand in rows under the head.
_UNPLACED_PER_ROW = 8
_UNPLACED_TOP = -1.4
_UNPLACED_COLUMN_STEP = 0.3
_UNPLACED_ROW_STEP = 0.26

_MAX_LARGE_DOTS = 40  # more dots of full size would overlap
_MAX_NAMED_DOTS = 70  # with more, a dot is too small to hold a name
_LARGE_DOT_AREA_PT2 = 330
_ALL_SMALL_DOTS_AREA_PT2 = 13000
_PLAIN_DOT_COLOUR = "#e8eefc"

Point = tuple[float, float]


def scalp_map(
    axis: Axes,
    names: Sequence[str],
    positions: Sequence[Position | None],
    values: ArrayLike | None = None,
    **options: Any,
) -> PathCollection:
    """Draw a dot for each channel, and return the dots for a colour bar.

    `positions` are on the unit sphere. `values`, of shape (channels,), colour the dots. `names`
    may be empty, for bare dots. `options` go to `Axes.scatter`.
    """
    points = _lay_out(positions)
    if len(points) <= _MAX_LARGE_DOTS:
        dot_area_pt2: float = _LARGE_DOT_AREA_PT2
        name_pt = 6.5
    else:
        dot_area_pt2 = _ALL_SMALL_DOTS_AREA_PT2 / len(points)
        name_pt = 4.5

    draw_head(axis)
    xs, ys = np.array(points).T
    colours = _PLAIN_DOT_COLOUR if values is None else values
    style: dict[str, Any] = {"s": dot_area_pt2, "edgecolors": GREY, "linewidths": 0.5}
    style.update(options)
    dots = axis.scatter(xs, ys, c=colours, zorder=2, **style)

    if len(points) <= _MAX_NAMED_DOTS:
        for name, (x, y) in zip(names, points, strict=False):
            text = literal(name, max_length=6)
            axis.text(x, y, text, fontsize=name_pt, ha="center", va="center")

    bottom = min(-1.1, *ys) - 0.15
    axis.set(aspect="equal", xlim=(-1.3, 1.3), ylim=(bottom, 1.25))
    axis.set_axis_off()
    return dots


def _lay_out(positions: Sequence[Position | None]) -> list[Point]:
    """Each channel's point in the panel. Those without a position line up under the head."""
    points = []
    unplaced = 0
    for position in positions:
        if position is None:
            points.append(_under_the_head(unplaced))
            unplaced += 1
        else:
            points.append(project(position))
    return points


def project(position: Position) -> Point:
    """The azimuthal equidistant projection: the radius grows with the angle from the vertex."""
    x, y, z = position
    angle_rad = np.arccos(np.clip(z, -1, 1))
    angle_share = min(angle_rad / (np.pi / 2), _MAX_ANGLE_SHARE)
    radius = angle_share * _EQUATOR_RADIUS
    length = np.hypot(x, y)
    if length == 0:  # the vertex has no direction
        length = 1
    return radius * x / length, radius * y / length


def _under_the_head(index: int) -> Point:
    row, column = divmod(index, _UNPLACED_PER_ROW)
    x = -HEAD_RADIUS + _UNPLACED_COLUMN_STEP * column
    y = _UNPLACED_TOP - _UNPLACED_ROW_STEP * row
    return x, y


def draw_head(axis: Axes, centre_x: float = 0) -> None:
    """The outline and the nose."""
    from matplotlib.patches import Circle

    outline = Circle((centre_x, 0), HEAD_RADIUS, fill=False, color=GREY)
    axis.add_patch(outline)
    nose_x = [centre_x - 0.12, centre_x, centre_x + 0.12]
    nose_y = [1.04, 1.18, 1.04]
    axis.plot(nose_x, nose_y, color=GREY, linewidth=1)
