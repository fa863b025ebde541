"""Signals saved as text tables, as consumer headsets do: a row a sample, a column a channel."""

import re
from pathlib import Path

import numpy as np

from rtlab.config.schema import Reading
from rtlab.errors import BrokenFileError, UserError, listing
from rtlab.recordings.channels import Channel, describe_channels
from rtlab.recordings.clock import Span
from rtlab.recordings.formats.text_columns import (
    NO_MARKER,
    find_marker_columns,
    find_markers,
    find_signal_columns,
    is_electrode,
    is_time_column,
    read_times_s,
)
from rtlab.recordings.recording import Events, Recording, array_reader
from rtlab.recordings.spans import marked_spans
from rtlab.recordings.timestamps import find_gaps, measured_rate
from rtlab.recordings.units import find_unit
from rtlab.tables.delimited import peek
from rtlab.tables.reading import read_table
from rtlab.tables.table import Table

EXTENSIONS = (".csv", ".tsv", ".txt")

_BIDS_SIDECARS = ("_events.tsv", "_channels.tsv", "_electrodes.tsv")
_FEWEST_SAMPLES = 20
# A signal has so many electrodes; or, if it is narrow, one in so many columns.
_ENOUGH_ELECTRODES = 4
_COLUMNS_PER_ELECTRODE = 3
_UNIT_IN_LABEL = re.compile(r"[(\[]\s*(\w+)\s*[)\]]$")  # Fp1 (uV)
_RATE_TOLERANCE = 0.02  # as a share of data.sfreq_hz


def is_recording(path: Path) -> bool:
    """Whether a text table has electrodes for columns, and so is no log or events file."""
    if path.name.endswith(_BIDS_SIDECARS) or not path.is_file():
        return False
    rows = [row for row in peek(path) if row]
    if not rows:
        return False

    header, *samples = rows
    # A signal that has lost all its rows still counts, so that it is reported as broken.
    if 0 < len(samples) < _FEWEST_SAMPLES:
        return False
    n_electrodes = sum(is_electrode(label) for label in header)
    n_needed = min(_ENOUGH_ELECTRODES, len(header) // _COLUMNS_PER_ELECTRODE)
    return n_electrodes >= max(1, n_needed)


def read(path: Path, reading: Reading) -> Recording:
    """Read the table into memory. Each jump of its timestamps becomes a break."""
    table = read_table(path)
    signal_columns = find_signal_columns(table)
    marker_columns = find_marker_columns(table)
    _refuse_other_tables(table, signal_columns)
    is_sample = _is_sample(table, signal_columns, marker_columns)
    samples = table.where(is_sample)

    times_s = read_times_s(samples, reading.sfreq_hz)
    sfreq, rate_notes = _rate_hz(times_s, reading.sfreq_hz, path)

    signal = np.array([samples.numbers(column) for column in signal_columns])
    labels = [table.labels[column] for column in signal_columns]
    unit = find_unit(signal, _stated_unit(labels[0]), reading.signal_unit, str(path))

    events = _events(table, marker_columns, is_sample, sfreq, reading.stim_mask)
    unread_notes = _unread_notes(table, [*signal_columns, *marker_columns])
    return Recording(
        label=str(path),
        sfreq=sfreq,
        n_samples=len(samples),
        channels=_channels(labels),
        read=array_reader(signal * unit.volts),
        events=events,
        spans=_spans(times_s, events, sfreq),
        notes=[unit.note, *unread_notes, *rate_notes],
    )


def _refuse_other_tables(table: Table, signal_columns: list[str]) -> None:
    if not signal_columns or len(table) < _FEWEST_SAMPLES:
        raise BrokenFileError(
            f"{table.origin} is no signal: it needs a row a sample, "
            "and columns named like electrodes (Fp1, EEG 1, Ch1). "
            f"It has {len(table)} rows of {listing(table.labels.values())}."
        )


def _is_sample(table: Table, signal_columns: list[str], marker_columns: list[str]) -> np.ndarray:
    """Some apps give a marker a row of its own, which is no sample."""
    has_signal = (table.cells[signal_columns] != "").any(axis=1)
    has_no_marker = table.cells[marker_columns].isin(NO_MARKER).all(axis=1)
    return (has_signal | has_no_marker).to_numpy()


def _rate_hz(
    times_s: np.ndarray | None, chosen_hz: float | None, path: Path
) -> tuple[float, list[str]]:
    """The user's rate, or else the timestamps'; and a note if the two differ."""
    if times_s is None:
        if chosen_hz is None:
            raise UserError(
                f"{path} has no timestamps in a clear unit. "
                "Give its sampling rate, such as data.sfreq_hz=256."
            )
        return chosen_hz, []

    measured_hz = measured_rate(times_s)
    sfreq = chosen_hz or measured_hz
    notes = []
    if abs(measured_hz / sfreq - 1) > _RATE_TOLERANCE:
        notes.append(
            f"{path.name}: its timestamps give {measured_hz:.4g} Hz, "
            f"but data.sfreq_hz={sfreq:g} is used."
        )
    return sfreq, notes


def _stated_unit(label: str) -> str:
    match = _UNIT_IN_LABEL.search(label)
    return match[1] if match else ""


def _channels(labels: list[str]) -> list[Channel]:
    """OpenBCI calls its EEG channels EXG, which elsewhere are spare inputs."""
    return describe_channels([re.sub("^EXG", "EEG", label, flags=re.I) for label in labels])


def _events(
    table: Table, columns: list[str], is_sample: np.ndarray, sfreq: float, stim_mask: int | None
) -> Events:
    """The markers of all marker columns. One on a row of its own falls on the next sample."""
    samples_before_row = np.cumsum(is_sample) - is_sample
    onsets_s = []
    names = []
    for column in columns:
        prefix = f"{table.labels[column]}/" if len(columns) > 1 else ""
        for row, name in find_markers(table, column, stim_mask):
            onsets_s.append(samples_before_row[row] / sfreq)
            names.append(f"{prefix}{name}")
    return Events.of_markers(onsets_s, names, table.origin)


def _spans(times_s: np.ndarray | None, events: Events, sfreq: float) -> list[Span]:
    gaps = [] if times_s is None else find_gaps(times_s).tolist()
    breaks = [Span(gap, gap) for gap in gaps]
    no_durations_s = np.zeros(len(events.onsets_s))
    return breaks + marked_spans(events.onsets_s, no_durations_s, events.table["marker"], sfreq)


def _unread_notes(table: Table, read_columns: list[str]) -> list[str]:
    unread = [
        table.labels[column]
        for column in table.columns
        if column not in read_columns and not is_time_column(column)
    ]
    return [f"Columns not read: {listing(unread)}."] if unread else []
