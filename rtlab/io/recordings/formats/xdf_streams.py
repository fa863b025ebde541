"""The streams of an XDF file: which is the EEG, and the markers in the others."""

import io
import json
import logging
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rtlab.errors import BrokenFileError, UserError, did_you_mean, listing, require
from rtlab.io.recordings.channels import standard_name, template
from rtlab.io.recordings.placing import SLOWEST_EEG_HZ
from rtlab.io.recordings.recording import Events
from rtlab.io.recordings.triggers import trigger_events
from rtlab.io.tables.table import column_key

# These patterns are for a stream's type or its name.
_MARKERS = re.compile(r"mark|event|trig|stim|annot|^tags?$", re.I)
_EEG = re.compile(r"eeg|exg|electroenceph", re.I)
_OTHER_MEASURES = re.compile(
    r"gaze|eye|pupil|audio|video|mocap|motion|position|orient|accel|gyro|ppg|ecg|ekg|emg|eog|gsr"
    r"|nirs|heart|respir|temper|quality|imped|batter|metric|power|fft"
    r"|(?<![a-z])(acc|eda|hr|rr|aux)$",
    re.I,
)
_LONGEST_COUNTED_STEP_S = 2  # so that a pause does not make a signal seem slow

# The first of these keys that an object has names its marker.
_NAME_KEYS = ("marker", "event", "event_type", "event_name", "label", "name", "type")
_MOST_FIELDS = 50
_DEEPEST_FIELD = 3


@dataclass(frozen=True)
class Stream:
    """One stream of the file, with its timestamps on the recorder's clock."""

    info: dict[str, Any]  # its XML header, in which pyxdf makes every element a list
    times_s: np.ndarray
    values: Any  # (samples, channels) numbers, or as many lists of text

    def field(self, name: str) -> str:
        """What the header says, such as its `name` or its `type`; empty if it does not."""
        return str((self.info.get(name) or [""])[0] or "").strip()

    @property
    def title(self) -> str:
        """As a message names it."""
        return f"{self.field('name')} ({self.field('type') or 'no type'})"

    @property
    def nominal_hz(self) -> float:
        """The rate that it states; 0 if it is irregular."""
        return float(self.field("nominal_srate"))

    @property
    def is_text(self) -> bool:
        """Whether its values are strings."""
        return self.field("channel_format") == "string"

    @property
    def is_continuous(self) -> bool:
        """Whether its numbers come as often as a signal's, whatever rate it states."""
        if self.is_text or len(self.times_s) <= 1:
            return False
        steps_s = np.abs(np.diff(self.times_s)).clip(max=_LONGEST_COUNTED_STEP_S)
        return bool(round(steps_s.mean() * SLOWEST_EEG_HZ, 1) <= 1)

    @property
    def holds_markers(self) -> bool:
        """Whether its type says so; or else it is text, or one whole number now and then."""
        if _MARKERS.search(self.field("type")):
            return True
        if _OTHER_MEASURES.search(self.field("type")):
            return False
        if self.is_text:
            return True
        if self.nominal_hz or self.is_continuous:
            return False
        if _MARKERS.search(self.field("name")):
            return True
        is_code = self.values.shape[1] == 1 and bool((self.values == self.values.round()).all())
        return is_code and not _OTHER_MEASURES.search(self.field("name"))

    def channel_fields(self, name: str) -> list[str]:
        """What the header says of each channel, such as its `label`; none if any lacks it."""
        try:
            channels = self.info["desc"][0]["channels"][0]["channel"]
            elements = [channel[name] or [""] for channel in channels]
        except (TypeError, IndexError, KeyError):
            return []
        return [str(element[0] or "") for element in elements]


def load_streams(content: bytes, path: Path) -> list[Stream]:
    """The streams that hold any samples. pyxdf applies their clock offsets and resets."""
    pyxdf = require("pyxdf", "formats", f"Reading {path.name}")
    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    entries, _ = pyxdf.load_xdf(io.BytesIO(content), dejitter_timestamps=False)
    return [
        Stream(entry["info"], entry["time_stamps"], entry["time_series"])
        for entry in entries
        if len(entry["time_stamps"]) and len(entry["time_series"][0])
    ]


def choose_eeg(streams: list[Stream], chosen_name: str | None, origin: str) -> Stream:
    """The stream of `chosen_name`, which is data.stream; else the one that is most clearly EEG."""
    signals = [stream for stream in streams if not stream.is_text and len(stream.times_s) > 1]
    titles = listing(stream.title for stream in streams)
    if chosen_name:
        signals = _named(signals, chosen_name, origin)
    evidence = [_eeg_evidence(stream) for stream in signals]
    if not signals or not (chosen_name or any(max(evidence))):
        raise BrokenFileError(
            f"{origin} has no stream of EEG. With data: {titles}. "
            "If one of them is, set data.stream to its name."
        )

    best = [stream for stream in signals if _eeg_evidence(stream) == max(evidence)]
    if len(best) > 1:
        names = [stream.field("name") for stream in best]
        if len(set(names)) < len(names):
            names = [stream.field("source_id") or stream.field("name") for stream in best]
        raise UserError(
            f"{origin} has {len(best)} streams that may be the EEG: {listing(names)}. "
            f"Choose one, as in data.stream='{names[0]}'."
        )
    return best[0]


def _named(signals: list[Stream], name: str, origin: str) -> list[Stream]:
    """Two amplifiers of one make share their name, and differ in their source id."""
    named = [
        stream
        for stream in signals
        if name.casefold() in (stream.field(key).casefold() for key in ("name", "source_id"))
    ]
    if not named:
        names = [stream.field("name") for stream in signals]
        raise UserError(
            f"data.stream: {origin} has no signal named {name!r}.{did_you_mean(name, names)} "
            f"Its signals: {listing(names)}."
        )
    return named


def _eeg_evidence(stream: Stream) -> tuple[bool, bool, bool]:
    """From the strongest: its type says so, its name or its labels do, or nothing denies it."""
    stated_type = stream.field("type")
    description = f"{stated_type} {stream.field('name')}"
    is_other = any(_OTHER_MEASURES.search(stream.field(name)) for name in ("type", "name"))
    if stated_type.lower() == "eeg":
        return stream.is_continuous, False, True
    if is_other or _MARKERS.search(description) or not stream.is_continuous:
        return False, False, False
    labels = stream.channel_fields("label")
    n_sites = sum(standard_name(label) in template() for label in labels)
    return False, bool(_EEG.search(description)) or n_sites > len(labels) / 2, True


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
