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
