"""XDF, as LabRecorder writes it: streams whose samples each have a timestamp."""

from pathlib import Path

import numpy as np

from rtlab.config.data import Reading
from rtlab.errors import listing
from rtlab.io.recordings.channels import Channel, describe_channels
from rtlab.io.recordings.formats.xdf_chunks import whole_chunks
from rtlab.io.recordings.formats.xdf_streams import (
    Stream,
    channel_columns,
    choose_eeg,
    load_streams,
    stream_markers,
    with_json_fields,
)
from rtlab.io.recordings.placing import place_rows
from rtlab.io.recordings.recording import Recording
from rtlab.io.recordings.stim_channel import Levels, trigger_markers
from rtlab.io.recordings.units import find_unit, first_eeg_unit

_LEAST_CLOCK_DIFFERENCE_S = 60


def read(path: Path, reading: Reading) -> Recording:
    """Read the file's EEG stream into memory, with the markers of its other streams."""
    streams, damage = _streams_and_damage(path)
    origin = f"{path} (damaged: {damage})" if damage else str(path)
    eeg = choose_eeg(streams, reading.stream, origin)
    signal = np.asarray(eeg.values, float).T
    channels = _channels(eeg, len(signal))
    placement = place_rows(
        signal, str(path), times_s=eeg.times_s, stated_hz=eeg.nominal_hz, chosen_hz=reading.sfreq_hz
    )

    is_eeg = [channel.kind == "eeg" for channel in channels]
    stated_unit = first_eeg_unit(eeg.channel_fields("unit"), channels)
    unit = find_unit(signal[is_eeg], stated_unit, reading.signal_unit, str(path))

    others = [stream for stream in streams if stream is not eeg]
    markers, marker_notes = placement.place_markers(_streamed_markers(others, reading.stim_mask))
    triggers = trigger_markers(
        channels, lambda row: Levels(signal[row], placement.sfreq), reading, str(path)
    )
    markers += triggers.at(placement.samples / placement.sfreq, placement.sfreq)
    events = with_json_fields(placement.events(markers))
    notes = _notes(path, damage, eeg, reading.stream) + _marker_stream_notes(path, eeg, others)
    return Recording(
        label=str(path),
        sfreq=placement.sfreq,
        n_samples=placement.n_samples,
        channels=channels,
        read=placement.reader(signal * unit.volts),
        events=events,
        spans=placement.spans_with(events),
        timeline=placement.timeline,
        notes=[unit.note, *notes, *placement.notes, *marker_notes, *triggers.notes],
    )


def _streams_and_damage(path: Path) -> tuple[list[Stream], str]:
    chunks = whole_chunks(path)
    return load_streams(chunks.content, path), chunks.damage


def _channels(stream: Stream, n_channels: int) -> list[Channel]:
    labels = stream.channel_fields("label")
    if len(labels) != n_channels or not all(labels):
        labels = [f"Ch{number}" for number in range(1, n_channels + 1)]
    types = [stated or "eeg" for stated in stream.channel_fields("type")]
    units = stream.channel_fields("unit")
    return describe_channels(labels, types if len(types) == n_channels else None, units=units)


def _streamed_markers(streams: list[Stream], stim_mask: int | None) -> list[tuple[float, str]]:
    markers = []
    for stream in streams:
        if stream.holds_markers:
            markers += stream_markers(stream, stim_mask)
    return markers


def _notes(path: Path, damage: str, eeg: Stream, chosen_name: str | None) -> list[str]:
    notes = []
    if damage:
        notes.append(f"{path} is damaged: {damage}. What is whole was read.")
    if not chosen_name and eeg.field("type").lower() != "eeg":
        notes.append(f"The stream {eeg.title} is taken to be the EEG; data.stream overrides that.")
    return notes


def _marker_stream_notes(path: Path, eeg: Stream, others: list[Stream]) -> list[str]:
    """Notes on streams of markers that have several channels, or do not share the EEG's clock."""
    notes = []
    for stream in [stream for stream in others if stream.holds_markers]:
        if len(stream.values[0]) > 1:
            _, *columns = channel_columns(stream).values()
            notes.append(
                f"The stream {stream.title} has several channels. One names its markers, and the "
                f"others are the columns {listing(columns)}, as in data.response={columns[0]}:1."
            )
        apart_s = np.abs(np.median(stream.times_s) - np.median(eeg.times_s))
        extent_s = np.ptp(eeg.times_s) + np.ptp(stream.times_s)
        if apart_s > max(extent_s, _LEAST_CLOCK_DIFFERENCE_S):
            notes.append(
                f"{path}: the markers of {stream.title} lie {apart_s:,.0f} s from the EEG, so the "
                "two streams are on different clocks and no marker falls on the signal. Record "
                "both with LSL's clock, or give the onsets as data.markers."
            )
    return notes
