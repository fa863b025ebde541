"""The annotations of EDF+D, and the event table and date of GDF.

`mne.read_annotations` searches the whole of an EDF file, and finds annotations among its samples.
MNE's GDF reader needs an event table, and misreads the header of version 2.21 and later.
"""

import re
import struct
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

from rtlab.io.recordings.formats.contract import first_bytes
from rtlab.io.recordings.formats.edf_records import FIRST_GDF_2, RecordFile, field_text, gdf_version

# A time-stamped annotation list: an onset, perhaps a duration, and texts that each end in byte 20.
_ANNOTATION_LIST = re.compile(rb"([+-][\d.]+)(?:\x15([\d.]*))?\x14([^\0]*)")
_END_OF_TEXT = b"\x14"

_GDF_TABLE_HEADER_BYTES = 8
_FIRST_GDF_WITH_FLOAT_RATE = 1.94  # of the event table
_GDF_MODES = {1: False, 3: True, 5: False, 7: True}  # whether the table has durations
_GDF_DATE = slice(168, 184)
_GDF_DAY = 2**32  # a date counts such parts of a day, and 1 January 1970 is day 719529
_GDF_DAY_OF_1970 = 719_529


@dataclass(frozen=True)
class Annotations:
    """A file's markers. Times are in seconds since its first sample."""

    onsets_s: np.ndarray
    durations_s: np.ndarray
    names: list[str]


def read_edf_annotations(file: RecordFile) -> tuple[Annotations, np.ndarray]:
    """The annotations, and how many seconds after the first each data record began."""
    signals = [signal for signal in file.signals if signal.holds_annotations]
    record_starts_s = []
    onsets_s, durations_s, names = [], [], []
    for record in file.records():
        content = b"\0".join(bytes(record[one.first_byte : one.stop_byte]) for one in signals)
        lists = _ANNOTATION_LIST.findall(content)
        record_starts_s.append(float(lists[0][0]))  # a record's first list keeps its time
        for onset_s, duration_s, texts in lists:
            for text in filter(None, texts.split(_END_OF_TEXT)):
                onsets_s.append(float(onset_s))
                durations_s.append(float(duration_s or 0))
                names.append(field_text(text))
    first_s = record_starts_s[0]
    annotations = Annotations(np.array(onsets_s) - first_s, np.array(durations_s), names)
    return annotations, np.array(record_starts_s) - first_s


def read_gdf_events(file: RecordFile) -> Annotations:
    """The table after the last record, if there is one. An event's name is its type's number."""
    with file.path.open("rb") as stream:
        stream.seek(file.header_bytes + file.n_records * file.signals[-1].stop_byte)
        head = stream.read(_GDF_TABLE_HEADER_BYTES)
        table = stream.read()
    if len(head) < _GDF_TABLE_HEADER_BYTES or head[0] not in _GDF_MODES:
        return Annotations(np.empty(0), np.empty(0), [])

    rate_hz: float
    if gdf_version(file.path) < _FIRST_GDF_WITH_FLOAT_RATE:
        rate_hz, count = int.from_bytes(head[1:4], "little"), int.from_bytes(head[4:], "little")
    else:
        count, (rate_hz,) = int.from_bytes(head[1:4], "little"), struct.unpack("<f", head[4:])
    if not rate_hz > 0:
        rate_hz = max(signal.samples_per_record for signal in file.signals) / file.record_s
    # All positions come first, counted from 1; then all types, channels and durations.
    positions = np.frombuffer(table, "<u4", count)
    types = np.frombuffer(table, "<u2", count, offset=4 * count)
    durations = np.zeros(count)
    if _GDF_MODES[head[0]]:
        durations = np.frombuffer(table, "<u4", count, offset=8 * count)
    return Annotations((positions - 1.0) / rate_hz, durations / rate_hz, list(map(str, types)))


def read_gdf_date(file: RecordFile) -> str | None:
    """When the recording began, in ISO 8601; None if the header has no valid date."""
    field = first_bytes(file.path, _GDF_DATE.stop)[_GDF_DATE]
    try:
        if gdf_version(file.path) < FIRST_GDF_2:
            date = datetime.strptime(field[:14].decode(), "%Y%m%d%H%M%S")
        else:
            days = int.from_bytes(field[:8], "little") / _GDF_DAY
            date = datetime(1970, 1, 1) + timedelta(days - _GDF_DAY_OF_1970)
    except (ValueError, OverflowError):
        return None
    return date.replace(tzinfo=UTC).isoformat()
