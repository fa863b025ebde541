"""What BIDS sidecars add to a recording: its channels' kinds and places, its events, its date.

They are read here and not by mne-bids, which keeps one column of the events and renames its values.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rtlab.errors import UserError, listing
from rtlab.recordings.channels import Channel, Position, describe_channels, on_sphere
from rtlab.recordings.clock import Span
from rtlab.recordings.recording import Events, Recording, Source
from rtlab.recordings.spans import marked_spans
from rtlab.tables.decoding import decode
from rtlab.tables.reading import read_table
from rtlab.tables.table import Table, column_key

GENERATOR = "rtlab simulator"  # as the simulator signs its dataset_description.json

_FOLDERS_UP_TO_ROOT = 3  # in the simulator's root/sub-01/eeg
# The coordinate systems in which x points to the nose and y to the left.
_NOSE_IS_X = ("ctf", "eeglab", "eeglab-hj", "4dbti", "kityokogawa")
_EVENT_NAME_COLUMNS = ("trial_type", "value")
_MOST_LINES_NAMED = 5


def with_sidecars(recording: Recording, source: Source) -> Recording:
    """The recording with what its sidecars say.

    An events file replaces the recording's own markers; its breaks and bad segments still hold.
    """
    sidecars = source.sidecars
    if "channels.tsv" in sidecars or "electrodes.tsv" in sidecars:
        recording = replace(recording, channels=_described_channels(recording.channels, sidecars))
    if "events.tsv" in sidecars:
        recording = _with_events(recording, sidecars)
    if "scans.tsv" in sidecars:
        acquired_at = _acquisition_time(sidecars["scans.tsv"], source.path)
        recording = replace(recording, recorded_at=acquired_at or recording.recorded_at)
    return recording


def is_simulated(path: Path) -> bool:
    """Whether a recording lies in a dataset that the simulator wrote, or in a copy of one."""
    for folder in path.parents[:_FOLDERS_UP_TO_ROOT]:
        description = folder / "dataset_description.json"
        if description.is_file() and GENERATOR in str(_read_json(description).get("GeneratedBy")):
            return True
    return False


def _read_json(path: Path | None) -> dict[str, Any]:
    """The entries of a JSON sidecar; none if there is no such sidecar."""
    if path is None:
        return {}
    try:
        content = json.loads(decode(path.read_bytes()))
    except (OSError, ValueError) as error:
        raise UserError(f"{path} is not readable JSON: {error}. Mend or remove it.") from None
    return content if isinstance(content, dict) else {}


def _read_rows(path: Path) -> list[dict[str, str]]:
    return read_table(path).cells.to_dict("records")


def _described_channels(channels: Sequence[Channel], sidecars: Mapping[str, Path]) -> list[Channel]:
    """The channels with the types and states of channels.tsv, and the places of electrodes.tsv."""
    rows = _read_rows(sidecars["channels.tsv"]) if "channels.tsv" in sidecars else []
    rows_by_name = {row.get("name", "").lower(): row for row in rows}
    types = []
    bads = []
    for channel in channels:
        row = rows_by_name.get(channel.label.lower(), {})
        types.append(row.get("type") or channel.kind)
        if channel.bad or row.get("status", "").lower() == "bad":
            bads.append(channel.label)

    positions = {channel.label: channel.position for channel in channels if channel.position}
    if "electrodes.tsv" in sidecars and any(_may_need_a_place(channel) for channel in channels):
        positions |= _electrode_positions(sidecars)
    labels = [channel.label for channel in channels]
    return describe_channels(labels, types, positions, bads)


def _may_need_a_place(channel: Channel) -> bool:
    """An electrode may have been set aside as `other` only for want of a place."""
    return channel.kind in ("eeg", "other") and channel.position is None


def _electrode_positions(sidecars: Mapping[str, Path]) -> dict[str, Position]:
    electrodes = read_table(sidecars["electrodes.tsv"])
    coordinates = _read_json(sidecars.get("coordsystem.json"))
    if not all(column in electrodes for column in ("name", "x", "y", "z")):
        return {}

    x, y, z = (electrodes.numbers(axis) for axis in "xyz")
    system = str(coordinates.get("EEGCoordinateSystem", "")).lower()
    right_nose_up = [-y, x, z] if system in _NOSE_IS_X else [x, y, z]
    points = np.column_stack(right_nose_up)
    return on_sphere(dict(zip(electrodes["name"], points, strict=True)))


def _with_events(recording: Recording, sidecars: Mapping[str, Path]) -> Recording:
    """The recording with the rows of its events file as its events, unless there are none."""
    table = read_table(sidecars["events.tsv"])
    if len(table) == 0:
        return recording

    onsets_s = table.numbers(table.find("onset", "BIDS events"))
    notes = _onset_notes(table, onsets_s, recording.n_samples / recording.sfreq)
    timed_rows = np.flatnonzero(np.isfinite(onsets_s))
    rows_in_order = timed_rows[np.argsort(onsets_s[timed_rows], kind="stable")]
    onsets_s = onsets_s[rows_in_order]
    table = replace(table, cells=table.cells.iloc[rows_in_order].drop(columns="onset"))

    spans = _event_spans(onsets_s, table, recording.sfreq)
    units = _column_units(sidecars.get("events.json"))
    return replace(
        recording,
        events=Events(onsets_s, replace(table, units=units)),
        spans=[*recording.spans, *spans],
        epoch_zeros_s=(),  # any of the file's events may be a stimulus, not only those at a zero
        notes=[*recording.notes, *notes],
    )


def _onset_notes(table: Table, onsets_s: np.ndarray, signal_s: float) -> list[str]:
    notes = []
    is_timed = np.isfinite(onsets_s)
    if not is_timed.all():
        lines = listing(table.cells.index[~is_timed], _MOST_LINES_NAMED)
        notes.append(f"{table.origin}: the rows with no onset are left out (line {lines}).")
    if is_timed.any() and np.median(onsets_s[is_timed]) > signal_s:
        notes.append(
            f"{table.origin}: most onsets lie past the signal's {signal_s:.0f} s. "
            "They must be in seconds."
        )
    return notes


def _event_spans(onsets_s: np.ndarray, table: Table, sfreq: float) -> list[Span]:
    durations_s = table.numbers("duration") if "duration" in table else np.zeros(len(table))
    spans = []
    for column in table.columns:
        if column in _EVENT_NAME_COLUMNS:
            spans += marked_spans(onsets_s, durations_s, table[column], sfreq)
    return spans


def _column_units(events_json: Path | None) -> dict[str, str]:
    units = {}
    for name, description in _read_json(events_json).items():
        if isinstance(description, dict) and "Units" in description:
            units[column_key(name)] = str(description["Units"])
    return units


def _acquisition_time(scans_tsv: Path, recording_path: Path) -> str | None:
    """The time in the last row that names the recording and has one."""
    for row in reversed(_read_rows(scans_tsv)):
        if row.get("filename", "").endswith(recording_path.name) and row.get("acq_time"):
            return row["acq_time"]
    return None
