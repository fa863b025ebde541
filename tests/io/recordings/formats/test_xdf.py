"""XDF files with odd streams, odd clocks and damage."""

import contextlib
import json
import struct
from pathlib import Path

import numpy as np
import pytest

from rtlab.config.data import Reading
from rtlab.errors import UserError
from rtlab.io.recordings.formats import xdf
from tests.io.recordings.formats.writers import (
    XDF_CLOCK_START_S,
    xdf_chunk,
    xdf_samples,
    xdf_stream_header,
    xdf_text,
)

TIMES_S = np.arange(600) / 100
CLOCK_OFFSET = 4
NO_OFFSET = xdf_chunk(CLOCK_OFFSET, struct.pack("<Idd", 1, XDF_CLOCK_START_S, 0))
BOUNDARY = xdf_chunk(5, bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4"))


def numbers(stream, kind, rate_hz=100, times_s=TIMES_S, labels=("Fz", "Cz"), name="amp"):
    """Each value is 100 times its own time, plus the stream's number."""
    header = xdf_stream_header(stream, kind, "float32", rate_hz, labels, name)
    values = [np.full(len(labels), 100 * time_s + stream, "<f4").tobytes() for time_s in times_s]
    return header + xdf_samples(stream, times_s, values)


def words(texts=("go", "press"), times_s=(4, 4.4), kind="Markers"):
    header = xdf_stream_header(9, kind, "string", 0, ["marker"])
    return header + xdf_samples(9, times_s, [xdf_text(text) for text in texts])


def opened(*chunks, **settings):
    Path("a.xdf").write_bytes(b"XDF:" + b"".join(chunks))
    return xdf.read(Path("a.xdf"), Reading(**settings))


def markers(recording):
    onsets_s = recording.events.onsets_s.round(3)
    return list(zip(recording.events.table["marker"], onsets_s, strict=True))


def first_uv(recording, sample=0):
    return round(recording.read([0], sample, sample + 1)[0, 0] * 1e6)


@pytest.mark.parametrize(("kind", "rate_hz"), [("eeg", 100), ("", 100), ("ExG", 100), ("EEG", 0)])
def test_the_eeg_is_told_from_gaze_motion_and_markers(kind, rate_hz):
    recording = opened(
        numbers(1, "Gaze", 0, TIMES_S[::40], ["x", "y"]),
        numbers(2, kind, rate_hz),
        numbers(3, "Accelerometer", labels="xyz"),
        numbers(4, "", 0, labels=["x"], name="mouse"),
        words(kind=""),
    )
    assert (recording.sfreq, first_uv(recording)) == (100, 2)
    assert markers(recording) == [("go", 4), ("press", 4.4)]


def test_numbers_now_and_then_are_markers():
    recording = opened(numbers(1, "EEG"), numbers(2, "", 0, [1, 3], ["code"]))
    assert markers(recording) == [("102", 1), ("302", 3)]


def test_one_of_two_eeg_streams_is_chosen_by_name():
    chunks = [numbers(1, "EEG", name="Left"), numbers(2, "EEG", name="Right")]
    assert first_uv(opened(*chunks, stream="right")) == 2
    with pytest.raises(UserError, match=r"Left, Right\. Choose one, as in data\.stream="):
        opened(*chunks)
    with pytest.raises(UserError, match="Did you mean Right"):
        opened(*chunks, stream="Rigth")


def test_the_fields_of_json_markers_are_columns():
    texts = [json.dumps({"Event": "go", "trial": {"n": 3}}), "{not json"]
    table = opened(numbers(1, "EEG"), words(texts)).events.table
    assert table["marker"].tolist() == ["go", "{not json"]
    assert table["trial_n"].tolist() == ["3", ""]


def test_markers_of_another_computer_land_by_time_after_a_dropout():
    offsets = [
        xdf_chunk(CLOCK_OFFSET, struct.pack("<Idd", 9, XDF_CLOCK_START_S + time_s, -70))
        for time_s in (70, 75)
    ]
    eeg = numbers(1, "EEG", times_s=np.delete(TIMES_S, range(100, 130)))
    recording = opened(eeg, words(times_s=(74, 74.4)), *offsets)
    assert [(span.start, span.stop) for span in recording.spans] == [(100, 130)]
    assert markers(recording) == [("go", 4), ("press", 4.4)]
    assert first_uv(recording, 400) == 401


@pytest.mark.parametrize("end", [words()[:-3], NO_OFFSET], ids=["in a chunk", "between chunks"])
def test_a_file_that_is_cut_off_is_named_as_damaged(end):
    recording = opened(numbers(1, "EEG"), end)
    assert recording.n_samples == len(TIMES_S)
    assert "a.xdf is damaged: it is cut short" in " ".join(recording.notes)


def test_a_file_that_a_script_wrote_needs_no_footers():
    assert "damaged" not in " ".join(opened(numbers(1, "EEG"), BOUNDARY).notes)


def test_reading_goes_on_after_a_damaged_part():
    recording = opened(numbers(1, "EEG"), b"\x07rubbish", BOUNDARY, words())
    assert len(markers(recording)) == 2
    assert "has an unreadable part" in " ".join(recording.notes)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_garbled_file_gives_a_recording_or_a_message():
    rng = np.random.default_rng(0)
    content = np.frombuffer(words() + numbers(1, "EEG", times_s=TIMES_S[:40]), np.uint8)
    for _ in range(60):
        garbled = content.copy()
        garbled[rng.integers(len(content), size=2)] = rng.integers(256, size=2)
        with contextlib.suppress(UserError):
            assert opened(garbled.tobytes()).n_samples > 0


def test_a_measure_now_and_then_is_no_marker():
    assert markers(opened(numbers(1, "EEG"), numbers(2, "", 0, [1.005, 3.3333], ["x"]))) == []


def test_each_channel_of_a_marker_stream_is_a_column():
    header = xdf_stream_header(9, "Markers", "double64", 0, ["MarkerTime", "MarkerValue", "Key"])
    values = [struct.pack("<3d", 1.7e9, *codes) for codes in ((11, 0), (0, 1))]
    table = opened(numbers(1, "EEG"), header, xdf_samples(9, (4, 4.4), values)).events.table
    assert (table["marker"].tolist(), table["key"].tolist()) == (["11", "0"], ["0", "1"])


def test_markers_on_another_clock_are_named_as_such():
    assert "different clocks" in " ".join(
        opened(numbers(1, "EEG"), words(times_s=(9e4, 9e4))).notes
    )
    assert "clocks" not in " ".join(opened(numbers(1, "EEG"), words(times_s=(-9, -8))).notes)
