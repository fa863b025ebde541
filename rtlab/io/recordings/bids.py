"""What BIDS sidecars add to a recording: its channels' kinds and places, its events, its date.

They are read here and not by mne-bids, which keeps one column of the events and renames its values.
"""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rtlab.errors import UserError
from rtlab.io.recordings import filters
from rtlab.io.recordings.channels import Channel, Position, describe_channels, on_sphere
from rtlab.io.recordings.clock import Span
from rtlab.io.recordings.event_files import with_events_file, with_marker_table
from rtlab.io.recordings.recording import Recording, Source
from rtlab.io.tables.decoding import decode
from rtlab.io.tables.reading import read_table
from rtlab.io.tables.table import BYTES_PER_MB, column_key

GENERATOR = "rtlab simulator"  # as the simulator signs its dataset_description.json

_MAX_JSON_MB = 50
_FOLDERS_UP_TO_ROOT = 3  # in the simulator's root/sub-01/eeg
# The coordinate systems in which x points to the nose and y to the left.
_NOSE_IS_X = ("ctf", "eeglab", "eeglab-hj", "4dbti", "kityokogawa")


def with_sidecars(recording: Recording, source: Source) -> Recording:
    """The recording with what its sidecars say. `data.markers` comes before an events file."""
    sidecars = source.sidecars
    if "channels.tsv" in sidecars or "electrodes.tsv" in sidecars:
        recording = replace(recording, channels=_described_channels(recording.channels, source))
    recording = replace(recording, spans=[*recording.spans, *_epoch_breaks(recording, source)])
    applied = filters.with_sidecar(recording.filters, _merged_json(source, "eeg.json"))
    recording = replace(recording, filters=applied)
    if source.markers:
        recording = with_marker_table(recording, source.markers, source)
    elif "events.tsv" in sidecars:
        recording = with_events_file(recording, sidecars["events.tsv"], _column_units(source))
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


def _merged_json(source: Source, kind: str) -> dict[str, Any]:
    """By BIDS's inheritance principle: each entry is that of the nearest file that has it."""
    entries: dict[str, Any] = {}
    for path in source.json_sidecars.get(kind, ()):
        entries |= _read_json(path)
    return entries


def _read_json(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > _MAX_JSON_MB * BYTES_PER_MB:
            raise UserError(
                f"{path} is too large: the limit for a JSON sidecar is {_MAX_JSON_MB} MB. "
                "It should only describe the recording; move any data out of it."
            )
        content = json.loads(decode(path.read_bytes()))
    except (OSError, ValueError, RecursionError) as error:
        raise UserError(f"{path} is not readable JSON: {error}. Mend or remove it.") from None
    return content if isinstance(content, dict) else {}


def _read_rows(path: Path) -> list[dict[str, str]]:
    table = read_table(path)
    table.refuse_repeats(table.columns)
    return table.cells.to_dict("records")


def _described_channels(channels: Sequence[Channel], source: Source) -> list[Channel]:
    """The channels with the types and states of channels.tsv, and the places of electrodes.tsv."""
    sidecars = source.sidecars
    rows = _read_rows(sidecars["channels.tsv"]) if "channels.tsv" in sidecars else []
    rows_by_name = {row.get("name", "").lower(): row for row in rows}
    types = []
    bads = []
    for channel in channels:
        row = rows_by_name.get(channel.label.lower(), {})
        types.append(row.get("type") or channel.kind)
        if channel.bad or row.get("status", "").lower() == "bad":
            bads.append(channel.label)

    positions = {
        channel.label: channel.position
        for channel in channels
        if channel.position and not channel.assumed_cap
    }
    if "electrodes.tsv" in sidecars and any(_may_need_a_place(channel) for channel in channels):
        positions |= _electrode_positions(source)
    labels = [channel.label for channel in channels]
    units = [rows_by_name.get(label.lower(), {}).get("units") for label in labels]
    return describe_channels(labels, types, positions, bads, units)


def _may_need_a_place(channel: Channel) -> bool:
    """An electrode may have been typed as `other` only for want of a place."""
    return channel.kind in ("eeg", "other") and (not channel.position or bool(channel.assumed_cap))


def _electrode_positions(source: Source) -> dict[str, Position]:
    electrodes = read_table(source.sidecars["electrodes.tsv"])
    coordinates = _merged_json(source, "coordsystem.json")
    if not all(column in electrodes for column in ("name", "x", "y", "z")):
        return {}

    x, y, z = (electrodes.numbers(axis) for axis in "xyz")
    system = str(coordinates.get("EEGCoordinateSystem", "")).lower()
    right_nose_up = [-y, x, z] if system in _NOSE_IS_X else [x, y, z]
    points = np.column_stack(right_nose_up)
    return on_sphere(dict(zip(electrodes["name"], points, strict=True)))


def _epoch_breaks(recording: Recording, source: Source) -> list[Span]:
    """The breaks of a file that looks continuous, but by its eeg.json holds joined epochs."""
    description = _merged_json(source, "eeg.json")
    if description.get("RecordingType") != "epoched" or recording.spans:
        return []
    length_s = description.get("EpochLength")
    signal_s = recording.n_samples / recording.sfreq
    if not isinstance(length_s, int | float) or not 1 / recording.sfreq < length_s < signal_s:
        return []

    # Some programs give the time from an epoch's first sample to its last, which is one less.
    stated_samples = round(length_s * recording.sfreq)
    for length in (stated_samples, stated_samples + 1):
        if recording.n_samples % length == 0:
            starts = range(length, recording.n_samples, length)
            return [Span.break_before(start) for start in starts]
    return []


def _column_units(source: Source) -> dict[str, str]:
    units = {}
    for name, description in _merged_json(source, "events.json").items():
        if isinstance(description, dict) and "Units" in description:
            units[column_key(name)] = str(description["Units"])
    return units


def _acquisition_time(scans_tsv: Path, recording_path: Path) -> str | None:
    """The time in the last row that names the recording and has one."""
    for row in reversed(_read_rows(scans_tsv)):
        if row.get("filename", "").endswith(recording_path.name) and row.get("acq_time"):
            return row["acq_time"]
    return None
