"""XDF, as LabRecorder writes it: streams whose samples each have a timestamp."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rtlab.config.schema import Reading
from rtlab.errors import BrokenFileError, listing, require
from rtlab.recordings.channels import Channel, describe_channels
from rtlab.recordings.clock import Span
from rtlab.recordings.recording import Events, Recording, array_reader
from rtlab.recordings.spans import marked_spans
from rtlab.recordings.timestamps import find_gaps, measured_rate
from rtlab.recordings.triggers import trigger_events
from rtlab.recordings.units import find_unit, first_eeg_unit

_NOMINAL_RATE_TOLERANCE = 0.01  # as a share of the rate
_FEWEST_SMOOTHED_SAMPLES = 3  # fewer already lie on a line


@dataclass(frozen=True)
class _Stream:
    """One stream of the file."""

    info: dict[str, Any]  # its XML header, in which pyxdf makes every element a list
    times_s: np.ndarray
    values: Any  # (samples, channels) numbers, or as many lists of text

    @property
    def title(self) -> str:
        return f"{self.info['name'][0]} ({self.info['type'][0]})"

    @property
    def nominal_hz(self) -> float:
        return float(self.info["nominal_srate"][0])

    @property
    def is_eeg(self) -> bool:
        return str(self.info["type"][0]).lower() == "eeg" and len(self.times_s) > 1

    @property
    def holds_markers(self) -> bool:
        return self.info["channel_format"][0] == "string" or self.nominal_hz == 0

    def channel_fields(self, name: str) -> list[str]:
        """What the header says of each channel, such as its `label`; none if any lacks it."""
        try:
            channels = self.info["desc"][0]["channels"][0]["channel"]
            elements = [channel[name] or [""] for channel in channels]
        except (TypeError, IndexError, KeyError):
            return []
        return [str(element[0] or "") for element in elements]


def read(path: Path, reading: Reading) -> Recording:
    """Read the file's one EEG stream into memory, with the markers of all its streams."""
    streams = _load_streams(path)
    eeg = _only_eeg_stream(streams, path)
    signal = np.asarray(eeg.values, float).T
    channels = _channels(eeg, len(signal))

    is_eeg = [channel.kind == "eeg" for channel in channels]
    stated_unit = first_eeg_unit(eeg.channel_fields("unit"), channels)
    unit = find_unit(signal[is_eeg], stated_unit, reading.signal_unit, str(path))

    sfreq = reading.sfreq_hz or _rate_hz(eeg)
    gaps = find_gaps(eeg.times_s)
    _smooth_in_place(eeg.times_s, gaps)

    markers = _streamed_markers(streams, eeg.times_s, sfreq)
    markers += _trigger_markers(signal, channels, reading.stim_mask)
    onsets_s = [sample / sfreq for sample, _ in markers]
    names = [name for _, name in markers]
    events = Events.of_markers(onsets_s, names, str(path))

    # A marker from within a gap lands between the samples on its two sides, so both are marked.
    spans = [Span(gap - 1, gap + 1) for gap in gaps.tolist()]
    no_durations_s = np.zeros(len(events.onsets_s))
    spans += marked_spans(events.onsets_s, no_durations_s, events.table["marker"], sfreq)
    return Recording(
        label=str(path),
        sfreq=sfreq,
        n_samples=len(eeg.times_s),
        channels=channels,
        read=array_reader(signal * unit.volts),
        events=events,
        spans=spans,
        notes=[unit.note],
    )


def _load_streams(path: Path) -> list[_Stream]:
    """The streams that hold any samples."""
    pyxdf = require("pyxdf", "formats", f"Reading {path.name}")
    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    entries, _ = pyxdf.load_xdf(str(path), dejitter_timestamps=False)
    return [
        _Stream(entry["info"], entry["time_stamps"], entry["time_series"])
        for entry in entries
        if len(entry["time_stamps"])
    ]


def _only_eeg_stream(streams: list[_Stream], path: Path) -> _Stream:
    eeg_streams = [stream for stream in streams if stream.is_eeg]
    if len(eeg_streams) != 1:
        titles = listing(stream.title for stream in streams)
        raise BrokenFileError(
            f"{path} must hold one stream of type EEG, but has {len(eeg_streams)}. "
            f"With data: {titles}."
        )
    return eeg_streams[0]


def _channels(stream: _Stream, n_channels: int) -> list[Channel]:
    labels = stream.channel_fields("label")
    if len(labels) != n_channels or not all(labels):
        labels = [f"Ch{number}" for number in range(1, n_channels + 1)]
    types = [stated or "eeg" for stated in stream.channel_fields("type")]
    if len(types) != n_channels:
        return describe_channels(labels)
    return describe_channels(labels, types)


def _rate_hz(stream: _Stream) -> float:
    """The rate that the header states, unless the timestamps contradict it."""
    measured_hz = measured_rate(stream.times_s)
    if abs(measured_hz - stream.nominal_hz) < _NOMINAL_RATE_TOLERANCE * stream.nominal_hz:
        return stream.nominal_hz
    return measured_hz


def _smooth_in_place(times_s: np.ndarray, gaps: np.ndarray) -> None:
    """Take out the clock's jitter, by a straight line through each unbroken stretch."""
    for samples in np.split(np.arange(len(times_s)), gaps):
        if len(samples) >= _FEWEST_SMOOTHED_SAMPLES:
            first_s = times_s[samples[0]]
            line = np.polyfit(samples, times_s[samples] - first_s, 1)
            times_s[samples] = np.polyval(line, samples) + first_s


def _streamed_markers(
    streams: list[_Stream], eeg_times_s: np.ndarray, sfreq: float
) -> list[tuple[float, object]]:
    """The (sample, name) of each marker, at the fractional sample that has its timestamp."""
    eeg_samples = np.arange(len(eeg_times_s), dtype=float)
    markers: list[tuple[float, object]] = []
    for stream in streams:
        if not stream.holds_markers:
            continue
        for time_s, values in zip(stream.times_s, stream.values, strict=True):
            # A marker outside the signal stays outside it.
            outside_s = time_s - np.clip(time_s, eeg_times_s[0], eeg_times_s[-1])
            sample = np.interp(time_s, eeg_times_s, eeg_samples) + outside_s * sfreq
            name = values[0] if isinstance(values[0], str) else f"{values[0]:g}"
            markers.append((sample, name))
    return markers


def _trigger_markers(
    signal: np.ndarray, channels: list[Channel], mask: int | None
) -> list[tuple[int, int]]:
    markers = []
    for levels, channel in zip(signal, channels, strict=True):
        if channel.kind == "stim":
            markers += trigger_events(levels, mask)
    return markers
