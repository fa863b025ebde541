"""Events from a table beside the recording: its BIDS events file, or that of `data.markers`.

They replace the recording's own markers. Its breaks and bad segments still hold.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from rtlab.errors import UserError, listing
from rtlab.io.recordings.clock import SPAN_COLUMNS, Span, marked_spans
from rtlab.io.recordings.onsets import OnsetColumn, find_onset_column, onset_unit
from rtlab.io.recordings.recording import Events, Recording, Source
from rtlab.io.recordings.subjects import SUBJECT_COLUMN, subject_key
from rtlab.io.tables.reading import read_table
from rtlab.io.tables.table import Table

_MOST_LINES_NAMED = 5
_NEVER_NAMES = ("duration", "sample")
_UNNAMED_MARKER = "marker"
_AS_STAMPS = "are read as times on the clock of the signal's timestamps"
_STAMPS_PER_S = (1, 1e3, 1e6)


def with_events_file(recording: Recording, path: Path, units: Mapping[str, str]) -> Recording:
    """The recording with the rows of a BIDS events file as its events, unless there are none."""
    table = read_table(path, holds_events=True)
    if len(table) == 0:
        return recording

    column = table.find("onset", "BIDS events")
    onsets = OnsetColumn(column, onset_unit(table, column))
    onsets_s, are_stamps = _on_clock(recording, onsets.seconds(table, recording.sfreq))
    notes = [f"The onsets of the events {_AS_STAMPS}."] if are_stamps else []
    if _lie_past_the_end(recording, onsets_s):
        notes.append(f"{_past_the_end(recording, table)} They must be in seconds.")
    table = replace(table, cells=table.cells.drop(columns=column), units={**table.units, **units})
    return _with_rows(recording, table, onsets_s, notes)


def with_marker_table(recording: Recording, path: Path, source: Source) -> Recording:
    """The recording with the rows of the table of `data.markers` as its events."""
    if len(recording.epoch_zeros_s):
        raise UserError(
            f"data.markers: {source.path} is cut into epochs, so a time since its start is "
            "unknown. Give the continuous recording, or the table as data.log."
        )
    table = _rows_of_subject(read_table(path, holds_events=True), source)
    column = find_onset_column(table)
    onsets_s = column.seconds(table, recording.sfreq)
    are_stamps = False
    if column.unit != "samples":
        onsets_s, are_stamps = _on_clock(recording, onsets_s)
    elif recording.timeline:
        onsets_s = recording.timeline.onsets_of_rows(table.numbers(column.key))
    if not np.isfinite(onsets_s).any():
        raise UserError(f"data.markers: {path} has no onsets for {source.name}.")
    if _lie_past_the_end(recording, onsets_s):
        raise UserError(
            f"data.markers: {_past_the_end(recording, table)} They were read as {column.unit}. "
            "Count them from the first sample, and name the column `onset` for seconds, "
            "`onset_ms` or `sample`."
        )

    note = f"The {column.key} of data.markers is read as {column.unit} from the first sample."
    if are_stamps:
        note = f"The onsets of data.markers {_AS_STAMPS}."
    table = replace(table, cells=table.cells.drop(columns=column.key))
    return _with_rows(recording, _with_marker_names(table), onsets_s, [note])


def _rows_of_subject(table: Table, source: Source) -> Table:
    """The subject's own rows, where a table holds or must hold several people."""
    columns = [name for name in table.columns if SUBJECT_COLUMN.fullmatch(name)]
    subjects = table[columns[0]] if columns else pd.Series([], dtype=str)
    if not source.shares_markers and subjects[subjects != ""].nunique() <= 1:
        return table
    if not columns:
        raise UserError(
            f"data.markers: {table.origin} is the only table for several recordings, and has no "
            "`subject` column. Give a glob or a folder that holds a table for each recording."
        )
    return table.where(subjects.map(subject_key) == subject_key(source.subject))


def _with_marker_names(table: Table) -> Table:
    """A lone column beside the onsets names the markers, whatever its own name."""
    others = [name for name in table.columns if name not in _NEVER_NAMES]
    if not others:
        return replace(table, cells=table.cells.assign(marker=_UNNAMED_MARKER))
    if len(others) == 1 and others[0] not in SPAN_COLUMNS:
        return replace(table, cells=table.cells.assign(marker=table[others[0]]))
    return table


def _lie_past_the_end(recording: Recording, onsets_s: np.ndarray) -> bool:
    timed_s = onsets_s[np.isfinite(onsets_s)]
    return len(timed_s) > 0 and np.median(timed_s) > recording.n_samples / recording.sfreq


def _past_the_end(recording: Recording, table: Table) -> str:
    signal_s = recording.n_samples / recording.sfreq
    return f"{table.origin}: most onsets lie past the signal's {signal_s:.0f} s."


def _on_clock(recording: Recording, times_s: np.ndarray) -> tuple[np.ndarray, bool]:
    """A table's times as seconds on the recording's clock, and whether they were timestamps.

    They count from the first sample, unless most lie past the end and among the signal's own
    timestamps, as Unix times do.
    """
    timeline = recording.timeline
    if timeline is None:
        return times_s, False
    if _lie_past_the_end(recording, times_s):
        for stamps_per_s in _STAMPS_PER_S:
            stamps_s = times_s / stamps_per_s
            if timeline.has_stamp(np.nanmedian(stamps_s)):
                return timeline.onsets_of_stamps(stamps_s), True
    return timeline.onsets_of_elapsed(times_s), False


def _with_rows(
    recording: Recording, table: Table, onsets_s: np.ndarray, notes: list[str]
) -> Recording:
    """`onsets_s` has each row's time on the recording's clock, or NaN."""
    is_timed = np.isfinite(onsets_s)
    if not is_timed.all():
        lines = listing(table.cells.index[~is_timed], _MOST_LINES_NAMED)
        notes = [f"{table.origin}: the rows with no onset are left out (line {lines}).", *notes]

    timed_rows = np.flatnonzero(is_timed)
    rows_in_order = timed_rows[np.argsort(onsets_s[timed_rows], kind="stable")]
    table = replace(table, cells=table.cells.iloc[rows_in_order])
    events = Events(onsets_s[rows_in_order], table)
    return replace(
        recording,
        events=events,
        spans=[*recording.spans, *_event_spans(events, recording.sfreq)],
        epoch_zeros_s=(),  # any of the file's events may be a stimulus, not only those at a zero
        epochs_kept=None,
        notes=[*recording.notes, *notes],
    )


def _event_spans(events: Events, sfreq: float) -> list[Span]:
    table = events.table
    durations_s = table.numbers("duration") if "duration" in table else np.zeros(len(table))
    spans = []
    for column in table.columns:
        if column in SPAN_COLUMNS:
            spans += marked_spans(events.onsets_s, durations_s, table[column], sfreq)
    return spans
