"""Signals saved as text tables, as consumer headsets do: a row a sample, a column a channel."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rtlab.config.schema import Reading
from rtlab.errors import BrokenFileError, counted, listing
from rtlab.recordings.channels import Channel, describe_channels
from rtlab.recordings.clock import Span
from rtlab.recordings.formats.devices import device_of
from rtlab.recordings.formats.devices.contract import SignalTable
from rtlab.recordings.formats.text_columns import (
    NO_MARKER,
    find_counter_column,
    find_filled_in,
    find_marker_columns,
    find_markers,
    find_signal_columns,
    is_electrode,
    is_flag_column,
    numbers_or_nan,
)
from rtlab.recordings.formats.text_times import is_time_column, read_times_s
from rtlab.recordings.placement import Placement
from rtlab.recordings.placing import place_rows
from rtlab.recordings.recording import Recording
from rtlab.recordings.stim_channel import (
    ChannelMarkers,
    Levels,
    chosen_markers,
    holds_several_codes,
)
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
    device = device_of(path)
    content = device.load(path) if device else SignalTable(read_table(path))
    table = content.table
    marker_columns, pulse_columns = _marker_columns(table, reading.stim_channel)
    event_columns = [*marker_columns, *pulse_columns]
    named_columns = content.signal_columns or find_signal_columns(table)
    signal_columns = [column for column in named_columns if column not in event_columns]
    table.refuse_repeats(signal_columns)
    table = _without_cut_off_row(table, signal_columns)
    is_sample = _is_sample(table, signal_columns, marker_columns)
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
    stated_unit = _stated_unit(labels[0]) or table.units.get(signal_columns[0]) or content.unit
    unit = find_unit(signal, stated_unit, reading.signal_unit, str(path))

    row_onsets_s = _row_onsets_s(is_sample, times_s, placement)
    pulses = ChannelMarkers()
    for column in pulse_columns:
        levels = Levels(table.numbers(column), placement.sfreq)
        pulses += chosen_markers(levels, table.labels[column], reading.stim_mask, str(path))
    markers = _row_markers(table, marker_columns, row_onsets_s, reading.stim_mask, pulses.codes)
    markers += pulses.at(row_onsets_s, placement.sfreq)
    timed_markers, timed_notes = placement.place_markers(content.timed_markers)
    events = placement.events([*markers, *timed_markers])
    filled_in = np.unique(placement.samples[find_filled_in(rows)])
    return Recording(
        label=str(path),
        sfreq=placement.sfreq,
        n_samples=placement.n_samples,
        channels=_channels(labels),
        read=placement.reader(signal * unit.volts),
        events=events,
        spans=[*placement.spans_with(events), *_runs(filled_in)],
        timeline=placement.timeline,
        notes=[
            unit.note,
            *_unread_notes(table, [*signal_columns, *event_columns, counter_column]),
            *placement.notes,
            *_empty_row_notes(table, has_clock=times_s is not None or counter_column is not None),
            *_filled_in_notes(len(filled_in), path),
            *timed_notes,
            *pulses.notes,
            *content.notes,
        ],
    )


def _marker_columns(table: Table, stim_channel: str | None) -> tuple[list[str], list[str]]:
    """The columns of codes or words, and the chosen one whose pulses are added to them."""
    usual_columns = find_marker_columns(table)
    if not stim_channel:
        return usual_columns, []
    chosen = table.find(stim_channel, "data.stim_channel")
    levels = numbers_or_nan(table, chosen)
    holds_words = np.isnan(levels).all()
    if holds_words or holds_several_codes(levels):
        return [chosen], []
    return [column for column in usual_columns if column != chosen], [chosen]


def _refuse_other_tables(table: Table, signal_columns: list[str]) -> None:
    if not signal_columns or len(table) < _FEWEST_SAMPLES:
        raise BrokenFileError(
            f"{table.origin} is no signal: it needs a row a sample, "
            "and columns named like electrodes (Fp1, EEG 1, Ch1). "
            f"It has {len(table)} rows of {listing(table.labels.values())}. "
            "If a row is a trial, name its measures with data.features=[COLUMN,...]."
        )


def _without_cut_off_row(table: Table, signal_columns: list[str]) -> Table:
    """A program that is stopped may leave its last row with only some of its values."""
    last_rows = table.cells[[*signal_columns, *filter(is_time_column, table.columns)]].tail(2)
    n_values = (last_rows != "").sum(axis=1).to_numpy()
    has_signal = (last_rows[signal_columns].tail(1) != "").to_numpy().any()
    if has_signal and (np.diff(n_values) < 0).any():
        return table.where(np.arange(len(table)) < len(table) - 1)
    return table


def _is_sample(table: Table, signal_columns: list[str], marker_columns: list[str]) -> np.ndarray:
    """Some apps give a marker a row of its own, which is no sample. Nor is an empty row."""
    has_signal = (table.cells[signal_columns] != "").any(axis=1)
    has_no_marker = table.cells[marker_columns].isin(NO_MARKER).all(axis=1)
    times = table.cells[list(filter(is_time_column, table.columns))]
    has_its_time = times.empty or (times != "").any(axis=1)
    return (has_signal | (has_no_marker & has_its_time)).to_numpy()


def _stated_unit(label: str) -> str:
    match = _UNIT_IN_LABEL.search(label)
    return match[1] if match else ""


def _channels(labels: list[str]) -> list[Channel]:
    """OpenBCI calls its EEG channels EXG, which elsewhere are spare inputs."""
    return describe_channels([re.sub("^EXG", "EEG", label, flags=re.I) for label in labels])


def _row_markers(
    table: Table, columns: list[str], onsets_s: np.ndarray, mask: int | None, taken: set[str]
) -> list[tuple[float, str]]:
    """The (onset in s, name) of the markers in all marker columns, given each row's onset.

    The codes that `data.stim_channel` has `taken` are left out.
    """
    markers = []
    for column in columns:
        prefix = f"{table.labels[column]}/" if len(columns) > 1 else ""
        for row, name in find_markers(table, column, mask):
            if name not in taken:
                markers.append((onsets_s[row], f"{prefix}{name}"))
    return markers


def _row_onsets_s(
    is_sample: np.ndarray, times_s: np.ndarray | None, placement: Placement
) -> np.ndarray:
    """A marker's own row falls on the next sample; or by its time, if samples were lost there."""
    samples_before = np.cumsum(is_sample) - is_sample
    next_s = np.append(placement.samples, placement.n_samples)[samples_before] / placement.sfreq
    if times_s is None:
        return next_s
    earliest_s = np.append(0, placement.samples + 1)[samples_before] / placement.sfreq
    by_time_s = placement.timeline.onsets_of_stamps(times_s)
    return np.where(is_sample, next_s, np.fmin(np.maximum(by_time_s, earliest_s), next_s))


def _runs(samples: np.ndarray) -> list[Span]:
    """A span for each run of neighbours among rising samples."""
    runs = np.split(samples, np.flatnonzero(np.diff(samples) > 1) + 1)
    return [Span(int(run[0]), int(run[-1]) + 1) for run in runs if len(run)]


def _filled_in_notes(n_filled_in: int, path: Path) -> list[str]:
    if not n_filled_in:
        return []
    samples = counted(n_filled_in, "sample")
    return [f"{path} marks {samples} as lost and filled in. A window over one is dropped."]


def _empty_row_notes(table: Table, has_clock: bool) -> list[str]:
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


def _unread_notes(table: Table, read_columns: Sequence[str | None]) -> list[str]:
    unread = [
        table.labels[column]
        for column in table.columns
        if column not in read_columns and not is_time_column(column) and not is_flag_column(column)
    ]
    return [f"Columns not read: {listing(unread)}."] if unread else []
