"""A row of heads, a band each, coloured by a correlation at each channel."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rtlab.config.signal import BANDS_HZ
from rtlab.io.recordings.channels import Position
from rtlab.reporting.canvas import (
    AXIS_LABEL_PT,
    INK,
    TICK_PT,
    TITLE_PT,
    Chart,
    literal,
    new_figure,
)
from rtlab.reporting.labels import capitalised
from rtlab.reporting.scalp import HEAD_RADIUS, draw_head, project

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Normalize

_COLOURS = "RdBu_r"
_UNMARKED_COLOUR = "#64748b"
# The colour scale ends at no fewer than this many half intervals, so that noise stays pale.
_LEAST_MARGINS = 3
_LEAST_LIMIT = 0.01

# Lengths are in the units of `scalp.py`.
_HEAD_STEP = 2.55
_HALF_HEIGHT = 1.3
_TITLE_ROOM = 0.3
_PIXELS_ACROSS = 64
# The colour is full this close to a channel, and gone at that distance, where nothing was measured.
_FULL_REACH = 0.4
_NO_REACH = 0.6
_NAME_DROP = 0.19  # from a large dot's centre to its name
_SMOOTHING = 1e-3  # lets two channels share a place

MIN_INTERPOLATED_CHANNELS = 8  # fewer are drawn as dots
_LARGE_DOT_AREA_PT2 = 200
_MARK_AREA_PT2 = 26


def band_in_words(band: str) -> str:
    """Such as "theta, 4–8 Hz". What is no band of frequencies keeps its name."""
    if band not in BANDS_HZ:
        return band
    low_hz, high_hz = BANDS_HZ[band]
    return f"{band}, {low_hz}–{high_hz} Hz"


def band_maps(measures: pd.DataFrame, positions: Mapping[str, Position], label: str) -> Chart:
    """Draw `r` by `band` and `channel`, with a black mark on those that are `marked`, if any are.

    `measures` is a table of `analysis.description`, all of whose channels have `positions`.
    `label` names the colour scale.
    """
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    margin = ((measures["high"] - measures["low"]) / 2).median()
    limit = np.nanmax([measures["r"].abs().max(), _LEAST_MARGINS * margin, _LEAST_LIMIT])
    scale = Normalize(-min(limit, 1), min(limit, 1))

    figure, (axis,) = new_figure(height_in=2.35)
    bands = measures.groupby("band", sort=False)
    for place, (band, channels) in enumerate(bands):
        centre_x = place * _HEAD_STEP
        points = np.array([project(positions[name]) for name in channels["channel"]])
        _draw_band(axis, channels, points, centre_x, scale)
        title = capitalised(band_in_words(str(band)))
        axis.text(centre_x, _HALF_HEIGHT, title, fontsize=TITLE_PT, ha="center", va="bottom")
    x_limits = (-_HEAD_STEP / 2, (len(bands) - 0.5) * _HEAD_STEP)
    axis.set(aspect="equal", xlim=x_limits, ylim=(-_HALF_HEIGHT, _HALF_HEIGHT + _TITLE_ROOM))
    axis.set_axis_off()

    bar = figure.colorbar(ScalarMappable(scale, _COLOURS), ax=axis, shrink=0.75, pad=0.015)
    bar.set_label(label, fontsize=AXIS_LABEL_PT)
    bar.ax.locator_params(nbins=4)
    bar.ax.tick_params(labelsize=TICK_PT)
    return Chart(figure, measures)


def _draw_band(
    axis: Axes, channels: pd.DataFrame, points: np.ndarray, centre_x: float, scale: Normalize
) -> None:
    """One head. `points` is (channels, 2), about the vertex."""
    from matplotlib import colormaps

    r = channels["r"].fillna(0).to_numpy()
    is_marked = np.zeros(len(r), bool)
    if "marked" in channels:
        is_marked = channels["marked"].to_numpy()
    xs = points[:, 0] + centre_x
    ys = points[:, 1]
    draw_head(axis, centre_x)

    if len(r) < MIN_INTERPOLATED_CHANNELS:
        rims_pt = np.where(is_marked, 2.5, 0.4).tolist()
        colours = colormaps[_COLOURS](scale(r))
        axis.scatter(
            xs, ys, _LARGE_DOT_AREA_PT2, colours, edgecolors=INK, linewidths=rims_pt, zorder=3
        )
        for name, x, y in zip(channels["channel"], xs, ys, strict=True):
            text = literal(name, max_length=8)
            axis.text(x, y - _NAME_DROP, text, fontsize=7.5, ha="center", va="top")
    else:
        _draw_field(axis, points, r, centre_x, scale)
        areas_pt2 = np.where(is_marked, _MARK_AREA_PT2, 2)
        rims_pt = np.where(is_marked, 0.7, 0).tolist()
        colours = np.where(is_marked, INK, _UNMARKED_COLOUR)
        axis.scatter(xs, ys, areas_pt2, colours, edgecolors="white", linewidths=rims_pt, zorder=3)


def _draw_field(
    axis: Axes, points: np.ndarray, r: np.ndarray, centre_x: float, scale: Normalize
) -> None:
    """Colour the head between its channels, by a spline that is linear and so makes no peaks."""
    from matplotlib.patches import Circle
    from scipy.interpolate import RBFInterpolator
    from scipy.spatial import KDTree

    radius = max(HEAD_RADIUS, np.hypot(*points.T).max())
    across = np.linspace(-radius, radius, _PIXELS_ACROSS)
    grid = np.stack(np.meshgrid(across, across), axis=-1)
    spline = RBFInterpolator(points, r, kernel="linear", smoothing=_SMOOTHING)
    field = spline(grid.reshape(-1, 2)).reshape(grid.shape[:2])
    distances, _ = KDTree(points).query(grid)
    opacity = np.interp(distances, [_FULL_REACH, _NO_REACH], [1, 0])

    image = axis.imshow(
        field,
        _COLOURS,
        scale,
        alpha=opacity,
        extent=(centre_x - radius, centre_x + radius, -radius, radius),
        origin="lower",
        interpolation="bilinear",
    )
    image.set_clip_path(Circle((centre_x, 0), radius, transform=axis.transData))
