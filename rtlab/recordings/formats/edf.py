"""EDF and BioSemi's BDF, also with gaps between their data records (EDF+D).

The header's layout is that of Kemp and Olivan (2003), Clinical Neurophysiology 114, 1755-1761.
"""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rtlab.config.schema import Reading
from rtlab.recordings.clock import Span
from rtlab.recordings.formats.contract import extension, first_bytes
from rtlab.recordings.from_mne import from_raw
from rtlab.recordings.recording import Events, Recording
from rtlab.recordings.spans import marked_spans

if TYPE_CHECKING:
    import mne

# The header has one block for the file, and as many bytes again for each signal.
_BLOCK_BYTES = 256
_CONTINUITY_FIELD = slice(192, 197)
_SIGNAL_COUNT_FIELD = slice(252, 256)
# The signals' part gives each field for all signals in turn. These are a signal's bytes.
_LABEL_BYTES = 16
_BYTES_BEFORE_SAMPLE_COUNT = 216
_SAMPLE_COUNT_BYTES = 8

_BYTES_PER_SAMPLE = {".edf": 2, ".bdf": 3}
_END_OF_ONSET = b"\x14"  # in an annotation
_BIOSEMI_TRIGGER_BITS = 0xFFFF  # above bit 15, the Status channel holds the amplifier's state
_ROUNDING_S = 1e-9  # a marker at a record's very start belongs to that record
_SHORTEST_GAP_SAMPLES = 0.5


def read(path: Path, reading: Reading) -> Recording:
    """Open an .edf or .bdf file. Each gap between its records becomes a break."""
    import mne

    stim_mask = reading.stim_mask
    if extension(path) == ".bdf":
        stim_mask = stim_mask or _BIOSEMI_TRIGGER_BITS

    raw, encoding = _open_raw(path)
    if not _is_discontinuous(path):
        return from_raw(raw, str(path), stim_mask)

    # MNE joins the records, so its markers run ahead of the signal after each gap.
    raw.set_annotations(None)
    recording = from_raw(raw, str(path), stim_mask)
    record_starts_s = _record_starts_s(path)
    annotations = mne.read_annotations(path, encoding=encoding)
    return _with_gaps(recording, annotations, record_starts_s)


def _open_raw(path: Path) -> tuple["mne.io.BaseRaw", str]:
    """The Raw, and the encoding of its annotations."""
    import mne

    read_raw = mne.io.read_raw_bdf if extension(path) == ".bdf" else mne.io.read_raw_edf
    try:
        return read_raw(path), "utf8"
    except Exception:  # annotations in a legacy code page; any other fault raises again
        return read_raw(path, encoding="latin1"), "latin1"


def _is_discontinuous(path: Path) -> bool:
    return first_bytes(path, _BLOCK_BYTES)[_CONTINUITY_FIELD] in (b"EDF+D", b"BDF+D")


def _with_gaps(
    recording: Recording, annotations: "mne.Annotations", record_starts_s: np.ndarray
) -> Recording:
    """Add the annotations on the clock of the joined records, and a break at each gap."""
    sfreq = recording.sfreq
    record_samples = recording.n_samples // len(record_starts_s)

    # A marker keeps its time within its record. One within a gap moves to the gap's break.
    records = np.searchsorted(record_starts_s, annotations.onset + _ROUNDING_S) - 1
    records = np.maximum(records, 0)
    in_record_s = np.minimum(annotations.onset - record_starts_s[records], record_samples / sfreq)
    onsets_s = records * record_samples / sfreq + in_record_s

    samples_to_next_record = np.diff(record_starts_s) * sfreq
    has_gap = samples_to_next_record > record_samples + _SHORTEST_GAP_SAMPLES
    gaps = (np.flatnonzero(has_gap) + 1) * record_samples
    spans = [Span(gap, gap) for gap in gaps.tolist()]
    spans += marked_spans(onsets_s, annotations.duration, annotations.description, sfreq)

    triggers = recording.events
    events = Events.of_markers(
        [*triggers.onsets_s, *onsets_s],
        [*triggers.table["marker"], *annotations.description],
        recording.label,
    )
    pauses_s = (samples_to_next_record[has_gap] - record_samples) / sfreq
    pauses_by_sample_s = dict(zip(gaps.tolist(), pauses_s.tolist(), strict=True))
    return replace(recording, events=events, spans=spans, pauses_s=pauses_by_sample_s)


def _record_starts_s(path: Path) -> np.ndarray:
    """How long after the first each data record began, by its time-keeping annotation."""
    n_signals = int(first_bytes(path, _BLOCK_BYTES)[_SIGNAL_COUNT_FIELD])
    header_bytes = _BLOCK_BYTES * (n_signals + 1)
    signal_header = first_bytes(path, header_bytes)[_BLOCK_BYTES:]
    labels = _fields(signal_header, n_signals, 0, _LABEL_BYTES)
    counts = _fields(signal_header, n_signals, _BYTES_BEFORE_SAMPLE_COUNT, _SAMPLE_COUNT_BYTES)
    signal_bytes = [_BYTES_PER_SAMPLE[extension(path)] * int(count) for count in counts]

    record_bytes = sum(signal_bytes)
    body = np.memmap(path, np.uint8, "r", header_bytes)
    n_records = len(body) // record_bytes
    records = body[: n_records * record_bytes].reshape(-1, record_bytes)

    row = next(row for row, label in enumerate(labels) if b"Annotations" in label)
    offset = sum(signal_bytes[:row])
    annotations = records[:, offset : offset + signal_bytes[row]]
    starts_s = np.array([float(bytes(text).split(_END_OF_ONSET)[0]) for text in annotations])
    return starts_s - starts_s[0]


def _fields(signal_header: bytes, n_signals: int, bytes_before: int, width: int) -> list[bytes]:
    """One field of the header, for each signal."""
    first = bytes_before * n_signals
    starts = range(first, first + n_signals * width, width)
    return [signal_header[start : start + width] for start in starts]
