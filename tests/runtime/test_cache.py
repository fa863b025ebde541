"""Values are computed once, and again only when their entry cannot be used."""

from pathlib import Path
from unittest.mock import Mock

import numpy as np

from rtlab.io.recordings.reader import open_recording
from rtlab.representations import recording_cache
from rtlab.runtime.cache import cached_array, cached_json
from tests.helpers import CHANNELS, MARKERS, dataset_of, make_raw, save

ARRAY = np.arange(12, dtype=np.float32).reshape(3, 4).T


def test_an_array_is_computed_once_and_numpy_can_read_it():
    compute = Mock(return_value=ARRAY)
    for _ in range(2):
        np.testing.assert_array_equal(cached_array(Path("cache/x.npy"), compute), ARRAY)
    assert compute.call_count == 1
    np.testing.assert_array_equal(np.load("cache/x.npy"), ARRAY, strict=True)


def test_what_a_killed_process_left_is_replaced():
    path = Path("x.npy")
    np.save(path, ARRAY)
    path.write_bytes(path.read_bytes()[:-4])
    leftover = Path(".1a2b3c4d.partial.x.npy")
    leftover.touch()
    Path("x.npy.lock").touch()

    np.testing.assert_array_equal(cached_array(path, lambda: ARRAY), ARRAY)
    assert not leftover.exists()


def test_a_stale_value_is_computed_again():
    path = Path("scan.json")
    assert cached_json(path, lambda: "old") == "old"
    assert cached_json(path, lambda: "new") == "old"
    assert cached_json(path, lambda: "new", is_fresh=lambda value: value == "new") == "new"


def test_an_edited_side_file_is_read_again_with_the_signal(monkeypatch):
    opener = Mock(wraps=open_recording)
    monkeypatch.setattr(recording_cache, "open_recording", opener)
    path = save(make_raw(4), "a_raw.fif")
    for unit, times_opened in [("uV", 1), ("uV", 1), ("V", 2)]:
        rows = [f"{name}\tEEG\t{unit}" for name in CHANNELS]
        Path("a_channels.tsv").write_text("\n".join(["name\ttype\tunits", *rows]))
        dataset_of(path, **MARKERS)
        assert opener.call_count == times_opened


def test_entries_that_a_crash_filled_with_zeros_are_computed_again():
    path = save(make_raw(), "a_raw.fif")
    expected = dataset_of(path, **MARKERS).x
    for entry in Path("cache").rglob("*.npy"):
        content = entry.read_bytes()
        half = len(content) // 2
        damaged = entry.with_suffix(".new")
        damaged.write_bytes(content[:half] + bytes(len(content) - half - 8) + content[-8:])
        damaged.replace(entry)

    dataset = dataset_of(path, **MARKERS)
    np.testing.assert_array_equal(dataset.x, expected)
    assert (dataset.table["dropped"] == "").all()
