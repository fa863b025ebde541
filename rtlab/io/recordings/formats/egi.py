"""EGI: a .raw file, or an .mff folder."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from rtlab.config.data import Reading
from rtlab.errors import require
from rtlab.io.recordings.formats.contract import extension
from rtlab.io.recordings.formats.matlab_fields import as_text
from rtlab.io.recordings.from_mne import from_raw
from rtlab.io.recordings.recording import Events, Recording
from rtlab.io.tables.table import column_key

if TYPE_CHECKING:
    from mne.io import BaseRaw

_KEY_PREFIX = "event_key_"  # among the extras of MNE's annotations


def read(path: Path, reading: Reading) -> Recording:
    """Open a recording without its trigger channels, since the annotations hold the same events."""
    import mne

    if extension(path) == ".mff":
        require("mffpy", "formats", f"Reading {path.name}")
    raw = mne.io.read_raw_egi(path, events_as_annotations=True)
    types = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    chosen = (reading.stim_channel or "").lower()
    raw.drop_channels(
        [name for name, kind in types.items() if kind == "stim" and name.lower() != chosen]
    )
    recording = from_raw(raw, str(path), reading)
    return replace(recording, events=_with_keys(recording.events, raw))


def _with_keys(events: Events, raw: "BaseRaw") -> Events:
    """The events with a column for each of an .mff's event keys, such as E-Prime's `rtim`."""
    annotations = raw.annotations
    keys_of_event = {}
    for onset_s, name, extras in zip(
        annotations.onset - raw.first_time, annotations.description, annotations.extras, strict=True
    ):
        keys_of_event[onset_s, name] = {
            column_key(key.removeprefix(_KEY_PREFIX)): as_text(value)
            for key, value in extras.items()
            if key.startswith(_KEY_PREFIX)
        }
    cells = events.table.cells
    markers = zip(events.onsets_s, cells["marker"], strict=True)
    keys = pd.DataFrame([keys_of_event.get(marker, {}) for marker in markers], cells.index)
    cells = cells.join(keys.fillna("").astype(str), rsuffix="_key")
    return replace(events, table=replace(events.table, cells=cells))
