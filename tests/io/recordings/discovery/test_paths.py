"""Which files a path or a glob stands for."""

from pathlib import Path

import pytest

from rtlab.errors import UserError
from tests.helpers import MARKERS, make_raw, save, trials_of


def test_a_glob_names_recordings_below_its_root():
    for name in ("ann/rest_raw.fif", "ann/task_raw.fif", "bo/task_raw.fif"):
        save(make_raw(3), f"my eeg/{name}")
    table = trials_of("my eeg/*/task*.fif", **MARKERS).table
    recordings = table[["subject", "recording"]].drop_duplicates()
    assert recordings.to_numpy().tolist() == [["ann", "ann/task_raw"], ["bo", "bo/task_raw"]]


def test_a_part_of_a_recording_names_the_file_that_is_missing():
    Path("a.fdt").write_bytes(bytes(4096))
    with pytest.raises(UserError, match=r"a\.fdt is only a part(.*)\.set"):
        trials_of("a.fdt", **MARKERS)


def test_the_glob_that_is_advised_for_two_formats_finds_the_recording():
    save(make_raw(3), "eeg/a_raw.fif")
    make_raw(3).export("eeg/a_raw.vhdr", verbose="ERROR")
    with pytest.raises(UserError, match="two formats") as refusal:
        trials_of("eeg", **MARKERS)
    assert len(trials_of(str(refusal.value).split("such as ")[1], **MARKERS).table) == 3
