"""The figures of `analysis.description` that are no maps: single measures, and spectra."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rtlab.analysis.description import ALL_CHANNELS
from rtlab.config.signal import BANDS_HZ
from rtlab.reporting.canvas import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    Chart,
    add_legend,
    literal,
    new_figure,
    set_labels,
)
from rtlab.representations.contract import SPECTRAL_BANDS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_DRAWN_MEASURES = 16

_LEAST_AXIS_R = 0.1  # so that spurious correlations look small
_BAND_EDGES_HZ = sorted({edge for band in SPECTRAL_BANDS for edge in BANDS_HZ[band]})


def measure_names(measures: pd.DataFrame) -> pd.Series:
    """Such as "theta at F4", or the name of a table's feature."""
    if "feature" in measures:
        return measures["feature"]
    return measures["band"] + " at " + measures["channel"]


def strongest(measures: pd.DataFrame, count: int) -> pd.DataFrame:
    """The first rows by the size of `r`, whatever its sign. Any that are marked come first."""
    keys = measures.assign(size=measures["r"].abs()).filter(["marked", "size"])
    order = keys.sort_values(list(keys.columns), ascending=False, kind="stable").index
    return measures.loc[order[:count]]


def measure_intervals(measures: pd.DataFrame, label: str) -> Chart:
    """A row for each of the strongest measures, with its `r` and its interval.

    Where there is a column `marked`, only those have a full dot.
    """
    shown = strongest(measures, MAX_DRAWN_MEASURES).sort_index()
    places = np.arange(len(shown))
    is_full = shown.get("marked", pd.Series(True, shown.index))

    figure, (axis,) = new_figure(height_in=1 + 0.24 * len(shown))
    axis.axvline(0, color=GREY, linewidth=1)
    axis.hlines(places, shown["low"], shown["high"], color=BLUE, linewidth=1.2)
    faces = np.where(is_full, BLUE, "white")
    axis.scatter(shown["r"], places, facecolors=faces, edgecolors=BLUE, zorder=3)
    reach = max(*np.abs(axis.get_xlim()), _LEAST_AXIS_R)
    axis.set(xlim=(-reach, reach), ylim=(len(shown) - 0.5, -0.5))
    axis.set_yticks(places, [literal(name) for name in measure_names(shown)])
    set_labels(axis, f"{label}, with its 95% interval")
    return Chart(figure, measures)


def spectra_figure(spectra: pd.DataFrame, slow_name: str, fast_name: str) -> Chart:
    """Both kinds of trial over all channels, and then their difference in each smaller group."""
    groups = dict(list(spectra.groupby("channels", sort=False)))
    whole = groups[ALL_CHANNELS]
    if len(groups) > 1:
        del groups[ALL_CHANNELS]
    else:
        groups = {"The difference": whole}

    figure, (whole_axis, *axes) = new_figure(1 + len(groups), width_in=9.5, height_in=2.8)
    _draw_spectrum(whole_axis, whole, "slow", ORANGE, slow_name)
    _draw_spectrum(whole_axis, whole, "fast", BLUE, fast_name)
    set_labels(whole_axis, "Hz", "Power (dB)", ALL_CHANNELS)
    add_legend(whole_axis)

    for axis, (name, group) in zip(axes, groups.items(), strict=True):
        axis.axhline(0, color=GREY, linewidth=1)
        _draw_spectrum(axis, group, "difference", INK)
        if axis is axes[0]:
            set_labels(axis, "Hz", f"{slow_name} − {fast_name} (dB)", literal(name, 16))
        else:
            axis.sharey(axes[0])
            axis.tick_params(labelleft=False)
            set_labels(axis, "Hz", title=literal(name, 16))
    low_db, high_db = spectra["difference_low"].min(), spectra["difference_high"].max()
    if low_db < high_db:
        reach_db = max(-low_db, high_db)
        axes[0].set_ylim(-reach_db, reach_db)
    return Chart(figure, spectra)


def _draw_spectrum(
    axis: Axes, spectrum: pd.DataFrame, column: str, colour: str, label: str = ""
) -> None:
    frequencies_hz = spectrum["frequency_hz"]
    low, high = spectrum[f"{column}_low"], spectrum[f"{column}_high"]
    axis.fill_between(frequencies_hz, low, high, color=colour, alpha=0.2, linewidth=0)
    axis.plot(frequencies_hz, spectrum[column], color=colour, linewidth=1.1, label=label)
    axis.set_xticks(_BAND_EDGES_HZ[1:])
