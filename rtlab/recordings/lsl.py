"""Lab Streaming Layer: read a stream of EEG, replay a recording as one, and publish numbers."""

import threading
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from rtlab.errors import UserError, listing, require
from rtlab.recordings.channels import describe_channels
from rtlab.recordings.recording import Recording
from rtlab.recordings.streams import volts_per_unit

_SEARCH_S = 10


def _lsl() -> Any:
    return require("mne_lsl.lsl", "live", "rtlab live")


def clock() -> float:
    return _lsl().local_clock()


def make_outlet(name: str, kind: str, labels: Sequence[str], sfreq: float = 0.0) -> Any:
    info = _lsl().StreamInfo(name, kind, len(labels), sfreq, "float64", f"rtlab-{name}")
    info.set_channel_names(list(labels))
    if sfreq:
        info.set_channel_units("volts")
    return _lsl().StreamOutlet(info)


class Inlet:
    """The stream called `name`, or the only one of type EEG. Timestamps are on this machine's LSL clock."""

    def __init__(self, name: str | None, unit: str) -> None:
        self.wanted, self.unit, self.scale, self.note = name, unit, 0.0, ""
        deadline, seen, found = time.monotonic() + _SEARCH_S, [], list[Any]()
        while not found and time.monotonic() < deadline:
            seen = _lsl().resolve_streams(timeout=1)
            found = [
                info
                for info in seen
                if (info.name == name if name else info.stype.lower() == "eeg")
            ]
        if len(found) != 1:
            raise UserError(
                f"{f'live.stream={name}: there' if name else 'There'} must be one such EEG stream, but "
                f"{len(found)} were found. Streams seen: {listing(f'{info.name} ({info.stype})' for info in seen)}. "
                "Start the amplifier's LSL app, name its stream with live.stream=NAME, or use live.replay=FILE."
            )
        info = self._open(found[0])
        self.name, self.sfreq, self.labels = info.name, float(info.sfreq), info.get_channel_names()
        if not self.sfreq or not self.labels or not all(self.labels) or isinstance(info.dtype, str):
            raise UserError(
                f"The stream {self.name} must have a regular rate and named channels. Set them in its LSL app."
            )
        self.channels = describe_channels(self.labels)
        self.eeg = [channel.kind == "eeg" for channel in self.channels]
        self.stated_unit = next(
            (
                own or ""
                for own, use in zip(info.get_channel_units() or [], self.eeg, strict=False)
                if use
            ),
            "",
        )

    def _open(self, info: Any) -> Any:
        self.inlet = _lsl().StreamInlet(
            info, max_buffered=10, recover=True, processing_flags=["clocksync"]
        )
        self.inlet.open_stream(timeout=_SEARCH_S)
        self.inlet.time_correction(timeout=_SEARCH_S)  # the first estimate takes most of a second
        whole = self.inlet.get_sinfo(timeout=_SEARCH_S)
        self.uid = whole.uid
        return whole

    def reconnect(self) -> None:
        """Take up a source that was started again."""
        for info in _lsl().resolve_streams(timeout=0.3):
            if info.name == self.name and info.uid != self.uid:
                whole = self._open(info)
                if (whole.get_channel_names(), whole.sfreq) != (self.labels, self.sfreq):
                    raise UserError(
                        f"The stream {self.name} came back with other channels or another rate. Start again."
                    )
                return

    def pull(self) -> tuple[np.ndarray, np.ndarray]:
        """(channels, samples) in volts, and their timestamps: what has arrived, which may be nothing."""
        try:
            samples, timestamps = self.inlet.pull_chunk(timeout=0.0, max_samples=4096)
        except (RuntimeError, TimeoutError):  # the source is gone
            samples, timestamps = np.zeros((0, len(self.channels))), np.zeros(0)
        signal = np.array(samples, float).T
        if not self.scale and np.nan_to_num(signal[self.eeg]).any():
            # Samples come a few at a time, so their size tells the unit and not their spread.
            sized = np.c_[signal[self.eeg], -signal[self.eeg]]
            self.scale, self.note = volts_per_unit(
                sized, self.stated_unit, self.unit, f"The stream {self.name}"
            )
        return signal * (self.scale or 1), np.array(timestamps)


@contextmanager
def replaying(recording: Recording) -> Iterator[tuple[str, threading.Thread]]:
    """Yield the name of a stream, and the thread that plays the recording into it once, in real time, when started."""
    rows = [row for row, channel in enumerate(recording.channels) if channel.kind != "stim"]
    name, stop, step = (
        f"rtlab-replay-{uuid.uuid4().hex[:6]}",
        threading.Event(),
        max(2, round(recording.sfreq / 50)),
    )
    outlet = make_outlet(
        name, "EEG", [recording.channels[row].label for row in rows], recording.sfreq
    )

    def play() -> None:
        began = clock()
        for start in range(0, recording.n_samples - 1, step):
            end = min(start + step, recording.n_samples)
            block = recording.read(rows, start, end).T.copy()
            for first, last in recording.spans:  # a break or a bad segment plays as missing samples
                block[max(first - start, 0) : max(max(last, first + (first > 0)) - start, 0)] = (
                    np.nan
                )
            if stop.wait(began + end / recording.sfreq - clock()):
                return
            outlet.push_chunk(block, began + (end - 1) / recording.sfreq)

    player = threading.Thread(target=play, daemon=True)
    try:
        yield name, player
    finally:
        stop.set()
        if player.is_alive():
            player.join()
