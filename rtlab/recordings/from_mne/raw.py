"""An MNE Raw as a recording."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rtlab.recordings.channels import Channel
from rtlab.recordings.from_mne.info import channels_of, date_of
from rtlab.recordings.from_mne.plain_files import plain_reader
from rtlab.recordings.recording import Events, Recording
from rtlab.recordings.spans import marked_spans
from rtlab.recordings.triggers import trigger_events

if TYPE_CHECKING:
    from mne.io import BaseRaw

_SUMMARY_TRIGGERS = ("STI 014", "STI101")  # these sum the other trigger channels
_SMALLEST_CODE = 0.5  # a lower level rounds to no code
_UV_PER_V = 1e6


def from_raw(raw: "BaseRaw", label: str, stim_mask: int | None = None) -> Recording:
    """The recording whose markers are the annotations and the codes of the trigger channels.

    Of those codes, only the bits of `stim_mask` count. The signal stays where the Raw has it.
    """
    sfreq = float(raw.info["sfreq"])
    channels = channels_of(raw.info)

    # Annotations count from the start of the acquisition, also in a file that was cropped.
    onsets_s = raw.annotations.onset - raw.first_time
    names = [str(name) for name in raw.annotations.description]
    trigger_onsets_s, trigger_names = _trigger_markers(raw, channels, stim_mask)

    def read_with_mne(rows: Sequence[int], start: int, stop: int) -> np.ndarray:
        return raw.get_data(np.asarray(rows), start, stop)

    return Recording(
        label=label,
        sfreq=sfreq,
        n_samples=int(raw.n_times),
        channels=channels,
        read=plain_reader(raw) or read_with_mne,
        events=Events.of_markers([*onsets_s, *trigger_onsets_s], [*names, *trigger_names], label),
        spans=marked_spans(onsets_s, raw.annotations.duration, names, sfreq),
        recorded_at=date_of(raw.info),
        files=[Path(name) for name in raw.filenames if name],
    )


def _trigger_markers(
    raw: "BaseRaw", channels: Sequence[Channel], mask: int | None
) -> tuple[list[float], list[str]]:
    """Onsets in seconds, and names: the code, after its channel's label if there are several."""
    rows = _trigger_rows(channels)
    onsets_s = []
    names = []
    for row in rows:
        prefix = f"{channels[row].label}/" if len(rows) > 1 else ""
        for sample, code in trigger_events(_trigger_levels(raw, row), mask):
            onsets_s.append(sample / raw.info["sfreq"])
            names.append(f"{prefix}{code}")
    return onsets_s, names


def _trigger_rows(channels: Sequence[Channel]) -> list[int]:
    rows = [row for row, channel in enumerate(channels) if channel.kind == "stim"]
    summary_rows = [row for row in rows if channels[row].label in _SUMMARY_TRIGGERS]
    return summary_rows or rows


def _trigger_levels(raw: "BaseRaw", row: int) -> np.ndarray:
    levels = raw.get_data([row])[0]
    # A trigger channel that was typed as EEG has been scaled from µV.
    if 0 < np.abs(levels).max() < _SMALLEST_CODE:
        return levels * _UV_PER_V
    return levels
