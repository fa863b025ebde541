"""Channels that look flat, clipped or noisy."""

import numpy as np

from rtlab.recordings.recording import Recording
from rtlab.trials.windows import detrend

_STRETCHES = 30


def suspect_channels(recording: Recording) -> list[tuple[str, str, str]]:
    """(channel, fault, evidence), from 30 stretches of a second, spread evenly."""
    rows = [row for row, channel in enumerate(recording.channels) if channel.kind == "eeg"]
    length = min(round(recording.sfreq), recording.n_samples)
    if not rows or length < 4:
        return []
    starts = np.unique(np.linspace(0, recording.n_samples - length, _STRETCHES).astype(int))
    stretches = np.nan_to_num(
        np.array([recording.read(rows, start, start + length) for start in starts]) * 1e6
    )
    spread = np.median(
        [detrend(stretch.astype(np.float32)).std(axis=1) for stretch in stretches], axis=0
    )
    ends = stretches.max(axis=(0, 2), keepdims=True), stretches.min(axis=(0, 2), keepdims=True)
    railed = ((stretches == ends[0]) | (stretches == ends[1])).mean(axis=(0, 2))
    found = []
    for row, sd, share in zip(rows, spread, railed, strict=True):
        name = recording.channels[row].name
        if sd < 0.1:
            found.append((name, "flat", f"SD {sd:.2g} µV"))
        elif share > max(0.005, 10 / stretches[:, 0].size):
            found.append((name, "clipped", f"{share:.1%} of samples at its extremes"))
        elif sd > min(100, 4 * np.median(spread[spread >= 0.1])):
            found.append(
                (name, "noisy", f"SD {sd:.0f} µV; the median channel has {np.median(spread):.0f}")
            )
    return found
