"""Public test files of each format."""

import struct

import numpy as np
import pandas as pd
import pytest

from rtlab.config.data import Data
from rtlab.errors import UserError
from rtlab.io.recordings.discovery import find_sources
from rtlab.io.recordings.reader import open_recording

EXTENSIONS = ("vhdr", "set", "cnt", "edf", "bdf", "raw", "fif", "xdf", "cdt", "dat")
CNT_CHANNELS = 128
CNT_SIGNAL_AT = 900 + 75 * CNT_CHANNELS
CNT_EVENTS_POINTER_AT = 886


def sources_of(path):
    return find_sources(Data(path=str(path)))[0]


def opened(path):
    return open_recording(sources_of(path)[0], Data())


@pytest.mark.slow
def test_every_format_file_opens_in_microvolts_or_names_its_cause(real):
    sources = []
    for extension in EXTENSIONS:
        sources += sources_of(f"{real}/formats/**/*.{extension}")
    assert len(sources) == 18
    for source in sources:
        if source.path.name in ("Legacy.dat", "empty_streams.xdf"):
            with pytest.raises(UserError, match=r"holds epochs|no stream of EEG|is no EEG"):
                open_recording(source, Data())
            continue
        recording = open_recording(source, Data())
        rows = [row for row, channel in enumerate(recording.channels) if channel.kind == "eeg"]
        sds_uv = np.nanstd(recording.read(rows, 0, recording.n_samples), axis=1) * 1e6
        assert 0.1 < np.median(sds_uv) < 3000, source.path


def test_eeglab_as_v73(real):
    (path,) = (real / "formats/mne_testing_data").rglob("*.set")
    recording = opened(path)
    assert recording.sfreq == 128
    assert "square" in set(recording.events.table["marker"])


def test_curry(real):
    for path in (real / "formats/curry_reader").rglob("*.cdt"):
        recording = opened(path)
        counts = recording.events.table["marker"].value_counts()
        assert len(recording.channels) == 32
        assert (counts["2"], counts["1"]) == (11, 2)


def with_32_bit_samples(content):
    """A Neuroscan file of 16-bit samples, widened. Every offset into the signal doubles."""
    (events_at,) = struct.unpack_from("<i", content, CNT_EVENTS_POINTER_AT)
    header = bytearray(content[:CNT_SIGNAL_AT])
    struct.pack_into("<i", header, CNT_EVENTS_POINTER_AT, 2 * events_at - CNT_SIGNAL_AT)
    samples = np.frombuffer(content[CNT_SIGNAL_AT:events_at], "<i2").astype("<i4")

    events = bytearray(content[events_at:])
    event_bytes = {1: 8, 2: 19}[events[0]]
    (table_bytes,) = struct.unpack_from("<i", events, 1)
    for offset_at in range(9 + 4, 9 + table_bytes, event_bytes):
        (offset,) = struct.unpack_from("<i", events, offset_at)
        struct.pack_into("<i", events, offset_at, 2 * offset - CNT_SIGNAL_AT)
    return header + samples.tobytes() + events


def test_neuroscan_of_either_width(real, tmp_path):
    (path,) = (real / "formats").rglob("scan41_short.cnt")
    narrow = opened(path)
    signal = narrow.read(range(CNT_CHANNELS), 0, narrow.n_samples)
    assert len(narrow.channels) == CNT_CHANNELS
    assert np.median(signal.std(axis=1)) * 1e6 == pytest.approx(33, abs=1)

    (tmp_path / "wide.cnt").write_bytes(with_32_bit_samples(path.read_bytes()))
    wide = opened(tmp_path / "wide.cnt")
    np.testing.assert_array_equal(wide.read(range(CNT_CHANNELS), 0, wide.n_samples), signal)
    np.testing.assert_array_equal(wide.events.onsets_s, narrow.events.onsets_s)
    pd.testing.assert_frame_equal(wide.events.table.cells, narrow.events.table.cells)
