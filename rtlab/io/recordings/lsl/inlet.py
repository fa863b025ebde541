"""Read a live stream of EEG."""

import time
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from rtlab.errors import UserError, listing
from rtlab.io.recordings.channels import describe_channels
from rtlab.io.recordings.lsl.library import count_streams, library
from rtlab.io.recordings.units import find_unit, first_eeg_unit

if TYPE_CHECKING:
    from mne_lsl.lsl import StreamInfo

_SEARCH_S = 10
_ONE_LOOK_S = 1
_LOOK_AGAIN_S = 0.3  # short, since a reconnection holds up the live loop
_BUFFER_S = 10
_MOST_SAMPLES_PULLED = 4096


@dataclass(frozen=True)
class _Source:
    """What stays the same when an amplifier's program is started again."""

    name: str
    source_id: str  # such as its serial number; some programs give none
    hostname: str

    def may_be(self, stream: "StreamInfo") -> bool:
        if (stream.name, stream.source_id) != (self.name, self.source_id):
            return False
        return bool(self.source_id) or stream.hostname == self.hostname


class Inlet:
    """The stream called `name`, or the only one of type EEG. `unit` is data.signal_unit.

    Timestamps are on this machine's LSL clock. Once the first samples have shown the signal's
    unit, `note` says how it was found.
    """

    def __init__(self, name: str | None, unit: str) -> None:
        stream, seen = _find_stream(name)
        info = self._open(stream)
        self.name = info.name
        self._source = _Source(info.name, info.source_id, info.hostname)
        self._other_uids = {other.uid for other in seen} - {info.uid}
        self.sfreq = float(info.sfreq)
        self.labels = info.get_channel_names()
        has_labels = bool(self.labels) and all(self.labels)
        holds_text = isinstance(info.dtype, str)
        if not self.sfreq or not has_labels or holds_text:
            raise UserError(
                f"The stream {self.name} must have a regular rate and named channels. "
                "Set them in its LSL app."
            )

        self.channels = describe_channels(self.labels)
        self.note = ""
        self._is_eeg = [channel.kind == "eeg" for channel in self.channels]
        self._chosen_unit = unit
        self._stated_unit = first_eeg_unit(info.get_channel_units() or [], self.channels)
        self._volts_per_unit: float | None = None

    def pull(self) -> tuple[np.ndarray, np.ndarray]:
        """What has arrived, perhaps nothing: (channels, samples) in volts, and their timestamps."""
        try:
            samples, timestamps = self._inlet.pull_chunk(
                timeout=0.0, max_samples=_MOST_SAMPLES_PULLED
            )
        except (RuntimeError, TimeoutError):  # the source is gone
            samples = np.zeros((0, len(self.channels)))
            timestamps = np.zeros(0)

        signal = np.array(samples, float).T
        if self._volts_per_unit is None:
            self._learn_unit(signal[self._is_eeg])
        return signal * (self._volts_per_unit or 1), np.array(timestamps)

    def reconnect(self) -> None:
        """Take up the same source if it was started again, and never another of its name."""
        streams = library().resolve_streams(timeout=_LOOK_AGAIN_S)
        uids = {stream.uid for stream in streams}
        if self._uid in uids:  # it only stalls, so all that runs beside it is another source
            self._other_uids |= uids - {self._uid}
            return
        candidates = [
            stream
            for stream in streams
            if self._source.may_be(stream) and stream.uid not in self._other_uids
        ]
        if len(candidates) != 1:
            return

        info = self._open(candidates[0])
        if info.get_channel_names() != self.labels or info.sfreq != self.sfreq:
            raise UserError(
                f"The stream {self.name} came back with other channels or another rate. "
                "Start again."
            )
        if not self._source.source_id:
            self.note = (
                f"{self.name} has no source id, so a new stream of that name from the same "
                "computer is taken to be the same amplifier."
            )

    def _open(self, stream: "StreamInfo") -> "StreamInfo":
        """Connect to a stream, and return its whole description, which a search does not give."""
        self._inlet = library().StreamInlet(
            stream, max_buffered=_BUFFER_S, recover=True, processing_flags=["clocksync"]
        )
        try:
            self._inlet.open_stream(timeout=_SEARCH_S)
            self._inlet.time_correction(timeout=_SEARCH_S)  # the first takes most of a second
            info = self._inlet.get_sinfo(timeout=_SEARCH_S)
        except (RuntimeError, TimeoutError):
            raise UserError(
                f"The stream {stream.name} on {stream.hostname} was found, but did not answer "
                f"within {_SEARCH_S} s. Check that its LSL app still runs, and that no firewall "
                "blocks LSL's ports, 16571 to 16604."
            ) from None
        self._uid = info.uid
        return info

    def _learn_unit(self, eeg: np.ndarray) -> None:
        if not np.nan_to_num(eeg).any():
            return
        # Samples come a few at a time, so their size tells the unit and not their spread.
        # Beside their negatives, their SD is their size.
        mirrored = np.hstack([eeg, -eeg])
        unit = find_unit(mirrored, self._stated_unit, self._chosen_unit, f"The stream {self.name}")
        self._volts_per_unit = unit.volts
        self.note = unit.note


def _find_stream(name: str | None) -> tuple["StreamInfo", list["StreamInfo"]]:
    """The one wanted stream, and all that were seen with it."""
    deadline = time.monotonic() + _SEARCH_S
    streams = []
    matches: list[StreamInfo] = []
    while not matches and time.monotonic() < deadline:
        streams = library().resolve_streams(timeout=_ONE_LOOK_S)
        matches = [stream for stream in streams if _is_wanted(stream, name)]
    if len(matches) == 1:
        _refuse_identical_streams(matches[0])
        return matches[0], streams

    opening = f"live.stream={name}: there" if name else "There"
    streams_seen = listing(f"{stream.name} ({stream.stype})" for stream in streams)
    raise UserError(
        f"{opening} must be one such EEG stream, but {len(matches)} were found. "
        f"Streams seen: {streams_seen}. Start the amplifier's LSL app, "
        "name its stream with live.stream=NAME, or use live.replay=FILE."
    )


def _refuse_identical_streams(stream: "StreamInfo") -> None:
    n_streams = count_streams(stream.name, stream.stype, _ONE_LOOK_S)
    if n_streams > 1:
        raise UserError(
            f"{n_streams} streams have the name {stream.name} and the same source id, so they "
            "cannot be told apart. Give each amplifier a name of its own in its LSL app, and "
            "choose one with live.stream=NAME."
        )


def _is_wanted(stream: "StreamInfo", name: str | None) -> bool:
    if name:
        return stream.name == name
    return stream.stype.lower() == "eeg"
