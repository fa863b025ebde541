"""BIDS sidecars: which belong to a recording, and what they add to it.

They are read here and not by mne-bids, which keeps one column of the events and renames its values.
"""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from rtlab.errors import UserError, listing
from rtlab.recordings.channels import Position, describe_channels, on_sphere
from rtlab.recordings.from_mne import unusable_spans
from rtlab.recordings.recording import Recording
from rtlab.recordings.tables import column_key, decode, find_column, numbers, peek, read_table

KINDS = (
    "events.tsv",
    "events.json",
    "channels.tsv",
    "electrodes.tsv",
    "coordsystem.json",
    "scans.tsv",
)
GENERATOR = "rtlab simulator"
_NOSE_IS_X = ("ctf", "eeglab", "eeglab-hj", "4dbti", "kityokogawa")


def entities(path: Path) -> dict[str, str]:
    return dict(part.split("-", 1) for part in path.name.split(".")[0].split("_") if "-" in part)


def find_sidecars(path: Path, stem: str) -> dict[str, Path]:
    """For each kind the nearest file that applies, by BIDS inheritance; outside BIDS, `<stem>_events.tsv`."""
    own = entities(path)
    stems = (re.sub(r"[-_](eeg|raw)$", "", stem), stem)
    beside = [(kind, path.with_name(f"{name}_{kind}")) for name in stems for kind in KINDS]
    found = {kind: file for kind, file in beside if file.exists() or file.is_symlink()}
    for file in (path.with_name(f"{name}_events.csv") for name in stems):
        if file.is_file() and "onset" in map(
            column_key, peek(file)[0]
        ):  # else it is a behaviour log
            found.setdefault("events.tsv", file)
    for folder in path.parents[:4] if "sub" in own else []:
        for file in sorted(folder.iterdir(), key=lambda file: (-len(entities(file)), file.name)):
            kind, theirs = file.name.rsplit("_", 1)[-1], entities(file)
            if kind in KINDS and all(
                own.get(key) == value for key, value in theirs.items() if key != "space"
            ):
                found.setdefault(kind, file)
        if not folder.name.startswith(("sub-", "ses-", "eeg")):  # the dataset's root
            break
    return found


def read_sidecar_json(path: Path | None) -> dict[str, Any]:
    try:
        content = json.loads(decode(path.read_bytes())) if path else {}
    except (OSError, ValueError) as error:
        raise UserError(f"{path} is not readable JSON: {error}. Mend or remove it.") from None
    return content if isinstance(content, dict) else {}


def _positions(sidecars: dict[str, Path]) -> dict[str, Position]:
    table = read_table(sidecars["electrodes.tsv"])
    system = str(
        read_sidecar_json(sidecars.get("coordsystem.json")).get("EEGCoordinateSystem", "")
    ).lower()
    if not {"name", "x", "y", "z"} <= set(table.columns):
        return {}
    x, y, z = (numbers(table[axis], table.attrs["path"]) for axis in "xyz")
    return on_sphere(
        dict(
            zip(
                table["name"],
                np.c_[-y, x, z] if system in _NOSE_IS_X else np.c_[x, y, z],
                strict=True,
            )
        )
    )


def _apply_channels(recording: Recording, sidecars: dict[str, Path]) -> None:
    channels = recording.channels
    rows: dict[str, dict[str, str]] = {}
    if "channels.tsv" in sidecars:
        rows = {
            row.get("name", "").lower(): row
            for row in read_table(sidecars["channels.tsv"]).to_dict("records")
        }
    stated = [rows.get(channel.label.lower(), {}) for channel in channels]
    pairs = list(zip(channels, stated, strict=True))
    positions = {channel.label: channel.position for channel in channels if channel.position}
    if "electrodes.tsv" in sidecars and any(
        own.kind in ("eeg", "other") and not own.position for own in channels
    ):
        positions |= _positions(sidecars)
    recording.channels = describe_channels(
        [channel.label for channel in channels],
        [row.get("type") or channel.kind for channel, row in pairs],
        positions,
        [
            channel.label
            for channel, row in pairs
            if channel.bad or row.get("status", "").lower() == "bad"
        ],
    )


def _apply_events(recording: Recording, sidecars: dict[str, Path]) -> None:
    events, where = read_table(sidecars["events.tsv"]), str(sidecars["events.tsv"])
    if events.empty:
        return
    events["onset"] = numbers(events[find_column(events, "onset", "BIDS events", where)], where)
    if not (timed := np.isfinite(events["onset"])).all():
        recording.notes.append(
            f"{where}: the rows with no onset are left out (line {listing(events.index[~timed], 5)})."
        )
    events = events[timed].sort_values("onset", kind="stable")
    if events["onset"].median() > (seconds := recording.n_samples / recording.sfreq):
        recording.notes.append(
            f"{where}: most onsets lie past the signal's {seconds:.0f} s. They must be in seconds."
        )
    durations = (
        numbers(events["duration"], where) if "duration" in events else np.zeros(len(events))
    )
    for column in events.columns.intersection(["trial_type", "value"]):
        recording.spans += unusable_spans(
            events["onset"], durations, events[column], recording.sfreq
        )
    recording.events = events
    described = read_sidecar_json(sidecars.get("events.json"))
    recording.column_units = {
        column_key(name): str(entry["Units"])
        for name, entry in described.items()
        if isinstance(entry, dict) and "Units" in entry
    }


def apply_sidecars(recording: Recording, path: Path, sidecars: dict[str, Path]) -> None:
    """An events file replaces the recording's own markers; its breaks and bad segments still hold."""
    if {"channels.tsv", "electrodes.tsv"} & set(sidecars):
        _apply_channels(recording, sidecars)
    if "events.tsv" in sidecars:
        _apply_events(recording, sidecars)
    if "scans.tsv" in sidecars:
        for row in read_table(sidecars["scans.tsv"]).to_dict("records"):
            if row.get("filename", "").endswith(path.name) and row.get("acq_time"):
                recording.recorded_at = row["acq_time"]


def is_simulated(path: Path) -> bool:
    """Whether a recording lies in a dataset that the simulator wrote, wherever that has been copied."""
    descriptions = (folder / "dataset_description.json" for folder in path.parents[:3])
    return any(
        file.is_file() and GENERATOR in str(read_sidecar_json(file).get("GeneratedBy"))
        for file in descriptions
    )
