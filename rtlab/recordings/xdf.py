"""XDF, as LabRecorder writes it."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from rtlab.config.schema import Data
from rtlab.errors import BrokenFileError, listing, require
from rtlab.recordings.channels import describe_channels
from rtlab.recordings.from_mne import unusable_spans
from rtlab.recordings.recording import Recording, array_reader, marker_table
from rtlab.recordings.streams import find_gaps, measured_rate, volts_per_unit
from rtlab.recordings.triggers import trigger_events


def _channel_fields(stream: Any, name: str) -> list[str]:
    try:
        return [
            str((ch[name] or [""])[0] or "")
            for ch in stream["info"]["desc"][0]["channels"][0]["channel"]
        ]
    except (TypeError, IndexError, KeyError):
        return []


def open_xdf(path: Path, data: Data) -> Recording:
    pyxdf = require("pyxdf", "formats", f"Reading {path.name}")
    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    streams = [
        s for s in pyxdf.load_xdf(str(path), dejitter_timestamps=False)[0] if len(s["time_stamps"])
    ]
    kinds = [f"{s['info']['name'][0]} ({s['info']['type'][0]})" for s in streams]
    eeg = [
        s
        for s in streams
        if str(s["info"]["type"][0]).lower() == "eeg" and len(s["time_stamps"]) > 1
    ]
    if len(eeg) != 1:
        raise BrokenFileError(
            f"{path} must hold one stream of type EEG, but has {len(eeg)}. With data: {listing(kinds)}."
        )
    stream = eeg[0]
    times, signal = stream["time_stamps"], np.asarray(stream["time_series"], float).T
    measured, nominal = measured_rate(times), float(stream["info"]["nominal_srate"][0])
    sfreq = data.sfreq_hz or (nominal if abs(measured - nominal) < 0.01 * nominal else measured)
    gaps = find_gaps(times)
    # Smooth the clock's jitter within each unbroken stretch.
    for rows in np.split(np.arange(len(times)), gaps):
        if len(rows) > 2:
            times[rows] = (
                np.polyval(np.polyfit(rows, times[rows] - times[rows[0]], 1), rows) + times[rows[0]]
            )
    labels = _channel_fields(stream, "label")
    if len(labels) != len(signal) or not all(labels):
        labels = [f"Ch{number}" for number in range(1, len(signal) + 1)]
    types = [kind or "eeg" for kind in _channel_fields(stream, "type")]
    channels = describe_channels(labels, types if len(types) == len(labels) else None)
    is_eeg = [channel.kind == "eeg" for channel in channels]
    unit = next(
        (unit for unit, use in zip(_channel_fields(stream, "unit"), is_eeg, strict=False) if use),
        "",
    )
    scale, how = volts_per_unit(signal[is_eeg], unit, data.signal_unit, str(path))

    found: list[tuple[float, object]] = []
    for other in streams:
        if (
            other["info"]["channel_format"][0] == "string"
            or float(other["info"]["nominal_srate"][0]) == 0
        ):
            for time, values in zip(other["time_stamps"], other["time_series"], strict=True):
                # A marker outside the signal stays outside it.
                sample = (
                    np.interp(time, times, np.arange(len(times)))
                    + (time - np.clip(time, *times[[0, -1]])) * sfreq
                )
                found.append(
                    (sample, values[0] if isinstance(values[0], str) else f"{values[0]:g}")
                )
    for row, channel in enumerate(channels):
        found += trigger_events(signal[row], data.stim_mask) if channel.kind == "stim" else []
    events = marker_table([sample / sfreq for sample, _ in found], [name for _, name in found])
    spans = [(gap - 1, gap + 1) for gap in gaps.tolist()]
    spans += unusable_spans(events["onset"], np.zeros(len(events)), events["marker"], sfreq)
    return Recording(
        str(path),
        sfreq,
        len(times),
        channels,
        array_reader(signal * scale),
        events,
        spans,
        notes=[how],
    )
