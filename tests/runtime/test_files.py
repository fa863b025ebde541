"""Atomic writes and digests."""

import hashlib
import shutil
from pathlib import Path

import pytest

from rtlab.runtime.files import absolute, atomic, content_digest, digest, stamp, write_json

LARGE_BYTES = 3 * 1024 * 1024


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "scores.txt"
    path.write_text("old")
    with pytest.raises(RuntimeError), atomic(path) as scratch:
        scratch.write_text("half of the new")
        raise RuntimeError
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_nan_is_not_written_as_json():
    with pytest.raises(ValueError):
        write_json(Path("metrics.json"), {"r": float("nan")})
    assert not Path("metrics.json").exists()


def test_a_digest_is_sha256_of_sorted_json():
    expected = hashlib.sha256(b'[{"a": 1, "b": 2}]').hexdigest()
    assert digest({"b": 2, "a": 1}) == expected[:20]


def test_a_large_file_is_known_by_its_ends_wherever_it_is_copied():
    original = Path("original")
    original.write_bytes(bytes(LARGE_BYTES))
    copy = Path(shutil.copy(original, "copy"))
    assert content_digest(copy) == content_digest(original)

    copy.write_bytes(bytes(LARGE_BYTES - 1) + b"x")
    assert content_digest(copy) != content_digest(original)


def test_a_stamp_follows_an_edit_inside_a_folder():
    folder = Path("recording")
    folder.mkdir()
    (folder / "events.tsv").write_text("1")
    before = stamp(folder)
    (folder / "events.tsv").write_text("2")
    assert stamp(folder) != before


def test_an_absolute_path_keeps_the_name_of_a_link():
    Path("content").touch()
    Path("sub-01.edf").symlink_to("content")
    assert absolute("eeg/../sub-01.edf") == Path.cwd() / "sub-01.edf"
