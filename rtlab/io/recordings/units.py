"""The unit of a signal: from a setting, its header, a BIDS sidecar or its amplitude."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rtlab.errors import UserError
from rtlab.io.recordings.channels import Channel
from rtlab.io.recordings.recording import Recording
from rtlab.io.tables.reading import read_table

MICROVOLT = 1e-6  # in volts; the unit of most formats
UV_PER_V = 1e6

# LSL streams may give the power of ten in place of a name.
_VOLTS_BY_NAME = {
    **dict.fromkeys(["v", "volt", "volts", "0"], 1.0),
    **dict.fromkeys(["mv", "millivolt", "millivolts", "-3"], 1e-3),
    **dict.fromkeys(["uv", "μv", "microvolts", "microvolt", "-6"], 1e-6),
    **dict.fromkeys(["nv", "nanovolt", "nanovolts", "-9"], 1e-9),
}
# An SD between these two may be of EEG in mV, of noisy EEG in V or of a flat signal in µV.
_LARGEST_SD_IN_V = 2e-3
_SMALLEST_SD_IN_UV = 0.2
_MEASURED_SAMPLES = 100_000

_EXCERPT_SAMPLES = 10_000  # from the middle of a file on disk


@dataclass(frozen=True)
class SignalUnit:
    """What one unit of a signal is, and how that is known."""

    volts: float
    note: str  # for the user


def find_unit(signal: np.ndarray, stated_unit: str, chosen_unit: str, origin: str) -> SignalUnit:
    """The unit of a (channels, samples) signal.

    It is `chosen_unit`, which is data.signal_unit; else the one that the file states; else the
    one that the signal's size suggests.
    """
    if chosen_unit.casefold() in _VOLTS_BY_NAME:
        return _unit(chosen_unit, f"The signal is in {chosen_unit}, by data.signal_unit.")
    if stated_unit.casefold() in _VOLTS_BY_NAME:
        return _unit(stated_unit, f"The signal is in {stated_unit}, by its description.")

    sd = _typical_sd(signal)
    if _LARGEST_SD_IN_V < sd < _SMALLEST_SD_IN_UV:
        raise UserError(
            f"{origin}: the signal's SD is {sd:.2g}, in an unclear unit. "
            "Set data.signal_unit=V, mV or uV."
        )
    name = "V" if sd <= _LARGEST_SD_IN_V else "uV"
    note = f"The signal is taken to be in {name}, by its size; data.signal_unit overrides that."
    return _unit(name, note)


def volts_of(unit: str) -> float | None:
    """How many volts a unit is, in any case of letters; None if it is no voltage."""
    return _VOLTS_BY_NAME.get(unit.casefold())


def has_size_of_eeg(volts: np.ndarray) -> bool:
    """Whether a (channels, samples) signal is neither too small nor too large to be EEG."""
    return _SMALLEST_SD_IN_UV * MICROVOLT <= _typical_sd(volts) <= _LARGEST_SD_IN_V


def first_eeg_unit(stated_units: Sequence[str | None], channels: Sequence[Channel]) -> str:
    """The unit that a stream states for its first EEG channel, which stands for all; or none."""
    for stated_unit, channel in zip(stated_units, channels, strict=False):
        if channel.kind == "eeg":
            return stated_unit or ""
    return ""


def _unit(name: str, note: str) -> SignalUnit:
    return SignalUnit(_VOLTS_BY_NAME[name.casefold()], note)


def _typical_sd(signal: np.ndarray) -> float:
    """The median SD of the channels that are not flat, or 1 if all are."""
    head = signal[:, :_MEASURED_SAMPLES].astype(float)
    sds = np.nan_to_num(head).std(axis=1)
    if not sds.any():
        return 1.0
    return float(np.median(sds[sds > 0]))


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
    start = max(0, (recording.n_samples - _EXCERPT_SAMPLES) // 2)
    stop = min(start + _EXCERPT_SAMPLES, recording.n_samples)
    return recording.read(rows, start, stop) / (recording.volts_per_unit[rows[0]] or 1.0)


def _sidecar_unit(channels_tsv: Path | None, label: str) -> str:
    if channels_tsv is None:
        return ""
    for row in read_table(channels_tsv).cells.to_dict("records"):
        if row.get("name", "").lower() == label.lower():
            return row.get("units", "")
    return ""
