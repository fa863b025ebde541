"""Signals saved as text tables, as consumer headsets do: a row a sample, a column a channel."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rtlab.config.data import Reading
from rtlab.errors import BrokenFileError, counted, listing
from rtlab.io.recordings.channels import Channel, describe_channels, is_electrode
from rtlab.io.recordings.clock import Span
from rtlab.io.recordings.formats.devices import device_of
from rtlab.io.recordings.formats.devices.contract import SignalTable
from rtlab.io.recordings.formats.text_columns import (
    NO_MARKER,
    find_counter_column,
    find_filled_in,
    find_signal_columns,
    is_flag_column,
    numbers_or_nan,
)
from rtlab.io.recordings.formats.text_markers import (
    choose_marker_columns,
    find_row_onsets_s,
    pulse_markers,
    row_markers,
)
from rtlab.io.recordings.formats.text_times import is_time_column, read_times_s
from rtlab.io.recordings.placing import place_rows
from rtlab.io.recordings.recording import Recording
from rtlab.io.recordings.units import find_unit
from rtlab.io.tables.delimited import peek
from rtlab.io.tables.reading import check_file, read_table
from rtlab.io.tables.table import Table

EXTENSIONS = (".csv", ".tsv", ".txt")

_BIDS_SIDECARS = ("_events.tsv", "_channels.tsv", "_electrodes.tsv")
_FEWEST_SAMPLES = 20
# A signal has so many electrodes; or, if it is narrow, one in so many columns.
_ENOUGH_ELECTRODES = 4
_COLUMNS_PER_ELECTRODE = 3
_UNIT_IN_LABEL = re.compile(r"[(\[]\s*([\w/%°²^]+)\s*[)\]]$")  # Fp1 (uV)


def is_recording(path: Path) -> bool:
    """Whether a text table is a device's or has electrodes for columns, and so is no log."""
    if path.name.endswith(_BIDS_SIDECARS) or not path.is_file():
        return False
    device = device_of(path)
    if device:
        return not device.is_copy(path)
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
    """Read the table into memory. Its timestamps and its counter put each row on the clock."""
    check_file(path, advice="Convert the signal to EDF, BDF or FIF, which may have any size.")
    device = device_of(path)
    content = device.load(path) if device else SignalTable(read_table(path))
    table = content.table
    marker_columns, pulse_columns = choose_marker_columns(table, reading.stim_channel)
    event_columns = [*marker_columns, *pulse_columns]
    named_columns = content.signal_columns or find_signal_columns(table)
    signal_columns = [column for column in named_columns if column not in event_columns]
    table.refuse_repeats(signal_columns)
    table = without_cut_off_row(table, signal_columns)
    is_sample = find_samples(table, signal_columns, marker_columns)
    rows = table.where(is_sample)
    _refuse_other_tables(rows, signal_columns)

    signal = np.array([rows.numbers(column) for column in signal_columns])
    signal[np.isinf(signal)] = np.nan
    counter_column = find_counter_column(table)
    times_s = read_times_s(table, is_sample, reading.sfreq_hz or content.rate_hz)
    placement = place_rows(
        signal,
        str(path),
        times_s=None if times_s is None else times_s[is_sample],
        counts=numbers_or_nan(rows, counter_column) if counter_column else None,
        stated_hz=content.rate_hz,
        chosen_hz=reading.sfreq_hz,
    )
    labels = [table.labels[column] for column in signal_columns]
    units = [_stated_unit(table.labels[key]) or table.units.get(key, "") for key in signal_columns]
    unit = find_unit(signal, units[0] or content.unit, reading.signal_unit, str(path))

    row_onsets_s = find_row_onsets_s(is_sample, times_s, placement)
    pulses = pulse_markers(table, pulse_columns, placement.sfreq, reading.stim_mask, str(path))
    markers = row_markers(table, marker_columns, row_onsets_s, reading.stim_mask, pulses.codes)
    markers += pulses.at(row_onsets_s, placement.sfreq)
    timed_markers, timed_notes = placement.place_markers(content.timed_markers)
    events = placement.events([*markers, *timed_markers])
    filled_in = np.unique(placement.samples[find_filled_in(rows)])
    return Recording(
        label=str(path),
        sfreq=placement.sfreq,
        n_samples=placement.n_samples,
        channels=_channels(labels, units),
        read=placement.reader(signal * unit.volts),
        events=events,
        spans=[*placement.spans_with(events), *spans_of_runs(filled_in)],
        timeline=placement.timeline,
        notes=[
            unit.note,
            *_unused_column_notes(table, [*signal_columns, *event_columns, counter_column]),
            *placement.notes,
            *empty_row_notes(table, has_clock=times_s is not None or counter_column is not None),
            *filled_in_notes(len(filled_in), path),
            *timed_notes,
            *pulses.notes,
            *content.notes,
        ],
    )


def _refuse_other_tables(table: Table, signal_columns: list[str]) -> None:
    if not signal_columns or len(table) < _FEWEST_SAMPLES:
        raise BrokenFileError(
            f"{table.origin} is no signal: it needs a row a sample, "
            "and columns named like electrodes (Fp1, EEG 1, Ch1). "
            f"It has {len(table)} rows of {listing(table.labels.values())}. "
            "If a row is a trial, name its measures with data.features=[COLUMN,...]."
        )


def _stated_unit(label: str) -> str:
    match = _UNIT_IN_LABEL.search(label)
    return match[1] if match else ""


def _channels(labels: list[str], units: list[str]) -> list[Channel]:
    """OpenBCI calls its EEG channels EXG, which elsewhere are spare inputs."""
    labels = [re.sub("^EXG", "EEG", label, flags=re.I) for label in labels]
    return describe_channels(labels, units=units)


def _unused_column_notes(table: Table, read_columns: Sequence[str | None]) -> list[str]:
    unread = [
        table.labels[column]
        for column in table.columns
        if column not in read_columns and not is_time_column(column) and not is_flag_column(column)
    ]
    return [f"Columns not read: {listing(unread)}."] if unread else []


def without_cut_off_row(table: Table, signal_columns: list[str]) -> Table:
    """A program that is stopped may leave its last row with only some of its values."""
    last_rows = table.cells[[*signal_columns, *filter(is_time_column, table.columns)]].tail(2)
    n_values = (last_rows != "").sum(axis=1).to_numpy()
    has_signal = (last_rows[signal_columns].tail(1) != "").to_numpy().any()
    if has_signal and (np.diff(n_values) < 0).any():
        return table.where(np.arange(len(table)) < len(table) - 1)
    return table


def find_samples(table: Table, signal_columns: list[str], marker_columns: list[str]) -> np.ndarray:
    """Some apps give a marker a row of its own, which is no sample. Nor is an empty row."""
    has_signal = (table.cells[signal_columns] != "").any(axis=1)
    has_no_marker = table.cells[marker_columns].isin(NO_MARKER).all(axis=1)
    times = table.cells[list(filter(is_time_column, table.columns))]
    has_its_time = times.empty or (times != "").any(axis=1)
    return (has_signal | (has_no_marker & has_its_time)).to_numpy()


def spans_of_runs(samples: np.ndarray) -> list[Span]:
    """A span for each run of neighbours among rising samples."""
    runs = np.split(samples, np.flatnonzero(np.diff(samples) > 1) + 1)
    return [Span(int(run[0]), int(run[-1]) + 1) for run in runs if len(run)]


def filled_in_notes(n_filled_in: int, path: Path) -> list[str]:
    """A note if the device made up any samples."""
    if not n_filled_in:
        return []
    samples = counted(n_filled_in, "sample")
    return [f"{path} marks {samples} as lost and filled in. A window over one is dropped."]


def empty_row_notes(table: Table, has_clock: bool) -> list[str]:
    """Without timestamps or a counter, nothing tells whether an empty row is a lost sample."""
    steps = np.diff(table.cells.index)
    is_after_empty = steps > steps.min()  # some programs put an empty line after every row
    if has_clock or not is_after_empty.any():
        return []
    first_line = table.cells.index[is_after_empty.argmax()] + 1
    return [
        f"{table.origin} has empty rows, the first on line {first_line}, which are left out. If "
        "they are lost samples, write NaN in them, or later onsets from another file are wrong."
    ]
