"""The text files of headsets' programs, each written here as its program lays it out."""

import contextlib
from pathlib import Path

import numpy as np
import pytest

from rtlab.config.data import Files, Reading
from rtlab.errors import UserError
from rtlab.io.recordings.discovery import find_sources
from rtlab.io.recordings.formats import text
from rtlab.io.recordings.reader import open_recording
from tests.helpers import trials_of

RATE_HZ = 250
UNIX_S = 1_700_000_000
SAMPLES = [*range(400), *range(410, 1100)]  # ten are lost
MARKED = 700


def eeg(sample, n_channels=8, per_uv=1):
    """The first channel's µV are its sample's number."""
    return [(sample + channel) * per_uv for channel in range(n_channels)]


def code(sample):
    return 7 * (sample == MARKED)


def arrival_s(sample):
    return UNIX_S + (sample // 10 * 10 + 9) / RATE_HZ


def time_of_day(sample):
    """Midnight falls within the recording."""
    seconds = 58 + sample / RATE_HZ
    return f"23:59:{seconds:06.3f}" if seconds < 60 else f"00:00:{seconds - 60:06.3f}"


def lines(row, delimiter):
    return "".join(delimiter.join(map(str, row(sample))) + "\n" for sample in SAMPLES)


def cyton(sample):
    return [sample % 256.0, *eeg(sample), *[0.0] * 13, arrival_s(sample), code(sample)]


def numbered(name, start=0):
    return [f"{name} {number + start}" for number in range(8)]


def unicorn(sample):
    return [*eeg(sample), *[0.1] * 6, 80, sample + 1, 1, code(sample)]


def openvibe(sample):
    events = ["7:9", "2.8:3.2", "0:0"] if sample == MARKED + 5 else [""] * 3
    return [sample / RATE_HZ, sample // 32, *eeg(sample, 2), *events]


OPENBCI = "%OpenBCI Raw EXG Data\n%Number of channels = 8\n%Sample Rate = 250 Hz\n"
OPENBCI_LABELS = ["Sample Index", *numbered("EXG Channel"), *["Other"] * 13, "Timestamp"]
OPENBCI_OLD = "%OpenBCI Raw EEG Data\n%\n%Sample Rate = 250.0 Hz\n"
UNICORN_LABELS = [*numbered("EEG", 1), *"ABCDEF", "Battery Level", "Counter", "Valid", "Trigger"]
EMOTIV = "title:a, start timestamp:1, sampling rate:eeg_250;mot_64, samples:1090\n"
FILES = {
    "openbci 3.txt": OPENBCI_OLD + lines(lambda k: [k % 256, *eeg(k), 0, 0, 0], ", "),
    "openbci 4 with decimal commas.txt": OPENBCI_OLD
    + lines(lambda k: [k % 256, *(f"{uv},00" for uv in eeg(k)), "0,0", time_of_day(k)], ", "),
    "openbci 4.txt": OPENBCI
    + lines(lambda k: [k % 256, *eeg(k), 0, time_of_day(k), round(arrival_s(k) * 1e3)], ", "),
    "openbci 5 marked.txt": OPENBCI
    + ", ".join([*OPENBCI_LABELS, "Other", "Timestamp (Formatted)\n"])
    + lines(lambda k: [*cyton(k), time_of_day(k)], ", "),
    "openbci 6 marked and cut off.txt": OPENBCI
    + ", ".join([*OPENBCI_LABELS, "Marker Channel", "Timestamp (Formatted)\n"])
    + lines(lambda k: [*cyton(k), time_of_day(k)], ", ")
    + "76.0, 11",
    "brainflow marked.csv": lines(cyton, "\t"),
    "emotiv marked.csv": EMOTIV
    + "Timestamp,EEG.Counter,EEG.AF3,EEG.T7,MarkerValueInt,CQ.AF3,POW.AF3.Theta\n"
    + lines(lambda k: [UNIX_S + k / RATE_HZ, k % 128, *eeg(k, 2), code(k) or "", 4], ","),
    "testbench marked.csv": "title:a, sampling:250, labels:COUNTER AF3 F7 MARKER TIMESTAMP, ch:5\n"
    + lines(lambda k: [k % 129, *eeg(k, 2), code(k), 0], ", "),
    "unicorn marked.csv": ",".join(UNICORN_LABELS) + "\n" + lines(unicorn, ","),
    "unicorn marked without header.csv": lines(unicorn, ","),
    "marked.easy": lines(lambda k: [*eeg(k, per_uv=1000), code(k), UNIX_S * 1000 + 4 * k], "\t"),
    "openvibe marked.csv": "Time:250Hz,Epoch,left,right,Event Id,Event Date,Event Duration\n"
    + lines(openvibe, ","),
}


def opened(content, name="a.csv", **settings):
    Path(name).write_text(content)
    (source,), _ = find_sources(Files(path="."))
    return open_recording(source, Reading(**settings))


@pytest.mark.parametrize("name", FILES)
def test_a_devices_file_is_found_and_read_on_one_clock(name):
    recording = opened(FILES[name], name)
    assert (recording.sfreq, recording.n_samples) == (RATE_HZ, 1100)
    assert [(span.start, span.stop) for span in recording.spans] == [(400, 410)]
    assert {channel.kind for channel in recording.channels} == {"eeg"}
    assert len(recording.channels) in (2, 8)
    np.testing.assert_allclose(recording.read([0], 410, 1100)[0] * 1e6, range(410, 1100))
    if "marked" in name:
        assert recording.events.table["marker"].iloc[0] == "7"
        assert recording.events.onsets_s[0] == pytest.approx(MARKED / RATE_HZ)


def test_the_info_file_names_the_channels_and_the_rest_is_no_eeg():
    Path("a.info").write_text("EEG units: nV\nEEG montage:\n\tChannel 1: P7\n\tChannel 2: Cz\n")
    recording = opened(FILES["marked.easy"], "a.easy")
    assert [channel.name for channel in recording.channels] == ["P7", "Cz"]


def test_samples_that_a_device_made_up_are_gaps():
    rows = lines(lambda k: [*eeg(k, 4), int(k in (50, 51))], ",")
    recording = opened("Fz,Cz,Pz,Oz,EEG.Interpolated\n" + rows, sfreq_hz=RATE_HZ)
    assert [(span.start, span.stop, span.is_break) for span in recording.spans] == [(50, 52, False)]


def test_the_guis_second_copy_of_a_session_is_no_second_recording():
    Path("OpenBCISession_a").mkdir()
    Path("OpenBCISession_a/BrainFlow-RAW_a_0.csv").write_text(FILES["brainflow marked.csv"])
    recording = opened(FILES["openbci 4.txt"], "OpenBCISession_a/OpenBCI-RAW-a.txt")
    assert recording.label.endswith("OpenBCI-RAW-a.txt")


def test_an_events_file_lands_by_time_and_an_rt_spans_a_gap():
    Path("a.txt").write_text(FILES["openbci 4.txt"])
    rows = ["1.5\tgo", "1.8\tpress", "2\tgo", "2.3\tpress", "4\tgo", "4.3\tpress"]
    Path("a_events.tsv").write_text("\n".join(["onset\ttrial_type", *rows]))
    table = trials_of("a.txt", stimulus="go", response="press", window_s=0.5).table
    assert table["dropped"].tolist() == ["", "gap or bad segment", ""]
    assert table["rt_ms"].tolist() == pytest.approx([300] * 3)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_gives_a_recording_or_a_message(name):
    rng = np.random.default_rng(0)
    content = FILES[name].encode()[:5000]
    insertions = [b"", b"\n", b",", b"\t", b"-", b"e99", b"\0", b":", b"nan", b'"']
    for _ in range(4):
        at = int(len(content) * rng.random() ** 2)
        insertion = insertions[rng.integers(len(insertions))]
        Path(name).write_bytes(content[:at] + insertion + content[at + rng.integers(30) :])
        with contextlib.suppress(UserError):
            assert text.read(Path(name), Reading()).n_samples > 0
