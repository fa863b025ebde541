"""Publish numbers as a stream, and play a recording into one."""

import threading
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from rtlab.io.recordings.lsl.library import clock, library
from rtlab.io.recordings.recording import Recording

if TYPE_CHECKING:
    from mne_lsl.lsl import StreamOutlet

_CHUNKS_PER_S = 50
_FEWEST_CHUNK_SAMPLES = 2  # mne-lsl warns of a chunk of one sample


def make_outlet(name: str, kind: str, labels: Sequence[str], sfreq: float = 0.0) -> "StreamOutlet":
    """A new stream of float64 channels: a signal in volts, or irregular values without `sfreq`."""
    info = library().StreamInfo(name, kind, len(labels), sfreq, "float64", f"rtlab-{name}")
    info.set_channel_names(list(labels))
    if sfreq:
        info.set_channel_units("volts")
    return library().StreamOutlet(info)


@contextmanager
def replaying(recording: Recording) -> Iterator[tuple[str, threading.Thread]]:
    """Yield the name of a new stream, and a thread for the caller to start.

    The thread plays the recording into the stream once, in real time, without its triggers.
    """
    rows = [row for row, channel in enumerate(recording.channels) if channel.kind != "stim"]
    labels = [recording.channels[row].label for row in rows]
    name = f"rtlab-replay-{uuid.uuid4().hex[:6]}"
    outlet = make_outlet(name, "EEG", labels, recording.sfreq)

    cancelled = threading.Event()
    player = threading.Thread(target=_play, args=(recording, rows, outlet, cancelled), daemon=True)
    try:
        yield name, player
    finally:
        cancelled.set()
        if player.is_alive():
            player.join()


def _play(
    recording: Recording, rows: list[int], outlet: "StreamOutlet", cancelled: threading.Event
) -> None:
    """Push each chunk when its time has passed, with the timestamp of its last sample."""
    chunk_samples = max(_FEWEST_CHUNK_SAMPLES, round(recording.sfreq / _CHUNKS_PER_S))
    last_start = recording.n_samples - _FEWEST_CHUNK_SAMPLES
    began_s = clock()
    for start in range(0, last_start + 1, chunk_samples):
        stop = min(start + chunk_samples, recording.n_samples)
        chunk = _read_chunk(recording, rows, start, stop)
        due_s = began_s + stop / recording.sfreq
        if cancelled.wait(due_s - clock()):
            return
        outlet.push_chunk(chunk, began_s + (stop - 1) / recording.sfreq)


def _read_chunk(recording: Recording, rows: list[int], start: int, stop: int) -> np.ndarray:
    """(samples, channels) in volts. A break or a bad segment plays as missing samples."""
    chunk = recording.read(rows, start, stop).T.copy()
    for span in recording.spans:
        span_stop = span.stop
        if span.start > 0:  # a break has no length, so it takes a sample; unless nothing precedes
            span_stop = max(span.stop, span.start + 1)
        chunk[max(span.start - start, 0) : max(span_stop - start, 0)] = np.nan
    return chunk
