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
    """The (timestamp, text) of each marker. A continuous stream has a trigger's levels."""
    if stream.is_text:
        texts = [values[0] for values in stream.values]
    elif stream.is_continuous and np.mean(np.diff(stream.values[:, 0]) == 0) > 1 / 2:
        codes = trigger_events(stream.values[:, 0].astype(float), stim_mask)
        return [(stream.times_s[row], str(code)) for row, code in codes]
    else:
        texts = [_code_as_text(code) for code in stream.values[:, 0]]
    return list(zip(stream.times_s, texts, strict=True))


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
