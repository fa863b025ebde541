"""The streams of an XDF file: which is the EEG, and which hold markers."""

import io
import logging
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rtlab.errors import BrokenFileError, UserError, did_you_mean, listing, require
from rtlab.io.recordings.channels import standard_name, template
from rtlab.io.recordings.placing import SLOWEST_EEG_HZ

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
