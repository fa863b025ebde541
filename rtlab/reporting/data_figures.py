"""Figures of recordings and trials."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rtlab.io.recordings.channels import GRID
from rtlab.reporting.canvas import BLUE, ORANGE, Chart, add_legend, literal, new_figure, set_labels
from rtlab.reporting.scalp import scalp_map
from rtlab.representations.periodogram import FREQUENCIES_HZ, log_periodogram
from rtlab.representations.reassigned import FRAME_S, STEP_HZ, reassigned_spectrogram, ridges
from rtlab.representations.recipe import Recipe
from rtlab.representations.waveform import resample

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SHOWN_RT_QUANTILE = 0.99  # a few very slow answers must not squeeze all others into one bar
_MIN_BARS = 10
_MAX_BARS = 60
_LONGEST_STEP_MS = 20.0  # a sample or a screen's frame; RTs further apart are merely few

_EMPTY_CELL_RGB = (241, 243, 245)
_INTERPOLATED_CELL_RGB = (253, 236, 200)
_MEASURED_CELL_RGB = (191, 211, 250)

_MIN_PERIODOGRAM_SFREQ = 72  # half of it lies just above the periodogram's last bin, at 35 Hz
_MAX_SPECTROGRAM_SFREQ = 320.0  # the highest rate at which the features are computed
_MAX_SHOWN_HZ = 60
_ENERGY_FLOOR = 1e-4  # of the peak: keeps the logarithm finite, and lies under the palest colour
_PALEST_DB = -35


def rt_distribution(trial_table: pd.DataFrame) -> Chart:
    """A histogram of `rt_ms`, with the dropped trials stacked on the kept ones.

    At least one trial must have an RT.
    """
    answered = trial_table[trial_table["rt_ms"].notna()]
    rt_ms = answered["rt_ms"]
    is_kept = answered["dropped"] == ""

    slowest_kept_ms = rt_ms.where(is_kept, 0).max()
    slowest_shown_ms = max(rt_ms.quantile(_SHOWN_RT_QUANTILE), slowest_kept_ms)
    shown_ms = rt_ms.clip(upper=slowest_shown_ms)
    edges_ms = _bar_edges_ms(shown_ms.to_numpy(), _usual_step_ms(rt_ms.to_numpy()))
    kept_counts, _ = np.histogram(shown_ms[is_kept], edges_ms)
    all_counts, _ = np.histogram(shown_ms, edges_ms)

    figure, (axis,) = new_figure(width_in=7, height_in=2.6)
    zeros = np.zeros(len(kept_counts))
    axis.stairs(kept_counts, edges_ms, baseline=zeros, fill=True, color=BLUE, label="kept")
    if not is_kept.all():
        axis.stairs(
            all_counts, edges_ms, baseline=kept_counts, fill=True, color=ORANGE, label="dropped"
        )
        add_legend(axis)
    x_label = "RT (ms)"
    if rt_ms.max() > slowest_shown_ms:
        x_label += "; the last bar holds all slower ones"
    set_labels(axis, x_label, "Trials")
    bars = {
        "from_ms": edges_ms[:-1],
        "to_ms": edges_ms[1:],
        "kept": kept_counts,
        "dropped": all_counts - kept_counts,
    }
    return Chart(figure, pd.DataFrame(bars))


def _usual_step_ms(rt_ms: np.ndarray) -> float:
    """From one value to the next: a sample's length, where the RTs come from markers."""
    steps_ms = np.diff(np.unique(rt_ms))
    if not len(steps_ms):
        return _LONGEST_STEP_MS
    return min(float(np.median(steps_ms)), _LONGEST_STEP_MS)


def _bar_edges_ms(rt_ms: np.ndarray, step_ms: float) -> np.ndarray:
    """Each bar spans a whole number of steps. One with a step fewer would look like a dip."""
    wanted_bars = np.clip(2 * np.sqrt(len(rt_ms)), _MIN_BARS, _MAX_BARS)
    first_ms = rt_ms.min() - step_ms / 2
    range_ms = rt_ms.max() - first_ms
    width_ms = step_ms * np.ceil(range_ms / wanted_bars / step_ms)
    bar_count = int(range_ms // width_ms) + 1
    return first_ms + width_ms * np.arange(bar_count + 1)


def cap_and_grid(recipe: Recipe) -> Chart:
    """A model's channels on the head, beside the cells of the cuboid that they fill."""
    figure, (head_axis, grid_axis) = new_figure(2, height_in=4.2)
    scalp_map(head_axis, recipe.channels, recipe.positions)
    set_labels(head_axis, title=f"{len(recipe.channels)} channels")
    _draw_grid(grid_axis, recipe.channels)
    places = [position or (np.nan,) * 3 for position in recipe.positions]
    numbers = pd.DataFrame(places, columns=["x", "y", "z"])
    numbers.insert(0, "channel", recipe.channels)
    return Chart(figure, numbers)


def _draw_grid(axis: Axes, channels: Sequence[str]) -> None:
    image = np.full((len(GRID), len(GRID[0]), 3), _EMPTY_CELL_RGB, np.uint8)
    for row, names in enumerate(GRID):
        for column, name in enumerate(names):
            if name is None:
                continue
            is_measured = name in channels
            image[row, column] = _MEASURED_CELL_RGB if is_measured else _INTERPOLATED_CELL_RGB
            axis.text(column, row, name, ha="center", va="center", fontsize=9)
    axis.imshow(image, aspect=0.7)
    axis.set_axis_off()
    set_labels(axis, title="Cuboid: blue is measured, amber interpolated")


def one_trial(window: np.ndarray, sfreq: float, channel: str) -> Chart:
    """One channel's window in time, as a periodogram, and as a reassigned spectrogram.

    `window` has the shape (1, samples), is in µV and ends at the stimulus. `sfreq` is in Hz.
    """
    figure, axes = new_figure(3, width_in=10.5, height_in=3.2)
    time_axis, periodogram_axis, spectrogram_axis = axes

    times_s = np.arange(-window.shape[1], 0) / sfreq
    time_axis.plot(times_s, window[0], color=BLUE, linewidth=0.8)
    set_labels(time_axis, "Seconds to the stimulus", "µV", f"{literal(channel)} in time")

    if sfreq >= _MIN_PERIODOGRAM_SFREQ:
        power_db = 10 * log_periodogram(window, sfreq)[0]
        periodogram_axis.plot(FREQUENCIES_HZ, power_db, color=BLUE, linewidth=1)
    set_labels(periodogram_axis, "Hz", "dB re 1 µV²/Hz", "Periodogram")

    _draw_spectrogram(figure, spectrogram_axis, window, sfreq)
    return Chart(figure, pd.DataFrame({"time_s": times_s, "signal_uv": window[0]}))


def _draw_spectrogram(figure: Figure, axis: Axes, window: np.ndarray, sfreq: float) -> None:
    """The reassigned energy in dB under its peak, with a dot on each cell of a ridge."""
    window_s = window.shape[1] / sfreq
    new_sfreq = min(sfreq, _MAX_SPECTROGRAM_SFREQ)
    resampled = resample(window, sfreq, new_sfreq, round(window_s * new_sfreq))
    energy = reassigned_spectrogram(resampled, new_sfreq)[:, 0]
    line_count, frame_count = energy.shape

    peak = energy.max()
    relative_energy = energy / peak if peak else energy  # a flat channel has no peak
    energy_db = 10 * np.log10(relative_energy + _ENERGY_FLOOR)
    start_s = -frame_count * FRAME_S
    bottom_hz = -STEP_HZ / 2
    top_hz = (line_count - 0.5) * STEP_HZ
    image = axis.imshow(
        energy_db,
        origin="lower",
        aspect="auto",
        extent=(start_s, 0, bottom_hz, top_hz),
        cmap="Blues",
        vmin=_PALEST_DB,
        vmax=0,
    )

    ridge_lines, ridge_frames = np.nonzero(ridges(energy, peak))
    ridge_times_s = start_s + (ridge_frames + 0.5) * FRAME_S
    ridge_hz = ridge_lines * STEP_HZ
    axis.plot(ridge_times_s, ridge_hz, ".", color=ORANGE, markersize=3)

    axis.set_ylim(0, min(_MAX_SHOWN_HZ, new_sfreq / 2))
    figure.colorbar(image, ax=axis, label="dB")
    set_labels(axis, "Seconds to the stimulus", "Hz", "Reassigned, with ridges")
