"""The unit of a file whose header leaves it out, or gets it wrong."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtlab.io.recordings.recording import Recording
from rtlab.io.recordings.units import SignalUnit, find_unit, has_size_of_eeg, volts_of
from rtlab.io.tables.reading import read_table

_MEASURED_SAMPLES = 10_000


def in_true_unit(recording: Recording, chosen_unit: str, channels_tsv: Path | None) -> Recording:
    """The recording in volts, by the first of these that gives a unit.

    1. `chosen_unit`, which is data.signal_unit.
    2. The header, unless only the unit in channels.tsv gives the signal the size of EEG.
    3. channels.tsv.
    4. The signal's size.

    That holds for the channels that are stored like most of the EEG, or without a unit.
    """
    eeg_rows = [row for row, channel in enumerate(recording.channels) if channel.kind == "eeg"]
    header_volts = recording.volts_per_unit
    if not header_volts or not eeg_rows:
        return recording
    eeg_volts = Counter(header_volts[row] for row in eeg_rows).most_common(1)[0][0]
    eeg_rows = [row for row in eeg_rows if header_volts[row] == eeg_volts]
    unit = _eeg_unit(recording, eeg_rows, chosen_unit, channels_tsv)

    factors = np.ones((len(header_volts), 1))
    for row, channel in enumerate(recording.channels):
        if header_volts[row] in (eeg_volts, None) and channel.kind != "stim":
            factors[row] = unit.volts / (header_volts[row] or 1.0)
    if (factors == 1).all():
        return recording

    def read_rescaled(rows: Sequence[int], start: int, stop: int) -> np.ndarray:
        return recording.read(rows, start, stop) * factors[list(rows)]

    notes = list(recording.notes)
    if unit.note:
        notes.append(unit.note)
    return replace(recording, read=read_rescaled, notes=notes)


def _eeg_unit(
    recording: Recording, rows: list[int], chosen_unit: str, channels_tsv: Path | None
) -> SignalUnit:
    header_volts = recording.volts_per_unit[rows[0]]
    if volts_of(chosen_unit):
        return find_unit(_stored_numbers(recording, rows), "", chosen_unit, recording.label)

    sidecar_unit = _sidecar_unit(channels_tsv, recording.channels[rows[0]].label)
    sidecar_volts = volts_of(sidecar_unit)
    if header_volts and sidecar_volts in (None, header_volts):
        return SignalUnit(header_volts, note="")

    # Converters often write a unit into channels.tsv that is not the file's.
    numbers = _stored_numbers(recording, rows)
    sidecar_fits = sidecar_volts is not None and has_size_of_eeg(numbers * sidecar_volts)
    if header_volts and (has_size_of_eeg(numbers * header_volts) or not sidecar_fits):
        return SignalUnit(header_volts, note="")
    if sidecar_volts and sidecar_fits:
        return SignalUnit(sidecar_volts, f"The signal is in {sidecar_unit}, by channels.tsv.")
    return find_unit(numbers, "", chosen_unit, recording.label)


def _stored_numbers(recording: Recording, rows: list[int]) -> np.ndarray:
    """(rows, samples) from the middle of the file, as it holds them."""
    start = max(0, (recording.n_samples - _MEASURED_SAMPLES) // 2)
    stop = min(start + _MEASURED_SAMPLES, recording.n_samples)
    return recording.read(rows, start, stop) / (recording.volts_per_unit[rows[0]] or 1.0)


def _sidecar_unit(channels_tsv: Path | None, label: str) -> str:
    if channels_tsv is None:
        return ""
    for row in read_table(channels_tsv).cells.to_dict("records"):
        if row.get("name", "").lower() == label.lower():
            return row.get("units", "")
    return ""
