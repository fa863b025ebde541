"""No recording of a cohort is passed over, and nothing else is taken for one."""

from pathlib import Path

import pytest

from rtlab.config.data import Files
from rtlab.errors import UserError
from rtlab.io.recordings.discovery import find_sources
from tests.helpers import MARKERS, trials_of

SIGNAL = b"time,Fz,Cz,Pz,Oz\n" + b"".join(
    b"%.2f,%d,5,-9,%d\n" % (row / 100, row % 7 * 9, row % 5 * 9) for row in range(200)
)
LOG = b"trial,rt\n1,300\n"


def write(files):
    for name, content in files.items():
        Path("study", name).parent.mkdir(parents=True, exist_ok=True)
        Path("study", name).write_bytes(content)


def names_found(**files):
    sources, _ = find_sources(Files(path="study", **files))
    return [source.path.name for source in sources]


@pytest.mark.parametrize(
    ("good", "bad", "content"),
    [
        ("P01.csv", "P02.csv", b""),
        ("P01.csv", "P02.csv", b"Access denied\n"),
        ("ann.csv", "bo.csv", b"\n"),
        ("ann.csv", "bo.csv", bytes(4096)),
    ],
    ids=["empty", "no signal", "blank", "zeros"],
)
def test_a_broken_file_is_named(good, bad, content):
    write({good: SIGNAL, bad: content})
    with pytest.raises(UserError, match=bad):
        trials_of("study", **MARKERS)


def test_a_recording_that_lost_its_header_is_named():
    write(dict.fromkeys(["P1.vhdr", "P1.eeg", "P2.eeg"], b""))
    assert names_found() == ["P1.vhdr", "P2.vhdr"]


def test_logs_notes_and_sidecars_raise_no_alarm():
    others = {"P01_log.csv": b"", "notes.csv": b"", "a.txt": b"", "logs/P01.csv": LOG, "b.csv": LOG}
    write({"P01.csv": SIGNAL, "P01.json": b"", **others})
    assert names_found() == ["P01.csv"]


def test_a_log_with_columns_like_electrodes_is_no_recording():
    write({"P01.edf": b"", "P01_keys.csv": SIGNAL})
    assert names_found(log="study/*_keys.csv") == ["P01.edf"]


@pytest.mark.parametrize("suffix", [".log", ".json", ".mat"])
def test_a_folder_of_logs_may_hold_a_programs_own_files(suffix):
    write(dict.fromkeys(["P1.edf", "P2.edf", "logs/notes.txt", "logs/P1.sce"], b""))
    write({f"logs/P1{suffix}": b"", f"logs/P2{suffix}": b""})
    sources, _ = find_sources(Files(path="study", log="study/logs"))
    assert [source.log.name for source in sources] == [f"P1{suffix}", f"P2{suffix}"]
