"""Figures of recordings and trials."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rtlab.recordings.channels import GRID
from rtlab.reporting.canvas import BLUE, GREY, ORANGE, canvas, describe, label, legend, scalp_map
from rtlab.representations import reassigned
from rtlab.representations.recipe import Recipe
from rtlab.representations.spectra import FREQUENCIES_HZ, log_periodogram, resample


def rt_distribution(table: pd.DataFrame) -> Any:
    figure, (axis,) = canvas(width=7, height=2.6)
    answered = table[table["rt_ms"].notna()]
    kept = answered["dropped"] == ""
    top = max(answered["rt_ms"].quantile(0.99), answered["rt_ms"].where(kept, 0).max())
    edges = np.linspace(
        answered["rt_ms"].min() - 1, top + 1, int(np.clip(np.sqrt(len(answered)) * 2, 10, 60))
    )
    below = np.zeros(len(edges) - 1)
    for chosen, colour, name in ((kept, BLUE, "kept"), (~kept, ORANGE, "dropped")):
        above = below + np.histogram(answered["rt_ms"][chosen].clip(upper=top), edges)[0]
        axis.stairs(above, edges, baseline=below, fill=True, color=colour, label=name)
        below = above
    describe(
        axis,
        "RT (ms)" + "; the last bar holds all slower ones" * bool(answered["rt_ms"].max() > top),
        "Trials",
    )
    legend(axis)
    return figure


def cap_and_grid(recipe: Recipe) -> Any:
    figure, (head, grid) = canvas(2, height=4.2)
    scalp_map(head, recipe.channels, recipe.positions)
    describe(head, title=f"{len(recipe.channels)} channels")
    states = np.array(
        [[2 if name in recipe.channels else int(bool(name)) for name in row] for row in GRID]
    )
    grid.imshow(
        np.array([(241, 243, 245), (253, 236, 200), (191, 211, 250)], np.uint8)[states], aspect=0.7
    )
    for row, column in np.ndindex(7, 5):
        grid.text(column, row, GRID[row][column] or "", ha="center", va="center", fontsize=9)
    grid.set_axis_off()
    describe(grid, title="Cuboid: blue is measured, amber interpolated")
    return figure


def one_trial(window: np.ndarray, sfreq: float, channel: str) -> Any:
    """One channel's (1, samples) window in µV."""
    figure, (time, spectrum, plane) = canvas(3, width=10.5, height=3.2)
    seconds = window.shape[1] / sfreq
    time.plot(np.arange(-window.shape[1], 0) / sfreq, window[0], color=BLUE, linewidth=0.8)
    describe(time, "Seconds to the stimulus", "µV", f"{label(channel)} in time")
    if sfreq >= 72:
        spectrum.plot(
            FREQUENCIES_HZ, 10 * log_periodogram(window, sfreq)[0], color=BLUE, linewidth=1
        )
    describe(spectrum, "Hz", "dB re 1 µV²/Hz", "Periodogram")
    rate = min(sfreq, 320.0)
    energy = reassigned.reassigned_spectrogram(
        resample(window, sfreq, rate, round(seconds * rate)), rate
    )[:, 0]
    step, frame_s = reassigned.STEP_HZ, reassigned.FRAME_S
    extent = (-energy.shape[1] * frame_s, 0, -step / 2, (len(energy) - 0.5) * step)
    decibels = 10 * np.log10(energy / (energy.max() or 1) + 1e-4)
    image = plane.imshow(
        decibels, origin="lower", aspect="auto", extent=extent, cmap="Blues", vmin=-35, vmax=0
    )
    lines, frames = np.nonzero(reassigned.ridges(energy, energy.max()))
    plane.plot(extent[0] + (frames + 0.5) * frame_s, lines * step, ".", color=ORANGE, markersize=3)
    plane.set_ylim(0, min(60, rate / 2))
    figure.colorbar(image, ax=plane, label="dB")
    describe(plane, "Seconds to the stimulus", "Hz", "Reassigned, with ridges")
    return figure


def ocular_components(ocular: Mapping[str, Mapping[str, Any]]) -> Any:
    """The scalp pattern of each component that ICA removed, for up to 24 of them."""
    found = [
        (name, own, np.array(pattern))
        for name, own in ocular.items()
        for pattern in own["patterns"]
    ][:24]
    rows = -(-len(found) // 6)
    figure, axes = canvas(6, rows, height=1.65 * rows + 0.2)
    for axis in axes:
        axis.set_axis_off()
    for axis, (name, own, pattern) in zip(axes, found, strict=False):
        peak = pattern[np.abs(pattern).argmax()]
        scalp_map(axis, [], own["positions"], pattern / peak, cmap="RdBu_r", vmin=-1, vmax=1, s=45)
        axis.set_title(label(name.rsplit("/", 1)[-1], 24), fontsize=7, color=GREY)
    return figure
