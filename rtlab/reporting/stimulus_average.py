"""The average around the stimulus, as a section of a report and as lines for the terminal."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rtlab.errors import counted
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
from rtlab.reporting.page import Section
from rtlab.runtime import console
from rtlab.trials.timing_check import TimingCheck

_BARS = "▁▂▃▄▅▆▇█"
_MOST_BARS = 80


def average_sections(check: TimingCheck | None) -> list[Section]:
    """The figure with any caution, or no section where there was nothing to average."""
    if check is None:
        return []
    text = [
        f"The average of {_averaged(check)}, smoothed to under about 12 Hz. "
        "The response should begin after the stimulus. A slow wave before it is ordinary, "
        "and so is the response to a cue.",
        *(f"Caution: {caution}" for caution in check.cautions),
    ]
    return [Section("Around the stimulus", text, {"stimulus_average": average_figure(check)})]


def say_average(check: TimingCheck | None) -> None:
    """Print one channel's average as a line of bars, and any caution."""
    if check is None:
        return
    channel = _telling_channel(check)
    is_known = np.isfinite(check.mean_uv[channel])
    times_s = check.grid.times_s[is_known]
    mean_uv = check.mean_uv[channel, is_known]
    console.say(
        f"Average around the stimulus (|) at {check.channels[channel]}, of {_averaged(check)}, "
        f"from {mean_uv.min():.1f} to {mean_uv.max():.1f} µV:"
    )
    console.say(f"  {times_s[0]:.2f} s {_bars(mean_uv, times_s)} {times_s[-1]:+.2f} s")
    for caution in check.cautions:
        console.say(f"Caution: {caution}", "yellow")


def average_figure(check: TimingCheck) -> Chart:
    """Every channel's average, with the window shaded and any deflection marked."""
    grid = check.grid
    channel = _telling_channel(check)
    figure, (axis,) = new_figure(height_in=3.0)
    window_end_s = -grid.lead_s
    window_start_s = window_end_s - grid.window_s
    axis.axvspan(window_start_s, window_end_s, color=BLUE, alpha=0.08, linewidth=0, label="window")
    axis.axvline(0, color=INK, linewidth=0.8)
    axis.plot(grid.times_s, check.mean_uv.T, color=GREY, linewidth=0.6, alpha=0.7)
    name = literal(check.channels[channel])
    axis.plot(grid.times_s, check.mean_uv[channel], color=BLUE, linewidth=1.6, label=name)
    if check.deflection:
        axis.axvline(check.deflection.time_s, color=ORANGE, linestyle="--", label="deflection")
    set_labels(axis, "Seconds from the stimulus", "µV", "Each channel's average")
    add_legend(axis, loc="upper left", bbox_to_anchor=(1, 1))
    times = pd.DataFrame({"time_s": grid.times_s})
    means = pd.DataFrame(check.mean_uv.T, columns=[f"{name}_uv" for name in check.channels])
    return Chart(figure, times.join(means))


def _averaged(check: TimingCheck) -> str:
    words = f"{counted(check.n_trials, 'trial')} in {counted(check.n_recordings, 'recording')}"
    if check.deflection:
        words += " with a deflection"
    return words


def _telling_channel(check: TimingCheck) -> int:
    """That of the deflection, or else the one whose average is largest."""
    if check.deflection:
        return check.deflection.channel
    return int(np.nansum(check.mean_uv**2, axis=1).argmax())


def _bars(mean_uv: np.ndarray, times_s: np.ndarray) -> str:
    """A character for every few points, with `|` at the stimulus."""
    step = len(mean_uv) // (_MOST_BARS + 1) + 1
    edges_uv = np.linspace(mean_uv.min(), mean_uv.max(), len(_BARS) + 1)[1:-1]
    bars = [_BARS[level] for level in np.digitize(mean_uv[::step], edges_uv)]
    bars.insert(int(np.searchsorted(times_s[::step], 0)), "|")
    return "".join(bars)
