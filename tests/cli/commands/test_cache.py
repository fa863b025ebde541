"""The cache never gives what is damaged or stale, and `rtlab cache` clears only its own files."""

import os
from pathlib import Path

import numpy as np
import pytest

from tests.helpers import MARKERS, dataset_of, make_raw, save


@pytest.fixture
def recording():
    return save(make_raw(), "eeg/a_raw.fif")


def test_a_truncated_cache_is_made_again(recording):
    before = dataset_of(recording, **MARKERS)
    for pattern in ("*.npy", "*.json"):
        for file in Path("cache").rglob(pattern):
            file.write_bytes(file.read_bytes()[:300])
    after = dataset_of(recording, **MARKERS)
    np.testing.assert_array_equal(after.x, before.x)


def test_a_changed_setting_is_never_missed(recording):
    before = dataset_of(recording, **MARKERS)
    longer = dataset_of(recording, **MARKERS, window_s=1.2)
    assert not np.array_equal(longer.x, before.x)


def test_an_edit_is_never_missed_though_size_and_time_stay(recording):
    before = dataset_of(recording, **MARKERS)
    events = Path("eeg/a_raw_events.tsv")
    for onset_s, is_same_window in ((2.5, True), (2.6, False)):
        events.write_text(f"onset\ttrial_type\n{onset_s}\tgo\n3.0\tpress\n")
        os.utime(events, (0, 0))
        edited = dataset_of(recording, **MARKERS)
        assert edited.table["rt_ms"].tolist() == [round(3000 - 1000 * onset_s)]
        assert np.array_equal(edited.x[0], before.x[0]) == is_same_window


def test_clearing_leaves_the_files_of_others(cli, recording):
    dataset_of(recording, **MARKERS)
    Path("cache/scans/mine.txt").write_text("not rtlab's")
    assert "representations" in cli("cache", "cache_dir=cache")
    cli("cache", "clear", "cache_dir=cache")
    left = [path.name for path in Path("cache").rglob("*") if path.is_file()]
    assert left == ["mine.txt"]
