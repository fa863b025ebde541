"""MNE's Raw and Epochs as recordings."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rtlab.recordings.channels import Channel, describe_channels, on_sphere
from rtlab.recordings.plain_files import plain_reader
from rtlab.recordings.recording import Recording, array_reader, marker_table
from rtlab.recordings.tables import column_key
from rtlab.recordings.triggers import trigger_events

_BREAK = re.compile(
    r"((bad|edge)[ _])?boundary$|new segment|edge$|-99$|(comment/)?dc ?correction", re.I
)


def _channels(info: Any) -> list[Channel]:
    positions = on_sphere(
        {ch["ch_name"]: ch["loc"][:3] for ch in info["chs"] if ch["kind"] == 2}
    )  # 2 is EEG
    return describe_channels(info["ch_names"], info.get_channel_types(), positions, info["bads"])


def unusable_spans(
    onsets_s: Any, durations_s: Any, names: Any, sfreq: float
) -> list[tuple[int, int]]:
    """Bad segments and breaks among markers. A boundary's duration is what was cut out, so it has no length here."""
    spans = []
    for onset, duration, name in zip(onsets_s, np.nan_to_num(durations_s), names, strict=True):
        start = int(
            np.ceil(onset * sfreq - 0.25)
        )  # EEGLAB puts a boundary half way between two samples
        if name.startswith("BAD") or (name.lower().startswith("bad") and duration > 0):
            spans.append((start, start + round(duration * sfreq)))
        elif _BREAK.match(name):
            spans.append((start, start))
    return spans


def _stim_markers(
    raw: Any, channels: list[Channel], mask: int | None
) -> tuple[list[float], list[str]]:
    rows = [row for row, channel in enumerate(channels) if channel.kind == "stim"]
    rows = [
        row for row in rows if channels[row].label in ("STI 014", "STI101")
    ] or rows  # these sum the others
    onsets, names = [], []
    for row in rows:
        levels = raw.get_data([row])[0]
        if (
            0 < np.abs(levels).max() < 0.5
        ):  # a trigger channel that was typed as EEG has been scaled from µV
            levels = levels * 1e6
        for sample, code in trigger_events(levels, mask):
            onsets.append(sample / raw.info["sfreq"])
            names.append(f"{channels[row].label}/{code}" if len(rows) > 1 else str(code))
    return onsets, names


def from_raw(raw: Any, label: str, stim_mask: int | None = None) -> Recording:
    sfreq, annotations = float(raw.info["sfreq"]), raw.annotations
    channels = _channels(raw.info)
    onsets = annotations.onset - raw.first_time
    names = [str(name) for name in annotations.description]
    stim_onsets, stim_names = _stim_markers(raw, channels, stim_mask)

    def read(rows: Sequence[int], start: int, stop: int) -> np.ndarray:
        return raw.get_data(np.asarray(rows), start, stop)

    return Recording(
        label,
        sfreq,
        int(raw.n_times),
        channels,
        plain_reader(raw) or read,
        marker_table([*onsets, *stim_onsets], [*names, *stim_names]),
        unusable_spans(onsets, annotations.duration, names, sfreq),
        recorded_at=raw.info["meas_date"] and raw.info["meas_date"].isoformat(),
        files=[Path(name) for name in raw.filenames if name],
    )


def from_epochs(
    epochs: Any, label: str, inner: Sequence[Sequence[tuple[float, str]]] | None = None
) -> Recording:
    """Lay epochs end to end. `inner` is each epoch's (seconds from its time zero, marker), where MNE has lost them."""
    data, sfreq = epochs.get_data(), float(epochs.info["sfreq"])
    zero = round(-epochs.tmin * sfreq)
    length = max(data.shape[2], zero + 1)  # epochs may end just before their time zero
    signal = np.full((data.shape[1], len(data), length), np.nan)
    signal[:, :, : data.shape[2]] = data.transpose(1, 0, 2)
    spans = [(index * length, index * length) for index in range(1, len(data))]
    if inner is None:
        names = {code: name for name, code in epochs.event_id.items()}
        marked = epochs.get_annotations_per_epoch()
        inner = [
            [(0.0, names[code]), *((onset, str(name)) for onset, _, name, *_ in others)]
            for code, others in zip(epochs.events[:, 2], marked, strict=True)
        ]
        for index, others in enumerate(marked):
            for onset, duration, name, *_ in others:
                for start, stop in unusable_spans(
                    [onset + zero / sfreq], [duration], [name], sfreq
                ):
                    spans.append(
                        (index * length + max(start, 0), index * length + min(stop, length))
                    )
    rows = [
        {
            "onset": (index * length + zero) / sfreq + offset,
            "marker": name,
            "_epoch": index,
            "_locked": offset == 0,
        }
        for index, markers in enumerate(inner)
        for offset, name in (
            (own if abs(own) * sfreq > 0.501 else 0, name) for own, name in markers
        )
        if -0.5 <= zero + offset * sfreq < length - 0.5
    ]
    events = pd.DataFrame(rows, columns=["onset", "marker", "_epoch", "_locked"])
    if epochs.metadata is not None:
        metadata = epochs.metadata.reset_index(drop=True).rename(columns=column_key)
        for name in metadata.columns.difference(events.columns):
            text = metadata[name].map(lambda value: "" if pd.isna(value) else str(value))
            events[name] = events["_epoch"].map(text).where(events["_locked"], "")
    return Recording(
        label,
        sfreq,
        len(data) * length,
        _channels(epochs.info),
        array_reader(signal.reshape(len(signal), -1)),
        events.drop(columns="_epoch")
        .drop_duplicates()
        .sort_values("onset", kind="stable", ignore_index=True),
        spans,
    )
