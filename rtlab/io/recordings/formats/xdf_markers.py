"""The markers in the streams of an XDF file: words, codes, or JSON objects."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd

from rtlab.io.recordings.formats.xdf_streams import Stream
from rtlab.io.recordings.recording import Events
from rtlab.io.recordings.triggers import trigger_events
from rtlab.io.tables.table import column_key

# The first of these keys that an object has names its marker.
_NAME_KEYS = ("marker", "event", "event_type", "event_name", "label", "name", "type")
_MOST_FIELDS = 50
_DEEPEST_FIELD = 3


def stream_markers(stream: Stream, stim_mask: int | None) -> list[tuple[float, str]]:
    """The (timestamp, text) of each marker. One of several channels becomes a JSON object."""
    texts = {
        column: _channel_texts(stream, channel, stim_mask)
        for channel, column in channel_columns(stream).items()
    }
    markers = []
    for row in sorted(set().union(*texts.values())):
        fields = {column: channel.get(row, "") for column, channel in texts.items()}
        name = fields.pop("marker")
        if fields:
            name = json.dumps(fields | (_fields(name) or {"marker": name}))
        markers.append((stream.times_s[row], name))
    return markers


def channel_columns(stream: Stream) -> dict[int, str]:
    """Each channel's column in the events. `marker` comes first: the first that holds no time."""
    n_channels = len(stream.values[0])
    keys = [column_key(label) for label in stream.channel_fields("label")]
    if len(set(keys) - {""}) != n_channels:
        keys = [f"channel_{number}" for number in range(1, n_channels + 1)]
    untimed = [channel for channel, key in enumerate(keys) if "time" not in key] or [0]
    naming = keys.index("marker") if "marker" in keys else untimed[0]
    return {naming: "marker"} | {place: key for place, key in enumerate(keys) if place != naming}


def _channel_texts(stream: Stream, channel: int, stim_mask: int | None) -> dict[int, str]:
    """A channel's markers by their samples' rows. A continuous stream has a trigger's levels."""
    if stream.is_text:
        return dict(enumerate(values[channel] for values in stream.values))
    codes = stream.values[:, channel]
    if stream.is_continuous and np.mean(np.diff(codes) == 0) > 1 / 2:
        return {row: str(code) for row, code in trigger_events(codes.astype(float), stim_mask)}
    if stream.is_continuous and channel > 0:  # a signal or a clock beside the trigger
        return {}
    return dict(enumerate(map(_code_as_text, codes)))


def _code_as_text(code: np.number) -> str:
    return str(int(code)) if float(code).is_integer() else f"{code:g}"


def with_json_fields(events: Events) -> Events:
    """Give each field of a marker that is a JSON object a column, as an events file would."""
    texts = events.table["marker"]
    objects = [_fields(text) for text in texts]
    if not any(objects):
        return events

    keys = pd.Series([key for fields in objects for key in fields]).value_counts(sort=False)
    kept_keys = keys.nlargest(_MOST_FIELDS).index
    rows = []
    for text, fields in zip(texts, objects, strict=True):
        name_key = next((key for key in _NAME_KEYS if key in fields), None)
        row = {key: fields.get(key, "") for key in kept_keys}
        row["marker"] = fields[name_key] if name_key else ("" if fields else text)
        rows.append(row)
    cells = pd.DataFrame(rows, index=texts.index, dtype=str)
    return replace(events, table=replace(events.table, cells=cells))


def _fields(text: str) -> dict[str, str]:
    """The plain values of a JSON object by their columns' keys; none for other text."""
    if not text.lstrip().startswith("{"):
        return {}
    try:
        return _flattened(json.loads(text), "", _DEEPEST_FIELD)
    except (ValueError, RecursionError):
        return {}


def _flattened(entries: dict[str, object], prefix: str, depth: int) -> dict[str, str]:
    fields: dict[str, str] = {}
    for name, value in entries.items():
        key = column_key(f"{prefix} {name}")
        if isinstance(value, dict) and depth > 1:
            fields |= _flattened(value, key, depth - 1)
        elif key and isinstance(value, str | int | float):
            fields[key] = value.strip() if isinstance(value, str) else json.dumps(value)
    return fields
