"""EDF, BioSemi's BDF and GDF, also with gaps between their data records (EDF+D).

`edf_records.py` reads the samples. MNE reads the channels' names, the date and the annotations,
except where `edf_annotations.py` does.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rtlab.config.data import Reading
from rtlab.errors import listing
from rtlab.io.recordings.channels import Channel, describe_channels, find_channel
from rtlab.io.recordings.clock import Span, marked_spans
from rtlab.io.recordings.filters import Filters, of_amplifier
from rtlab.io.recordings.formats.contract import extension
from rtlab.io.recordings.formats.edf_annotations import (
    Annotations,
    read_edf_annotations,
    read_gdf_date,
    read_gdf_events,
)
from rtlab.io.recordings.formats.edf_records import RecordFile, Signal, open_records
from rtlab.io.recordings.from_mne.info import channels_of, date_of
from rtlab.io.recordings.recording import Events, Recording, SignalReader
from rtlab.io.recordings.stim_channel import Levels, trigger_markers
from rtlab.io.recordings.timeline import Timeline
from rtlab.io.recordings.units import volts_of

if TYPE_CHECKING:
    import mne

_TRIGGER_LABELS = ("status", "trigger")  # as in MNE
_TRIGGER_BITS = 0xFFFF  # above bit 15, BioSemi's Status channel holds the amplifier's state
_MNE_TRIGGER_BITS = 0x1FFFF  # with these, a negative code has the same name as in MNE
_CODE_DECIMALS = 1
_NEW_EPOCH_BIT = 1 << 16  # of Status: it rises where the recording goes on after a pause
_SHORTEST_GAP_SAMPLES = 0.5


def read(path: Path, reading: Reading) -> Recording:
    """Open a file at the rate of its EEG. Each gap or pause becomes a break."""
    file = open_records(path)
    signals = [signal for signal in file.signals if not signal.holds_annotations]
    channels, annotations, recorded_at, filters = _describe(file, signals)
    record_samples = _eeg_samples_per_record(signals, channels)
    sfreq = record_samples / file.record_s
    channels, rate_notes = _exclude_other_rates(channels, signals, record_samples)

    def levels_of(row: int) -> Levels:
        is_chosen = find_channel(channels, reading.stim_channel or "") == row
        is_trigger = signals[row].label.lower() in _TRIGGER_LABELS
        return _levels(file, signals[row], is_trigger=is_trigger, is_chosen=is_chosen)

    triggers = trigger_markers(channels, levels_of, reading, str(path))
    onsets_s = annotations.onsets_s
    breaks = _biosemi_pauses(file, record_samples)
    timeline = None
    if file.may_have_gaps:
        # MNE's annotations run ahead of the joined records, and it cuts off the last of them.
        annotations, record_starts_s = read_edf_annotations(file)
        timeline = Timeline.of_records(str(path), sfreq, record_samples, record_starts_s)
        onsets_s = timeline.onsets_of_elapsed(annotations.onsets_s)
        breaks += _pauses(record_starts_s, record_samples, sfreq)

    names = annotations.names
    spans = [Span.break_before(sample) for sample in breaks]
    spans += marked_spans(onsets_s, annotations.durations_s, names, sfreq)
    return Recording(
        label=str(path),
        sfreq=sfreq,
        n_samples=file.n_records * record_samples,
        channels=channels,
        read=_reader(file, signals, record_samples),
        events=Events.of_markers(
            [*onsets_s, *triggers.onsets_s], [*names, *triggers.names], str(path)
        ),
        spans=spans,
        timeline=timeline,
        volts_per_unit=[volts_of(signal.unit) for signal in signals],
        filters=filters,
        recorded_at=recorded_at,
        files=[path],
        notes=[*rate_notes, *triggers.notes],
    )


def _describe(
    file: RecordFile, signals: Sequence[Signal]
) -> tuple[list[Channel], Annotations, str | None, Filters]:
    """The channels, the annotations, the date and the amplifier's filters."""
    units = [signal.unit for signal in signals]
    if extension(file.path) == ".gdf":
        labels = [signal.label for signal in signals]
        labels = [  # a repeated label gets a number, as in MNE
            f"{label}-{labels[:row].count(label)}" if labels.count(label) > 1 else label
            for row, label in enumerate(labels)
        ]
        channels = describe_channels(labels, units=units)
        return channels, read_gdf_events(file), read_gdf_date(file), {}
    raw = _open_raw(file.path)
    names = [str(name) for name in raw.annotations.description]
    annotations = Annotations(raw.annotations.onset, raw.annotations.duration, names)
    return channels_of(raw.info, units), annotations, date_of(raw.info), of_amplifier(raw.info)


def _open_raw(path: Path) -> "mne.io.BaseRaw":
    import mne

    read_raw = mne.io.read_raw_bdf if extension(path) == ".bdf" else mne.io.read_raw_edf
    try:
        return read_raw(path)
    except Exception:  # annotations in a legacy code page; any other fault raises again
        return read_raw(path, encoding="latin1")


def _eeg_samples_per_record(signals: Sequence[Signal], channels: Sequence[Channel]) -> int:
    """That of most EEG channels. Those with a place on the scalp are the surest to be EEG."""
    eeg = [row for row, channel in enumerate(channels) if channel.kind == "eeg"]
    placed = [row for row in eeg if channels[row].position]
    rows = placed or eeg or range(len(signals))
    counts = Counter(signals[row].samples_per_record for row in rows)
    return counts.most_common(1)[0][0]


def _exclude_other_rates(
    channels: Sequence[Channel], signals: Sequence[Signal], record_samples: int
) -> tuple[list[Channel], list[str]]:
    """The channels, of which only those at the recording's rate are EEG; and a note on the rest."""
    kept = []
    excluded = []
    for channel, signal in zip(channels, signals, strict=True):
        if channel.kind == "eeg" and signal.samples_per_record != record_samples:
            kept.append(replace(channel, kind="other"))
            excluded.append(channel.name)
        else:
            kept.append(channel)
    if not excluded:
        return kept, []
    return kept, [f"Sampled at another rate than the rest of the EEG: {listing(excluded)}."]


def _reader(file: RecordFile, signals: Sequence[Signal], record_samples: int) -> SignalReader:
    """At each sample, a signal of another rate gives its latest value, and never a later one."""

    def read_volts(rows: Sequence[int], start: int, stop: int) -> np.ndarray:
        first_record = start // record_samples
        last_record = (stop - 1) // record_samples
        records = file.read_records(first_record, last_record + 1)
        skipped = first_record * record_samples
        volts = np.empty((len(rows), stop - start))
        for row_volts, row in zip(volts, rows, strict=True):
            signal = signals[row]
            numbers = signal.stored_numbers(records)
            if signal.samples_per_record != record_samples:
                samples = np.arange(len(records) * record_samples)
                numbers = numbers[samples * signal.samples_per_record // record_samples]
            volts_per_unit = volts_of(signal.unit) or 1.0
            row_volts[:] = numbers[start - skipped : stop - skipped]
            row_volts *= signal.gain * volts_per_unit
            row_volts += signal.offset * volts_per_unit
        return volts

    return read_volts


def _levels(file: RecordFile, signal: Signal, is_trigger: bool, is_chosen: bool) -> Levels:
    """A whole signal at its own rate. One that the user chose may be analogue despite its name."""
    sfreq = signal.samples_per_record / file.record_s
    if is_trigger and extension(file.path) == ".bdf":  # its stored bits, whatever its range
        return Levels(signal.stored_numbers(file.records()) & _TRIGGER_BITS, sfreq)
    values = signal.values(file.records())
    if is_trigger and not is_chosen:
        # Cut to whole numbers as in MNE, but a 5 that was stored as 4.9999 stays a 5.
        codes = np.round(values, _CODE_DECIMALS).astype(int)
        return Levels(codes & _MNE_TRIGGER_BITS, sfreq)
    return Levels(values, sfreq)


def _biosemi_pauses(file: RecordFile, record_samples: int) -> list[int]:
    """The first sample after each pause."""
    statuses = [signal for signal in file.signals if signal.label.lower() == "status"]
    if not statuses or extension(file.path) != ".bdf":
        return []
    status = statuses[0]
    is_new_epoch = (status.stored_numbers(file.records()) & _NEW_EPOCH_BIT) != 0
    rises = np.flatnonzero(is_new_epoch[1:] & ~is_new_epoch[:-1]) + 1
    return (rises * record_samples // status.samples_per_record).tolist()


def _pauses(starts_s: np.ndarray, record_samples: int, sfreq: float) -> list[int]:
    """The first sample after each gap between two data records."""
    missing_samples = np.diff(starts_s) * sfreq - record_samples
    records = np.flatnonzero(missing_samples > _SHORTEST_GAP_SAMPLES) + 1
    return (records * record_samples).tolist()
